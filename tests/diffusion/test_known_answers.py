import pytest

import mim_neo4j as mim
from tests.oracle import Net, multiplex

MANY = mim.Tuning(simulations=100_000)
STAR = [Net("ic", [("hub", leaf) for leaf in "xyz"], {"direction": "both"})]
TWO_INTO_ONE = [("a", "c", 0.5), ("b", "c", 0.5)]


@pytest.mark.parametrize(
    ("nets", "seeds", "spread"),
    [
        ([Net("ic", [("a", "b", 0.5)]), Net("ic", [("a", "b", 0.2)])], "a", 1.6),
        ([Net("ic", TWO_INTO_ONE)], "a b", 2.75),
        ([Net("lt", TWO_INTO_ONE)], "a b", 3),
        ([Net("lt", TWO_INTO_ONE[:1]), Net("lt", TWO_INTO_ONE[1:])], "a b", 2.75),
        (STAR, "hub", 4),
        (STAR, "x", 2),
        ([Net("saturated", [("a", "c", 0.7), ("b", "c", 0.7)])], "a", 1.7),
        ([Net("saturated", [("a", "c", 0.7), ("b", "c", 0.7)])], "a b", 3),
    ],
)
def test_spread(nets, seeds, spread):
    result = mim.evaluate(multiplex(*nets), seeds.split(), tuning=MANY)
    assert result.spread.mean == pytest.approx(spread, abs=4 * result.spread.standard_error)
    assert result.spread.standard_error < 0.005


def test_figure_2():
    figure = multiplex(
        Net("threshold", TWO_INTO_ONE, {"threshold": 1}), Net("ic", [("a", "b", 0.5)])
    )
    result = mim.evaluate(figure, ["a"], tuning=MANY)
    assert result.spread.mean == pytest.approx(2, abs=0.013)
    # The spread is 1 or 3, so its deviation is 1.
    assert result.spread.standard_error == pytest.approx(100_000**-0.5, rel=0.001)
    assert dict(result.probabilities().values) == pytest.approx(
        {"a": 1, "b": 0.5, "c": 0.5}, abs=0.007
    )


@pytest.mark.parametrize(
    ("model", "settings", "weight", "neighbours", "needed"),
    [
        ("threshold", {"threshold": 1}, 0.1, 12, 10),
        ("threshold", {"threshold": 0.9}, 0.3, 4, 3),
        ("threshold", {"threshold": 0.5}, 0.4999999, 2, 2),
        ("threshold", {"threshold": 2.5}, 1, 4, 3),
        ("majority", {}, 1, 4, 2),
        ("majority", {}, 1, 5, 3),
        ("majority", {"fraction": 0.28}, 1, 25, 7),
        ("majority", {"fraction": 0}, 1, 3, 1),
        ("majority", {"fraction": 1}, 1, 3, 3),
    ],
)
def test_exactly_enough_neighbours(model, settings, weight, neighbours, needed):
    users = [f"u{i}" for i in range(neighbours)]
    graph = multiplex(Net(model, [(user, "target", weight) for user in users], settings))
    gains = [seed.gain for seed in mim.evaluate(graph, users).seeds]
    assert gains == [2 if rank == needed else 1 for rank in range(1, neighbours + 1)]


def test_weights_of_different_layers_never_add_up():
    nets = [Net("threshold", [edge], {"threshold": 1}) for edge in TWO_INTO_ONE]
    assert mim.evaluate(multiplex(*nets), ["a", "b"]).spread.mean == 2


def test_uniform_thresholds_are_drawn_once():
    graph = multiplex(
        Net("threshold", [("a", f"u{i}", 0.3) for i in range(2000)], {"threshold": "uniform"})
    )
    spreads = {mim.evaluate(graph, ["a"], random_seed=seed).spread for seed in (1, 2)}
    assert len(spreads) == 1
    spread = spreads.pop()
    assert spread.standard_error == 0
    assert spread.mean == pytest.approx(601, abs=4 * (2000 * 0.3 * 0.7) ** 0.5)


@pytest.mark.parametrize("hops", [0, 1, 254, 255, 299, 300, 10**12])
def test_hop_limits_on_a_long_chain_that_changes_layer(hops):
    chain = [(str(i), str(i + 1), 1) for i in range(300)]
    graph = multiplex(Net("ic", chain[::2]), Net("majority", chain[1::2]))
    result = mim.evaluate(graph, ["0"], max_hops=hops, tuning=mim.Tuning(simulations=2))
    assert (result.spread.mean, result.max_hops) == (min(hops, 300) + 1, hops)
