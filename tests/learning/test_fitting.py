"""The fit and its checks, against arithmetic, planted rates and slow implementations."""

import math
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mim_neo4j as mim
from benchmarks.learning import in_two, skill
from benchmarks.planted import overlapping_layers, planted_log
from mim_neo4j.diffusion.process import Process
from mim_neo4j.learning import exposures
from mim_neo4j.learning.edges import Edges
from mim_neo4j.learning.log import Log, placebo, split
from mim_neo4j.learning.runaway import branching_factor
from mim_neo4j.learning.trials import trials_of
from tests.learning.examples import LOG, RATE, STAR, edges, log_of, written

USERS = 600
LAYERS = overlapping_layers(USERS, {"a": 4, "b": 5, "c": 3}, seed=0)
RATES = {"a": 0.12, "b": 0.03, "c": 0.06}


def planted(rates=RATES, layers=LAYERS, **options):
    options = {"items": 200, "background": 0.015, "seed": 0} | options
    return planted_log(layers, rates, users=USERS, **options)


def test_a_rate_is_successes_over_exposures():
    learned = mim.learn({"mail": STAR}, "out", log=LOG)
    (layer,) = learned.layers
    assert (layer.name, layer.rate, layer.exposures) == ("mail", pytest.approx(RATE), 8)
    assert written("mail") == {("ann", user): layer.rate for user in STAR["target"]}
    # Two of the ten chances to adopt before any exposure were taken.
    assert (learned.background, learned.items, learned.adoptions) == (0.2, 2, 5)


def test_two_exposures_at_once_share_an_adoption():
    """Three of four users adopt after two exposures, so (1 - p)^2 = 1/4."""
    network = edges(*(f"{source} {target}" for source in "ab" for target in "wxyz"))
    log = log_of("a i 0", "b i 0", "w i 1", "x i 1", "y i 1")
    assert mim.learn(network, "out", log=log).layers[0].rate == pytest.approx(0.5, abs=1e-4)


def test_with_hop_times_an_earlier_exposure_is_a_failure():
    """Four of the eight edges succeed. That from a to c is not one, though c does adopt."""
    log = log_of("a i 0", "b i 1", "d i 1", "e i 1", "c i 2")
    learned = mim.learn(edges("b c", *(f"a {user}" for user in "bcdefgh")), "out", log=log)
    assert learned.layers[0].rate == pytest.approx(4 / 8, abs=0.001)


def test_exposures_match_a_loop_over_items_and_edges(monkeypatch):
    monkeypatch.setattr(exposures, "ROWS_AT_ONCE", 150)
    random = np.random.default_rng(0)
    listed = Edges.of(Process.of(mim.load(overlapping_layers(25, {"a": 3, "b": 2}, seed=1))))
    rows = random.integers((30, listed.users, 4), size=(300, 3))
    first = {}
    for item, user, time in rows.tolist():
        first[item, user] = min(time, first.get((item, user), math.inf))
    counts, pairs, ties = Counter(), set(), set()
    for edge, (source, target) in enumerate(zip(listed.source, listed.target, strict=True)):
        for item in range(30):
            sent, adopted = (first.get((item, user), math.inf) for user in (source, target))
            if sent < adopted:
                counts[edge] += 1
                pairs.add((item, target))
            elif sent == adopted < math.inf:
                ties.add((item, target))
    log = Log.of(*rows.T)
    trials = trials_of(listed, log)
    assert len(list(exposures.batches(listed, log))) > 5
    assert trials.exposures.tolist() == [counts[edge] for edge in range(len(listed))]
    assert (trials.pairs, trials.prompted) == (len(pairs), len(pairs & first.keys()))
    assert trials.tied == len(ties - pairs) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rates", "options"),
    [
        (RATES, {}),
        (RATES, {"outside_steps": 6, "item_gap": 3}),
        ({"a": 0.3, "b": 0.04, "c": 0.1}, {"items": 40, "hops": False}),
    ],
    ids=["seeds at the start", "background over time", "random delays that run away"],
)
def test_planted_rates_are_recovered(rates, options):
    learned = mim.learn(LAYERS, "out", log=planted(rates, **options))
    assert {layer.name: layer.rate for layer in learned.layers} == pytest.approx(rates, rel=0.2)
    assert learned.background == pytest.approx(0.015, rel=0.2)
    check = learned.held_out
    assert check.predicted_spread == pytest.approx(check.real_spread, rel=0.15)
    assert check.by_time == ("item_gap" in options)
    assert (learned.method, learned.runs_away) == ("rates", rates is not RATES)
    assert learned.runs_away or learned.placebo_share < 0.2


