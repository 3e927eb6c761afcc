"""Outcomes, stress tests and robust seeds."""

from itertools import combinations

import pandas as pd
import pytest

import mim_neo4j as mim
from benchmarks.certificates import rare_hub
from mim_neo4j.network.scenarios import Assumptions
from tests.algorithms.frames import edges, star
from tests.oracle import THREE_STARS, Exact, Net, multiplex, random_nets, users_of

# With every weight at p, "chain" reaches 1 + p + ... + p**9, "star" 1 + 5 p, and "both"
# 1 + 3 p + 3 p**2 + p**3. At 1 those are 10, 6 and 8, and at 0.2 they are 1.25, 2 and 1.728.
LINKS = [f"c{i}" for i in range(9)]
SHAPES = pd.concat(
    [
        edges(["chain", *LINKS[:-1]], LINKS),
        star("star", 6),
        edges(["both"] * 3 + ["x", "y", "z", "x2"], ["x", "y", "z", "x2", "y2", "z2", "x3"]),
    ]
)
SURE = {"*": {"weights": "given"}}


def test_outcomes_are_percentiles_of_single_cascades():
    """A binomial of 20 at 0.5 has the percentiles 6, 10 and 14, and is 8 or more with 86.8%."""
    result = mim.select(star("hub", 21, 0.5), reach=9, tuning=mim.Tuning(simulations=100_000))
    assert (result.outcomes.p05, result.outcomes.p50, result.outcomes.p95) == (7, 11, 15)
    assert result.outcomes.chance_of_reach == pytest.approx(0.8684, abs=0.005)
    assert "The chance that one reaches 9 or more is 86%." in repr(result)


@pytest.mark.parametrize(
    ("settings", "assumed"),
    [
        ({}, False),
        ({"weights": 0.5}, True),
        ({"scale": 2}, True),
        ({"weights": "proportional"}, True),
    ],
)
def test_assumed_weights_are_no_forecast(settings, assumed):
    result = mim.evaluate(star("hub", 3, 0.4), ["hub"], layers={"*": settings})
    assert result.weights_assumed == assumed == ("is no forecast" in repr(result))


@pytest.mark.parametrize(("scale", "spread"), [(0.5, 1.4), (5, 3)])
def test_scale_multiplies_weights_up_to_1(scale, spread):
    result = mim.evaluate(star("hub", 3, 0.4), ["hub"], layers={"*": {"scale": scale}})
    assert result.spread.mean == pytest.approx(spread, abs=0.015)


def test_stress_gives_each_scenarios_share():
    test = mim.stress(SHAPES, ["chain"], scenarios=["weights=0.2"], layers=SURE)
    stated, weak = test.scenarios
    assert (stated.name, stated.spread.mean, stated.share) == ("stated", 10, 1)
    assert (weak.best_seeds, test.always_picked) == (["star"], [])
    assert test.worst_share == weak.share == pytest.approx(1.25 / 2, abs=0.01)


def test_robust_seeds_need_not_be_best_anywhere():
    result = mim.select(SHAPES, 1, scenarios="weights=0.2", robust=True, layers=SURE)
    assert (users_of(result), result.algorithm, result.guarantee) == (["both"], "robust", None)
    assert [one.share for one in result.stress.scenarios] == pytest.approx([0.8, 0.864], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_robust_against_brute_force(seed):
    nets = random_nets(seed, ("ic", "majority") if seed == 5 else ("ic", "lt"), users=7, edges=4)
    variants = [
        nets,
        *(
            [Net("ic", [(*e[:2], p) for e in net.edges], isolated=net.isolated) for net in nets]
            for p in (0.1, 1)
        ),
    ]
    exacts = [(exact, exact.best(2)) for exact in map(Exact, variants)]

    def worst(seeds):
        return min(exact.spread(seeds) / best for exact, best in exacts)

    scenarios = ["model=ic,weights=0.1", {"*": {"model": "ic", "weights": 1}}]
    result = mim.select(multiplex(*nets), 2, scenarios=scenarios, robust=True)
    assert worst(users_of(result)) >= max(map(worst, combinations("abcdefg", 2))) - 0.015


def test_robust_seeds_keep_to_a_budget():
    campaign = mim.Campaign(costs={"chain": 1, "star": 1, "both": 2})
    result = mim.select(
        SHAPES, budget=2, campaign=campaign, scenarios="weights=0.2", robust=True, layers=SURE
    )
    assert sorted(users_of(result)) == ["chain", "star"]


def test_robust_on_douban_matches_the_known_share(shared_data):
    scenarios = [f"model=ic,weights={weights}" for weights in ("weighted-cascade", 0.01, 0.1)]
    result = mim.select(shared_data / "douban", 20, scenarios=scenarios, robust=True)
    assert result.stress.worst_share >= 0.969 - 0.003  # less the error of the simulations


@pytest.mark.slow
def test_the_usual_scenarios_leave_out_those_that_change_nothing():
    test = mim.stress(mim.select(SHAPES[["source", "target"]], 1))
    names = ["stated", "weaker", "1% on every edge", "10% on every edge", "the other model"]
    assert [one.name for one in test.scenarios] == names
    again = mim.stress(
        SHAPES[["source", "target"]],
        test.seeds,
        scenarios=[one.settings for one in test.scenarios[1:]],
    )
    assert [one.spread for one in again.scenarios] == [one.spread for one in test.scenarios]


@pytest.mark.parametrize(
    ("text", "changes"),
    [
        (" model = lt , v1.2.weights=0.1,", {"*": {"model": "lt"}, "v1.2": {"weights": "0.1"}}),
        ("range=0,0.2,weights=uniform", {"*": {"range": ["0", "0.2"], "weights": "uniform"}}),
        ("likes, shares.scale=2", {"likes, shares": {"scale": "2"}}),
    ],
)
def test_the_text_of_a_scenario(text, changes):
    assert Assumptions.checked(text).changes == changes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": ["lt"]}, "must list layer settings as KEY=VALUE"),
        ({"scenarios": [""]}, "must list layer settings as KEY=VALUE"),
        ({"scenarios": ["wieghts=1"]}, "scenario 'wieghts=1': Unknown layer setting"),
        ({"scenarios": ["L9.model=lt"]}, "scenario 'L9.model=lt': Unknown layer 'L9'"),
        ({"scenarios": ["model=lt"]}, "scenario 'model=lt': Layer 'L1' is LT, but the weights"),
        ({"scenarios": ["scale=1,scale=2"]}, "sets scale twice"),
        ({"robust": True, "algorithm": "ksn"}, "Leave out `algorithm`"),
    ],
)
def test_bad_scenarios(options, message):
    with pytest.raises(mim.MimError, match=message):
        mim.select(multiplex(THREE_STARS), 1, **options)


