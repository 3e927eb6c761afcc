"""Directions, repeats, weight schemes and users, against arithmetic."""

import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from mim_neo4j import MimError
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.edges import merge_rows
from mim_neo4j.network.settings import LayerSettings
from tests.oracle import Net, multiplex, raw_multiplex


def weights(edges, model="ic", **settings):
    built = multiplex(Net(model, edges, settings))
    layer = built.layers[0]
    ends = zip(built.ids_of(layer.source), built.ids_of(layer.target), strict=True)
    return {u + v: w for (u, v), w in zip(ends, layer.weight.tolist(), strict=True)}


ROWS = [("a", "c", 3), ("b", "c", 1), ("b", "c", 2), ("d", "c", 2), ("c", "c", 9), ("c", "a", 1)]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"weights": 0.3}, {"ac": 0.3, "bc": 0.3, "dc": 0.3, "ca": 0.3}),
        ({"weights": "weighted-cascade"}, {"ac": 1 / 3, "bc": 1 / 3, "dc": 1 / 3, "ca": 1}),
        ({"weights": "proportional"}, {"ac": 3 / 8, "bc": 3 / 8, "dc": 2 / 8, "ca": 1}),
        ({"weights": "count", "rate": 0.5}, {"ac": 7 / 8, "bc": 7 / 8, "dc": 3 / 4, "ca": 1 / 2}),
        ({"weights": "proportional", "direction": "reverse"}, {"ca": 1, "cb": 1, "cd": 1, "ac": 1}),
        (
            {"weights": "count", "rate": 0.5, "direction": "both"},
            {"ac": 7 / 8, "ca": 7 / 8, "bc": 7 / 8, "cb": 7 / 8, "dc": 3 / 4, "cd": 3 / 4},
        ),
    ],
)
def test_schemes(settings, expected):
    assert weights(ROWS, **settings) == pytest.approx(expected)


def test_what_was_dropped_and_merged_is_counted():
    layer = multiplex(Net("ic", ROWS, {"weights": 0.1, "direction": "both"})).layers[0]
    assert (layer.self_loops, layer.merged, len(layer.source)) == (1, 2, 6)


def test_a_repeated_probability_is_one_edge():
    assert weights([("a", "b", 0.5), ("a", "b", 0.5), ("a", "b", 0.2)]) == {"ab": 0.5}


@pytest.mark.parametrize(
    ("values", "scheme"),
    [((1, 1), "weighted-cascade"), ((0.2, 1), "given"), ((0.2, 3), "proportional")],
)
def test_scheme_left_out(values, scheme):
    layer = Net("ic", [("a", "c", values[0]), ("b", "c", values[1])]).raw("x")
    raw = replace(raw_multiplex(), layers=(replace(layer, settings=LayerSettings()),))
    assert build_multiplex(raw).layers[0].settings.weights == scheme


@pytest.mark.parametrize("scheme", ["trivalency", "uniform"])
def test_random_weights_are_fixed_by_the_edge(scheme):
    rows = [(f"u{i}", f"v{j}") for i in range(60) for j in range(50)]
    drawn = weights(rows, weights=scheme, range=[0.2, 0.4])
    some = random.Random(1).sample(rows, 500)
    assert weights(some, weights=scheme, range=[0.2, 0.4]).items() <= drawn.items()
    values = np.array(list(drawn.values()))
    if scheme == "uniform":
        assert 0.2 < values.min() < 0.201 and 0.399 < values.max() <= 0.4
        assert values.mean() == pytest.approx(0.3, abs=0.005)
    else:
        assert [np.mean(values == p) for p in (0.1, 0.01, 0.001)] == pytest.approx(
            [1 / 3] * 3, abs=0.04
        )


def test_sums_do_not_depend_on_row_order():
    rows = [("a", "b", value) for value in (0.1, 0.2, 0.3, 1e-9, 7.7)] + [("c", "b", 1)]
    rng = random.Random(0)
    assert len({weights(rng.sample(rows, 6), weights="proportional")["ab"] for _ in range(30)}) == 1


@pytest.mark.parametrize(
    ("value", "found"),
    [(math.nan, "missing or NaN"), (1.5, "is 1.5"), (math.inf, "is inf")],
)
def test_bad_given_weights_name_the_edge(value, found):
    with pytest.raises(MimError, match=f"'b' -> 'c'.*{found}.*set weights"):
        weights([("a", "b", 0.5), ("b", "c", value)])