def test_activity_without_influence_shows_in_the_placebo():
    """A clique of keen users adopts often, each on their own."""
    network = nx.complete_graph(20, nx.DiGraph)
    network.add_nodes_from(range(20, 400))
    chances = np.where(np.arange(400) < 20, 0.15, 0.002)
    random = np.random.default_rng(0)
    item, user = np.nonzero(random.random((300, 400)) < chances)
    log = pd.DataFrame({"user": user, "item": item, "time": item + random.random(len(item))})
    learned = mim.learn(network, "out", log=log)
    assert learned.placebo_share == pytest.approx(1, abs=0.2)
    assert any(text.startswith("Warning: A placebo log") for text in learned.notices)


@pytest.mark.slow
def test_the_regression_is_used_where_it_wins():
    """The true probability of an edge is three times its weight, which is 0.01 or 0.1."""
    weights = np.random.default_rng(0).choice([0.01, 0.1], len(LAYERS["a"]))
    layers = {"a": LAYERS["a"].assign(weight=weights)}
    log = planted({"a": 3 * weights}, layers, item_gap=5)
    learned = mim.learn(layers, "out", log=log)
    assert learned.method == "regression"
    assert learned.held_out.skill == learned.held_out.regression_skill > learned.held_out.rate_skill
    table = pd.read_csv("out/a.edges.csv").merge(layers["a"], on=["source", "target"])
    means = table.groupby("weight_y")["weight_x"].mean()
    # A quarter of the mean probability, 0.165, stays even over the edges.
    assert means.tolist() == pytest.approx(0.25 * 0.165 + 0.75 * np.array([0.03, 0.3]), rel=0.2)


@pytest.mark.slow
def test_held_out_skill_matches_an_independent_scorer():
    log = planted(item_gap=2, items=50).query("user in @LAYERS['a'].source")
    train, test = in_two(log)
    earlier = mim.learn({"a": LAYERS["a"]}, "earlier", log=train)
    table = LAYERS["a"].assign(weight=earlier.layers[0].rate)
    check = mim.learn({"a": LAYERS["a"]}, "out", log=log).held_out
    assert check.rate_skill == pytest.approx(
        skill(table, earlier.background, train, test), abs=1e-5
    )
    assert (check.items, check.real_spread) == (10, len(test))


@pytest.mark.slow
def test_the_order_of_rows_and_layers_and_the_threads_change_nothing():
    log = planted(items=40, outside_steps=3)
    first = mim.learn(LAYERS, "one", log=log, threads=1).to_dict()
    layers = {name: LAYERS[name].sample(frac=1, random_state=0) for name in "cba"}
    second = mim.learn(layers, "two", log=log.sample(frac=1, random_state=0), threads=2).to_dict()
    second["layers"].reverse()
    assert first | {"manifest": "", "notices": []} == second | {"manifest": "", "notices": []}
    assert Path("one/b.edges.csv").read_bytes() == Path("two/b.edges.csv").read_bytes()


def test_the_earlier_items_end_where_the_later_ones_begin():
    log = Log.of(np.array([0, 0, 0, 1, 1]), np.array([0, 1, 2, 0, 1]), np.array([0, 1, 7, 5, 6]))
    parts = split(log, 0.2)
    assert (parts.earlier.time.tolist(), parts.later.time.tolist()) == ([0, 1], [5, 6])


@pytest.mark.parametrize(("start", "by_time"), [(5, True), (0, False)])
def test_long_lived_items_are_cut_by_time_unless_they_start_together(start, by_time):
    users = np.arange(100)
    log = Log.of(np.repeat([0, 1], 100), np.tile(users, 2), np.append(users, users + start))
    parts = split(log, 0.2)
    assert (parts.by_time, len(parts.earlier)) == (by_time, 5 if by_time else 100)