def test_an_earlier_result_brings_its_own_settings():
    with pytest.raises(mim.MimError, match="Leave out `max_hops`"):
        mim.stress(mim.evaluate(SHAPES, ["star"]), max_hops=1)
    with pytest.raises(mim.MimError, match="Name the seeds"):
        mim.stress(SHAPES)


@pytest.mark.slow
def test_robust_seeds_under_majorities_are_judged_by_simulation():
    """Two members tip a clique of five, with 20 followers each. Two stars reach only 60."""
    pairs = [(f"q{a}", f"q{b}") for a in range(5) for b in range(5) if a != b]
    pairs += [(f"q{a}", f"q{a}-{i}") for a in range(5) for i in range(20)]
    pairs += [(f"s{a}", f"s{a}-{i}") for a in range(20) for i in range(29)]
    network = mim.load(
        pd.DataFrame(pairs, columns=["source", "target"]), layers={"*": {"model": "majority"}}
    )
    result = mim.select(network, 2, robust=True, scenarios=["fraction=0.45"])
    assert (result.spread.mean, result.stress.worst_share) == (105, 1)


def test_robust_seeds_under_majorities_mix_the_scenarios_own():
    """Where a fraction of 1 is needed, a1 and a2 reach nobody. Where it is not, b1 and b2 trail."""
    pairs = [(a, f"{a}-{i}") for a in ("a1", "a2") for i in range(29)]
    pairs += [(f"other-{a}-{i}", f"{a}-{i}") for a in ("a1", "a2") for i in range(29)]
    pairs += [(b, f"{b}-{i}") for b in ("b1", "b2") for i in range(9)]
    network = mim.load(
        pd.DataFrame(pairs, columns=["source", "target"]), layers={"*": {"model": "majority"}}
    )
    result = mim.select(network, 2, robust=True, scenarios=["fraction=1"])
    assert sorted(seed.user[0] for seed in result.seeds) == ["a", "b"]
    assert result.stress.worst_share == 11 / 20


@pytest.mark.slow
def test_the_errors_of_a_stress_test_allow_for_rare_cascades():
    graph, truth = rare_hub(0.001, 5000)
    tests = [mim.stress(graph, ["0"], scenarios=["scale=0.5"], random_seed=i) for i in range(6)]
    spreads = [test.scenarios[0].spread for test in tests]
    assert all(abs(one.mean - truth) < 3 * one.standard_error < 0.02 * truth for one in spreads)


def test_a_tie_goes_to_the_seeds_that_are_tested():
    network = pd.DataFrame({"source": ["a", "b"], "target": ["x", "y"]})
    for seed in "ab":
        assert mim.stress(network, [seed], scenarios=["model=lt"]).always_picked == [seed]


@pytest.mark.parametrize(
    "text", ["model=ic;weights=0.01", "model=ic weights=0.01", "a.scale=2 b.scale=3"]
)
def test_settings_need_commas_between_them(text):
    with pytest.raises(mim.MimError, match="with commas"):
        Assumptions.checked(text)


def test_messages_spell_settings_as_a_scenario_does():
    network = pd.DataFrame({"source": ["a"], "target": ["b"]})
    notices = mim.stress(network, ["a"], scenarios=["recovery=0.2"]).notices
    assert any("has no effect without `model=sir`" in notice for notice in notices)
    with pytest.raises(mim.MimError, match="In the scenario 'model=sir': `max_hops` cannot"):
        mim.stress(network, ["a"], scenarios=["model=sir"], max_hops=2)
