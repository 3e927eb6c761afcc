"""Immune users never activate, and everyone's weights stay as they were."""

import pytest

import mim_neo4j as mim
from tests.oracle import ALL_MODELS, THREE_STARS, Exact, Net, multiplex, random_nets, users_of

NOT_A = mim.Campaign(immune=["A"])


@pytest.mark.parametrize("seed", range(12))
def test_spreads_against_enumeration(seed):
    hops = (None, 2)[seed % 2]
    nets = random_nets(seed, ALL_MODELS if hops else (*ALL_MODELS[1:], "sir"), edges=6)
    options = {"campaign": mim.Campaign(immune=["c"]), "tuning": mim.Tuning(simulations=30_000)}
    spread = mim.evaluate(multiplex(*nets), ["a", "b"], max_hops=hops, **options).spread
    exact = Exact(nets, hops, immune="c").spread("ab")
    assert spread.mean == pytest.approx(exact, abs=4 * spread.standard_error + 1e-9)


@pytest.mark.parametrize(("model", "spread"), [("ic", 4 / 3), ("lt", 4 / 3), ("majority", 1)])
def test_immune_neighbours_still_count_in_weights_and_majorities(model, spread):
    graph = multiplex(Net(model, [(user, "target") for user in "abc"]))
    result = mim.evaluate(graph, ["a"], campaign=mim.Campaign(immune=["b", "c"]))
    assert result.spread.mean == pytest.approx(spread, abs=0.015)


def test_a_model_in_python_cannot_activate_them():
    class Everyone:
        def start(self, layer, rng):
            return lambda active, newly_active: range(layer.size)

    graph = multiplex(Net(Everyone(), THREE_STARS.edges))
    assert mim.evaluate(graph, ["B"], campaign=NOT_A).spread.mean == 8


@pytest.mark.parametrize("algorithm", ["ris", "search", "isf", "ksn", "degree", "pagerank"])
def test_they_are_not_seeded_and_pass_nothing_on(algorithm):
    campaign = mim.Campaign(immune=["1", "2", "3", "A"], candidates=["A", "B", "C"])
    result = mim.select(multiplex(THREE_STARS), 1, campaign=campaign, algorithm=algorithm)
    assert (users_of(result), result.spread.mean) == (["C"], 3)


def test_the_other_verbs_honour_them():
    graph = multiplex(THREE_STARS)
    assert mim.compare(graph, 1, algorithms=["ris"], campaign=NOT_A).results[0].seeds == ["B"]
    assert [one.user for one in mim.rank(graph, top=2, campaign=NOT_A).users] == ["B", "C"]
    assert mim.stress(graph, ["B"], scenarios="weights=0.5", campaign=NOT_A).worst_share == 1
    assert mim.block(graph, ["A"], 1, campaign=mim.Campaign(immune=["1"])).spread.mean == 3


def test_they_cannot_be_seeds_or_already_active():
    with pytest.raises(mim.MimError, match="`immune` and the seeds both list 'A'"):
        mim.evaluate(multiplex(THREE_STARS), ["A"], campaign=NOT_A)
    with pytest.raises(mim.MimError, match="`immune` and `already_active` both list 'A'"):
        mim.select(
            multiplex(THREE_STARS), 1, campaign=mim.Campaign(immune=["A"], already_active=["A"])
        )