def test_a_placebo_keeps_each_users_activity_and_each_items_times():
    log = Log.of(np.arange(50) // 5, np.arange(50), np.arange(50))
    dealt = placebo(log, 0)
    assert sorted(dealt.user) == sorted(log.user) != dealt.user.tolist()
    assert (dealt.item.tolist(), dealt.time.tolist()) == (log.item.tolist(), log.time.tolist())


@pytest.mark.parametrize(
    ("layers", "expected"),
    [
        ({"a": nx.complete_graph(6)}, 4 * 0.3),  # everyone but the sender and oneself
        ({"a": nx.complete_graph(6), "b": nx.complete_graph(6)}, 4 * (1 - 0.7**2)),
        ({"a": nx.cycle_graph(5, nx.DiGraph)}, 0.3),
        ({"a": nx.star_graph(50)}, 0),  # influence does not return to the hub
    ],
)
def test_the_branching_factor(layers, expected):
    listed = Edges.of(Process.of(mim.load(layers)))
    assert branching_factor(listed, np.full(len(listed), 0.3)) == pytest.approx(expected)


def test_a_layer_without_exposures_is_named_and_gets_the_common_rate():
    layers = {"mail": STAR, "chat": edges("eve zoe"), "none": nx.empty_graph(["ann"])}
    learned = mim.learn(layers, "out", log=LOG)
    assert [(layer.rate, layer.exposures) for layer in learned.layers] == [
        (pytest.approx(RATE, abs=1e-4), count) for count in (8, 0, 0)
    ]
    assert any("no exposure through 'chat', 'none'" in text for text in learned.notices)
    assert [layer.edges for layer in mim.info(learned.manifest).layers] == [4, 1, 0]


def test_ties_are_counted_and_are_not_influence():
    learned = mim.learn(STAR, "out", log=log_of("ann i 1", "bob i 1", "cy i 2"))
    assert (learned.tied_share, learned.layers[0].rate) == (0.5, pytest.approx(1 / 3))
    assert any(text.startswith("Warning: 50% of the adoptions") for text in learned.notices)
    assert learned.held_out is None
    with pytest.raises(mim.MimError, match="nothing to plot"):
        learned.plot("spread.png")


@pytest.mark.parametrize(("followers", "rate"), [([], 0), (["bob", "cy", "dee", "eve"], 1)])
def test_rates_at_the_limits_keep_every_edge(followers, rate):
    log = log_of("ann i 1", *(f"{user} i 2" for user in followers))
    learned = mim.learn(STAR, "out", log=log)
    assert learned.layers[0].rate == pytest.approx(rate, abs=1e-5)
    assert mim.info(learned.manifest).layers[0].edges == 4


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (LOG.assign(time=2024), "times are all tied"),
        (log_of("bob i 1", "cy i 2"), "nothing to learn from"),
        (log_of("x i 1"), "none of the users.*look like 'x'.*like 'ann'"),
        (LOG[:0], "has no rows"),
    ],
)
def test_a_log_without_evidence_is_refused(log, message):
    with pytest.raises(mim.MimError, match=message):
        mim.learn(STAR, "out", log=log)
    assert not Path("out").exists()


def test_immune_users_are_neither_failures_nor_chances_to_adopt_from_outside():
    network, log = edges("a w", "a x", "a y", "a z", "z a"), log_of("a i 0", "w i 1")
    learned = mim.learn({"mail": network}, "out", log=log, immune=["y", "z"])
    assert (learned.layers[0].exposures, learned.layers[0].rate) == (2, pytest.approx(0.5))
    assert learned.background == pytest.approx(1 / 3, abs=1e-5)
    assert written("mail")["a", "z"] == learned.layers[0].rate
    with pytest.raises(mim.MimError, match="`immune` and the log both list 'w'"):
        mim.learn(network, "out", log=log, immune=["w"])


def test_a_known_outcome_is_reached_without_the_immune_users():
    """With two of the four followers left, 1 + 2p = 2."""
    network = edges("a w", "a x", "a y", "a z")
    learned = mim.learn(network, "out", seeds=["a"], reached=2, immune=["y", "z"])
    assert learned.layers[0].rate == pytest.approx(0.5, rel=0.03)
    with pytest.raises(mim.MimError, match="`immune` and the seeds both list 'a'"):
        mim.learn(network, "out", seeds=["a"], reached=2, immune=["a"])
