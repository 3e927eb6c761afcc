import pytest

import mim_neo4j as mim
from tests.oracle import ALL_MODELS, THREE_STARS, Net, certain, multiplex, random_nets, users_of

GREEDY = ["ris", "search", "isf", "ksn", "even-seed", "best-single"]
ALGORITHMS = ["auto", *GREEDY, "degree", "random"]


@pytest.mark.parametrize("algorithm", GREEDY)
def test_gains_are_marginal(algorithm):
    result = mim.select(multiplex(THREE_STARS), 3, algorithm=algorithm)
    assert [(seed.user, seed.gain) for seed in result.seeds] == [("A", 5), ("C", 3), ("B", 1)]


@pytest.mark.parametrize("algorithm", GREEDY)
@pytest.mark.parametrize(("hops", "user", "spread"), [(None, "a", 5), (1, "h", 3)])
def test_a_hop_limit_changes_the_best_seed(algorithm, hops, user, spread):
    graph = multiplex(certain(a="b", b="c", c="d", d="e", h="x y"))
    result = mim.select(graph, 1, algorithm=algorithm, max_hops=hops)
    assert (users_of(result), result.spread.mean) == ([user], spread)


def test_degree_counts_edges_in_all_layers():
    graph = multiplex(certain(A="1 2 3", B="1 2"), certain(B="3 4", C="5"))
    assert users_of(mim.select(graph, 3, algorithm="degree")) == ["B", "A", "C"]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("model", ALL_MODELS)
@pytest.mark.parametrize("k", [3, 7])
def test_every_algorithm_with_every_model_works_or_says_why_not(algorithm, model, k):
    weight = 0.4 if model == "lt" else 0.7
    layer = Net(model, [("a", "c", weight), ("b", "c", weight), ("c", "g", weight)])
    graph = multiplex(random_nets(0, ("ic",), layers=1)[0], layer, Net("lt", []))
    live_edge = model in ("ic", "lt")
    if algorithm == "ris" and not live_edge:
        with pytest.raises(mim.MimError, match=r"wrong for layer 'L2'.*Use `algorithm=.auto"):
            mim.select(graph, k, algorithm=algorithm)
        return
    result = mim.select(graph, k, algorithm=algorithm, tuning=mim.Tuning(simulations=100))
    assert len(set(users_of(result))) == k
    if algorithm == "auto":
        assert result.algorithm == ("ris" if live_edge else "search")
    bounded = result.algorithm in ("ris", "isf", "ksn") and model not in ("threshold", "majority")
    assert (result.guarantee is not None) == bounded


def test_the_search_finds_users_who_only_matter_together():
    """x and y each reach nobody, but together reach 30. Decoys reach 3 each."""
    pair = Net("majority", [(u, f"t{i}", 1) for u in "xy" for i in range(30)], {"fraction": 1})
    decoys = certain(**{f"decoy{i}": f"{i}a {i}b {i}c" for i in range(5)})
    graph = multiplex(pair, decoys)
    assert mim.select(graph, 2, algorithm="isf").spread.mean == 8
    result = mim.select(graph, 2)
    assert (sorted(users_of(result)), result.spread.mean, result.guarantee) == (
        ["x", "y"],
        32,
        None,
    )


def test_the_search_is_not_fooled_by_treating_majority_as_lt():
    """As LT, a third of 30 would follow any one of x, y and z. In truth nobody does."""
    trio = Net("majority", [(u, f"t{i}", 1) for u in "xyz" for i in range(30)])
    assert users_of(mim.select(multiplex(trio, certain(d="1 2 3")), 1)) == ["d"]
