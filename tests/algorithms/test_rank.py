"""`rank`, against exact enumeration."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mim_neo4j as mim
from tests.algorithms.frames import edges, star
from tests.oracle import ALL_MODELS, THREE_STARS, Exact, multiplex, random_nets


@pytest.fixture(autouse=True)
def _less_work(monkeypatch):
    monkeypatch.setattr("mim_neo4j.algorithms.influence._LEAST_VISITS", 300_000)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_spreads_lie_within_their_errors(seed):
    nets, hops = (
        random_nets(seed, ALL_MODELS if seed % 2 else ("ic", "lt")),
        (None, 1)[seed % 4 == 0],
    )
    values = dict(zip("abcdef", (3, 0, 1, 7, 2, 1), strict=True)) if seed % 3 else None
    active = ["f"] * (seed > 7)
    exact, campaign = Exact(nets, hops, values), mim.Campaign(values=values, already_active=active)
    users = mim.rank(multiplex(*nets), max_hops=hops, campaign=campaign, random_seed=seed).users
    assert [one.rank for one in users] == list(range(1, 7 - len(active)))
    assert [one.spread for one in users] == sorted((one.spread for one in users), reverse=True)
    for one in users:
        truth = exact.spread([one.user, *active]) - exact.spread(active)
        assert one.spread == pytest.approx(truth, abs=4.5 * one.standard_error + 1e-9)
        assert one.standard_error < 0.05


def test_errors_are_neither_too_small_nor_too_large():
    """Each of 400 hubs reaches 1 + 9 * 0.3 users."""
    graph = pd.concat(star(f"hub{i}", 10, 0.3) for i in range(400))
    users = mim.rank(graph, tuning=mim.Tuning(samples=400_000)).to_pandas()
    hubs, others = users[:400], users[400:]
    assert np.std((hubs["spread"] - 3.7) / hubs["standard_error"]) == pytest.approx(1, abs=0.15)
    assert set(zip(others["spread"], others["standard_error"], strict=True)) == {(1, 0)}


def test_certain_edges_give_exact_spreads_and_ties_go_by_id():
    users = mim.rank(multiplex(THREE_STARS), top=5).users
    assert [(one.user, one.spread, one.standard_error) for one in users] == [
        ("A", 5, 0),
        ("B", 4, 0),
        ("C", 3, 0),
        ("1", 1, 0),
        ("2", 1, 0),
    ]


def test_a_user_who_only_matters_across_layers_is_pointed_out():
    mail = pd.concat([edges("bridge", ["hub"]), *(star(f"m{i}", 3 + i) for i in range(4))])
    result = mim.rank({"mail": mail, "chat": star("hub", 20)}, top=1)
    assert [
        (one.rank, one.user, one.spread, one.best_layer, one.best_layer_rank)
        for one in result.risers
    ] == [(1, "bridge", 21, "mail", 5)]


@pytest.mark.parametrize("models", [("ic", "lt"), ("ic", "majority")])
def test_threads_change_nothing(models):
    graph = multiplex(*random_nets(0, models))
    assert mim.rank(graph, tuning=mim.Tuning(threads=1)) == mim.rank(
        graph, tuning=mim.Tuning(threads=2)
    )


def test_too_few_samples_are_said_to_be_rough():
    graph = pd.concat(star(f"hub{i}", 10, 0.3) for i in range(200))
    assert "their order is rough" in mim.rank(graph, tuning=mim.Tuning(samples=5000)).notices[-1]


def test_the_leaders_of_douban_agree_with_forward_simulation(shared_data):
    graph, tuning = mim.load(shared_data / "douban"), mim.Tuning(simulations=100_000)
    for one in mim.rank(graph, top=100).users[::33]:
        forward = mim.evaluate(graph, [one.user], tuning=tuning).spread.mean
        assert one.spread == pytest.approx(forward, rel=0.02)


@pytest.mark.slow
def test_simulated_errors_allow_for_rare_cascades():
    """User s reaches 20 surely, and with p = 0.002 a hub with 5,000 followers."""
    rows = [("s", f"f{i}", 1) for i in range(20)] + [("hub", f"h{i}", 1) for i in range(5000)]
    layers = {
        "a": pd.DataFrame([*rows, ("s", "hub", 0.002)], columns=["source", "target", "p"]),
        "b": pd.DataFrame({"source": ["x"], "target": ["s"]}),
    }
    graph = mim.load(layers, layers={"b": {"model": "majority"}})
    for seed in range(5):
        ranking = mim.rank(graph, tuning=mim.Tuning(samples=200), random_seed=seed)
        (user,) = (one for one in ranking.users if one.user == "s")
        assert abs(user.spread - (21 + 0.002 * 5001)) < 3 * user.standard_error


def test_spreads_of_zero_are_not_called_rough():
    network = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "p": 0.5})
    ranking = mim.rank(network, campaign=mim.Campaign(audience=["c"], immune=["c"]))
    assert [one.spread for one in ranking.users] == [0, 0]
    assert not any("rough" in notice for notice in ranking.notices)


def test_users_who_all_tie_are_no_risers():
    layers = {
        "x": nx.DiGraph({"a": ["b", "c"], "c": ["d"]}),
        "y": nx.DiGraph({"b": ["a"], "d": ["a"]}),
    }
    ranking = mim.rank(layers, layers={"*": {"weights": 1}})
    assert {one.spread for one in ranking.users} == {4} and not ranking.risers
