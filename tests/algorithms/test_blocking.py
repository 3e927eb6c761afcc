"""`block`, against brute force and on shapes that defeat plain greedy."""

from itertools import combinations

import pandas as pd
import pytest

import mim_neo4j as mim
from mim_neo4j.algorithms import blocking
from tests.algorithms.frames import edges, star
from tests.oracle import ALL_MODELS, Exact, Net, certain, multiplex, random_nets

QUICK = mim.Tuning(simulations=100)
FORK = certain(s="a b", a="1 2 3", b="4")


@pytest.fixture(params=["all sets", "search"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(blocking, "_MOST_WORLDS", 3000)
    if request.param == "search":
        monkeypatch.setattr(blocking, "_MOST_SETS", 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_it_matches_brute_force(seed, either_way):
    hops, k = (None, None, 2)[seed % 3], 1 + seed % 2
    nets = random_nets(seed, ALL_MODELS, edges=5)
    nets[0].edges += [
        ("a", user, 0.01)
        for user in "bcd"
        if not any(e[:2] == ("a", user) for e in nets[0].edges) and nets[0].model != "lt"
    ]
    left = {
        users: Exact(nets, hops, immune=users).spread("af") for users in combinations("bcde", k)
    }
    result = mim.block(multiplex(*nets), ["a", "f"], k, max_hops=hops, tuning=QUICK)
    assert left[tuple(sorted(result.blocked))] <= min(left.values()) + 0.005


def test_parallel_paths_are_cut_although_each_alone_saves_nothing(either_way):
    parts = [edges("s", ["near1", "near2", "near3", "decoy"]), star("decoy", 10), star("hub", 100)]
    parts += [edges(f"near{i}", ["left", "right"]) for i in (1, 2, 3)]
    parts += [edges(["left", "right"], "hub")]
    campaign = mim.Campaign(exclude=["hub"])
    result = mim.block(
        pd.concat(parts), ["s"], 2, layers={"*": {"weights": 1}}, campaign=campaign, tuning=QUICK
    )
    assert (sorted(result.blocked), result.spread_before.mean, result.spread.mean) == (
        ["left", "right"],
        116,
        14,
    )


def test_a_budget_goes_on_one_costly_user_if_that_saves_more(either_way):
    graph = pd.concat([edges("s", ["big", "small"]), star("big", 30), star("small", 5)])
    campaign = mim.Campaign(costs={"big": 10, "small": 1})
    result = mim.block(graph, ["s"], budget=10, campaign=campaign, tuning=QUICK)
    assert (result.blocked, result.cost, result.spread.mean) == (("big",), 10, 6)


@pytest.mark.parametrize(
    ("campaign", "blocked", "spread"),
    [
        ({}, "a", 3),
        ({"values": {"4": 9, "1": 1}}, "b4", 1),
        ({"candidates": ["b", "1"]}, "b", 5),
        ({"already_active": ["a"]}, "b", 5),
    ],
)
def test_campaigns(campaign, blocked, spread, either_way):
    result = mim.block(multiplex(FORK), ["s"], 1, campaign=mim.Campaign(**campaign), tuning=QUICK)
    assert (result.blocked[0] in blocked, result.spread.mean) == (True, spread)


def test_a_model_in_python(either_way):
    class Sure:
        def start(self, layer, rng):
            return lambda active, newly_active: layer.target[active[layer.source]]

    tuning = mim.Tuning(samples=2, simulations=2)
    assert mim.block(multiplex(Net(Sure(), FORK.edges)), ["s"], 1, tuning=tuning).blocked == ("a",)


def test_needless_users_are_pointed_out():
    result = mim.block(multiplex(FORK), ["s"], 4, tuning=QUICK)
    assert (result.blocked[:2], len(set(result.blocked)), result.spread.mean) == (("a", "b"), 4, 1)
    assert "next to 2 blocked users out of 4" in result.notices[-1]


@pytest.mark.slow
def test_threads_and_a_time_limit():
    graph = mim.generate("scale-free", layers=2, size=300)
    sources, layers = (
        mim.select(graph, 3, algorithm="random").seeds,
        {"*": {"weights": "weighted-cascade"}},
    )
    one, two, hurried = (
        mim.block(
            graph,
            sources,
            6,
            layers=layers,
            tuning=mim.Tuning(samples=200, simulations=500, **more),
        )
        for more in ({"threads": 1}, {"threads": 2}, {"time_limit": 1e-6})
    )
    assert one == two
    assert (hurried.stopped_by, len(set(hurried.blocked))) == ("time-limit", 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 7}, "more than the 6 users that may be blocked"),
        ({}, "either `k` or `budget`"),
        ({"k": 1, "campaign": mim.Campaign(candidates=["s"])}, "Only sources are left"),
        ({"k": 1, "campaign": mim.Campaign(costs={"a": 1})}, "Give `budget` instead"),
        ({"k": 1, "tuning": mim.Tuning(certify=0.9)}, "`certify` has no effect on blocking"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mim.MimError, match=message):
        mim.block(multiplex(FORK), ["s"], **options)


@pytest.mark.slow
@pytest.mark.parametrize("chance", [1, 0.9])
@pytest.mark.parametrize("options", [{}, {"max_hops": 3}])
def test_a_bottleneck_far_from_the_sources_is_cut(chance, options):
    """Behind the three gates are 300 users, and before them each of 30 has 5 followers."""
    gates, near = ["g0", "g1", "g2"], [f"a{i}" for i in range(30)]
    pairs = [("s", a) for a in near] + [(a, f"{a}-{i}") for a in near for i in range(5)]
    pairs += [(a, gate) for a in near for gate in gates]
    pairs += [(gate, f"t{i}") for gate in gates for i in range(300)]
    network = pd.DataFrame(pairs, columns=["source", "target"])
    tuning = mim.Tuning(samples=100)
    result = mim.block(
        network, ["s"], 3, layers={"*": {"weights": chance}}, tuning=tuning, **options
    )
    assert sorted(result.blocked) == gates
    assert result.spread.mean == pytest.approx(1 + 30 * chance * (1 + 5 * chance), rel=0.01)


def test_the_order_of_the_blocked_is_by_importance_and_not_by_cost():
    pairs = [("s", "big"), ("s", "cheap"), *(("big", f"t{i}") for i in range(5))]
    costs = {"big": 10, "cheap": 0.1, "s": 99} | {f"t{i}": 99 for i in range(5)}
    network, campaign = pd.DataFrame(pairs, columns=["source", "target"]), mim.Campaign(costs=costs)
    assert mim.block(network, ["s"], budget=11, campaign=campaign).blocked == ("big", "cheap")
