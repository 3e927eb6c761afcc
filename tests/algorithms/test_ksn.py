import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mim_neo4j as mim
from mim_neo4j.algorithms.imm import sample_factors
from mim_neo4j.algorithms.knapsack import best_split
from tests.oracle import THREE_STARS, Net, certain, multiplex, users_of

FIGURE_5 = [[0, 200, 350, 400, 425], [0, 600, 601, 602, 603], [0, 200, 210, 214, 214]]


def stars(prefix, sizes):
    """Stars that reach `sizes` users each, their hubs included."""
    edges = [
        (f"{prefix}{i}", f"{prefix}{i}.{j}", 1) for i, n in enumerate(sizes) for j in range(n - 1)
    ]
    return Net("ic", edges, isolated=tuple(f"{prefix}{i}" for i, n in enumerate(sizes) if n))


def test_figure_5():
    assert best_split(np.array(FIGURE_5, float), 4) == [2, 1, 1]


@pytest.mark.parametrize("layer_algorithm", ["imm", "celf++", "ris"])
@pytest.mark.parametrize("profit", ["layer", "multiplex"])
def test_figure_5_as_a_multiplex(layer_algorithm, profit):
    graph = multiplex(
        *(stars(name, np.diff(row)) for name, row in zip("abc", FIGURE_5, strict=True))
    )
    result = mim.select(graph, 4, algorithm="ksn", layer_algorithm=layer_algorithm, profit=profit)
    assert list(result.details["profits"].values()) == FIGURE_5
    assert result.details["split"] == {"L1": 2, "L2": 1, "L3": 1}
    assert result.spread.mean == 1150


@given(
    st.lists(
        st.lists(st.integers(0, 30), max_size=4).map(lambda row: [0, *row]), min_size=1, max_size=4
    ),
    st.integers(0, 9),
)
def test_the_knapsack_against_brute_force(profits, budget):
    def profit(split):
        return sum(row[j] for row, j in zip(profits, split, strict=True))

    splits = [s for s in product(*(range(len(row)) for row in profits)) if sum(s) <= budget]
    split = best_split([np.array(row, float) for row in profits], budget)
    assert tuple(split) in splits
    assert profit(split) == max(map(profit, splits))


def test_the_two_profits_differ_where_influence_crosses():
    graph = multiplex(certain(A="1 2 3", g="4 5"), certain(B="A g"))
    by_layer = mim.select(graph, 1, algorithm="ksn", profit="layer")
    crossing = mim.select(graph, 1, algorithm="ksn", profit="multiplex")
    assert (by_layer.details["profits"], users_of(by_layer)) == (
        {"L1": [0, 4], "L2": [0, 3]},
        ["A"],
    )
    assert (crossing.details["profits"], users_of(crossing)) == (
        {"L1": [0, 4], "L2": [0, 8]},
        ["B"],
    )
    assert mim.select(graph, 1, algorithm="ksn").details == crossing.details


def test_by_default_the_layer_profit_stands_where_the_other_counts_users_twice():
    graph = multiplex(certain(A="1 2 3 4 5", C="6 7 8"), certain(B="A"))
    assert mim.select(graph, 2, algorithm="ksn", profit="multiplex").spread.mean == 7
    result = mim.select(graph, 2, algorithm="ksn")
    assert (result.details["profit"], result.spread.mean) == ("layer", 10)


@pytest.mark.parametrize("algorithm", ["ksn", "even-seed"])
def test_a_user_chosen_by_two_layers_is_made_up_for(algorithm):
    assert users_of(mim.select(multiplex(THREE_STARS, THREE_STARS), 2, algorithm=algorithm)) == [
        "A",
        "C",
    ]


def test_even_seed_and_best_single():
    graph = multiplex(stars("a", [3, 2, 2, 2]), stars("b", [9, 8, 7, 6]), stars("c", [1]))
    even = mim.select(graph, 6, algorithm="even-seed")
    assert (even.details["split"], even.spread.mean) == ({"L1": 3, "L2": 2, "L3": 1}, 7 + 17 + 1)
    assert users_of(mim.select(graph, 3, algorithm="best-single")) == ["b0", "b1", "b2"]


def test_a_layer_algorithm_of_the_users_own_need_not_nest_its_answers():
    graph = multiplex(THREE_STARS)  # numbered by id: 1 to 6 are 0 to 5; A, B and C are 6, 7 and 8
    result = mim.select(
        graph, 2, algorithm="ksn", layer_algorithm=lambda layer, j: [[7], [6, 8]][j - 1]
    )
    assert (result.details["profits"], users_of(result)) == ({"L1": [0, 4, 8]}, ["A", "C"])
    assert result.guarantee is None
    with pytest.raises(mim.MimError, match="that many distinct numbers from 0 to 8"):
        mim.select(graph, 2, algorithm="ksn", layer_algorithm=lambda layer, j: [0] * j)


def test_imm_refuses_a_layer_with_no_live_edge_form():
    with pytest.raises(
        mim.MimError, match=r"wrong for layer 'L1' with the model majority.*celf\+\+"
    ):
        mim.select(
            multiplex(Net("majority", THREE_STARS.edges)), 1, algorithm="ksn", layer_algorithm="imm"
        )


def test_imm_sample_sizes_are_the_papers():
    n, k, epsilon, failure = 1000, 5, 0.1, 0.001
    primes, stars_ = sample_factors(n, k, epsilon, failure)
    ell = math.log(2 * k / failure) / math.log(n)
    for j in (1, 5):
        log_sets, wide = math.log(math.comb(n, j)), math.sqrt(2) * epsilon
        alpha = math.sqrt(ell * math.log(n) + math.log(2))
        beta = math.sqrt((1 - 1 / math.e) * (log_sets + ell * math.log(n) + math.log(2)))
        prime = (
            (2 + 2 * wide / 3)
            * (log_sets + ell * math.log(n) + math.log(math.log2(n)))
            * n
            / wide**2
        )
        assert primes[j - 1] == pytest.approx(prime)
        assert stars_[j - 1] == pytest.approx(
            2 * n * ((1 - 1 / math.e) * alpha + beta) ** 2 / epsilon**2
        )