@pytest.mark.parametrize(
    ("scheme", "weight"), [("given", 0.5), (0.1, 0.1), ("weighted-cascade", 1)]
)
def test_a_tie_of_zero_is_no_edge_and_a_negative_one_is_never_influence(scheme, weight):
    rows = [("a", "b", 0.5), ("c", "b", 0), ("d", "b", -0.1)]
    with pytest.raises(MimError, match=r"'d' -> 'b'.*is -0.1.*negative.: .drop"):
        weights(rows, weights=scheme)
    assert weights(rows, weights=scheme, negative="drop") == {"ab": weight}


def test_a_bad_value_matters_only_to_a_scheme_that_reads_it():
    assert weights([("a", "b", math.inf)], weights="weighted-cascade") == {"ab": 1}


def test_given_needs_values():
    with pytest.raises(MimError, match="have no values"):
        weights([("a", "b")], weights="given")


HEAVY = [("a", "c", 0.9), ("b", "c", 0.6), ("a", "d", 0.4)]


def test_overweight_lt_names_an_example_and_both_ways_out():
    with pytest.raises(MimError, match=r"'c' add to 1\.5.*normalize.*saturate"):
        weights(HEAVY, "lt")


def test_overweight_ways_out():
    assert weights(HEAVY, "lt", overweight="normalize") == pytest.approx(
        {"ac": 0.6, "bc": 0.4, "ad": 0.4}
    )
    assert weights(HEAVY, "lt", overweight="saturate") == {"ac": 0.9, "bc": 0.6, "ad": 0.4}


def test_weights_rounded_to_six_decimals_are_not_overweight():
    rounded = weights([(u, "z", 0.166667) for u in "abcdef"], "lt")
    assert sum(rounded.values()) == pytest.approx(1, abs=1e-12)


def test_links_are_transitive_and_equal_ids_mean_nothing():
    nets = [Net("ic", [("1", "2", 1)]) for _ in range(3)]
    built = build_multiplex(replace(raw_multiplex(*nets), links=np.array([[1, 2], [2, 5]])))
    assert built.user_ids.to_pylist() == ["L1:1", "L1:2", "L2:2", "L3:1"]
    assert built.accounts_of(built.find_users(["L3:2"], "test")) == [
        {"L1": "2", "L2": "1", "L3": "2"}
    ]
    assert built.overlapping_users == 1
    with pytest.raises(MimError, match="Did you mean 'L1:1', 'L2:1', 'L3:1'"):
        built.find_users(["1"], "test")


def test_warnings(caplog):
    apart = raw_multiplex(Net("ic", [("a", "b", 1)]), Net("ic", [("x", "y", 1)]), Net("ic", []))
    build_multiplex(replace(apart, links=np.array([[0, 1]])))
    assert "'L1' into one user, such as 'a', 'b'" in caplog.text
    assert "'L1', 'L2' share no user" in caplog.text
    assert "'L3' has no edges" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"modle": "ic"}, "Did you mean 'model'"),
        ({"model": "majorty"}, "Did you mean 'majority'"),
        ({"weights": 1.5}, "from 0 to 1"),
        ({"weights": True}, "Unknown weight scheme"),
        ({"threshold": 0}, "above 0"),
        ({"range": [0.5, 0.1]}, "lower end first"),
        ({"fraction": "nan"}, "from 0 to 1"),
    ],
)
def test_bad_settings(changes, message):
    with pytest.raises(MimError, match=message):
        LayerSettings().updated(changes)


@pytest.mark.parametrize("largest", [50, 2**27 - 1, 2**28 - 1, 2**31 - 1])
def test_merging_against_a_dictionary_for_user_numbers_of_any_size(largest):
    rng = np.random.default_rng(0)
    source = rng.choice([0, 7, largest - 1], 1000).astype(np.int32)
    target = rng.choice([1, 9, 30, largest], 1000).astype(np.int32)
    values, totals = rng.integers(9, size=1000).astype(float), Counter()
    for row in zip(target.tolist(), source.tolist(), values, strict=True):
        totals[row[:2]] += row[2]
    edges = merge_rows(source, target, values, direction="forward", add=True)
    merged = zip(edges.target, edges.source, edges.values, strict=True)
    assert [((v, u), value) for v, u, value in merged] == sorted(totals.items())
