"""`search` must find users who only matter together."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import mim_neo4j as mim
from mim_neo4j.algorithms import exhaustive
from tests.algorithms.frames import edges, star

QUICK = mim.Tuning(simulations=2)


MAJORITY = {"*": {"model": "majority"}}


@pytest.mark.slow
@pytest.mark.parametrize("k", [2, 3, 4, 5])
@pytest.mark.parametrize("question", ["k", "budget", "reach"])
def test_search_seeds_a_cliques_majority_together(k, question):
    """It takes k members to tip a clique of 2k + 1, who each have 20 followers."""
    members = [f"member{i}" for i in range(2 * k + 1)]
    clique = [edges(u, [v]) for u, v in permutations(members, 2)]
    stars = [star(member, 21) for member in members] + [star(f"hub{i}", 30) for i in range(20)]
    goal = {question: 21 * len(members) if question == "reach" else k}
    result = mim.select(pd.concat(clique + stars), **goal, layers=MAJORITY)
    assert (len(result.seeds), result.spread.mean) == (k, 21 * len(members))


def test_search_gives_up_a_better_single_seed_to_make_room_for_a_bundle():
    members = [f"member{i}" for i in range(7)]
    clique = [edges(u, [v]) for u, v in permutations(members, 2)]
    stars = [star(member, 21) for member in members] + [star(f"hub{i}", 30) for i in range(9)]
    frame = pd.concat([*clique, *stars, star("big", 60)])
    assert mim.select(frame, 3, layers=MAJORITY).spread.mean == 147


def random_majority_graph(seed, users=40):
    """A multiplex, and by brute force the best spread of 1 to 4 seeds."""
    rng = np.random.default_rng(seed)
    linked = rng.random((users, users)) < rng.choice([0.05, 0.08, 0.12])
    linked = (linked | linked.T if seed % 2 else linked) & ~np.eye(users, dtype=bool)
    needed = np.maximum(1, np.ceil(linked.sum(axis=0) / 2))

    def best(k):
        sets = np.array(list(combinations(range(users), k)))
        active = np.zeros((len(sets), users), bool)
        np.put_along_axis(active, sets, True, axis=1)
        most = 0
        while len(active):
            grown = active | (active.astype(np.float32) @ linked.astype(np.float32) >= needed)
            most, active = max(most, grown.sum(axis=1).max()), grown[(grown != active).any(axis=1)]
        return most

    return mim.load(csr_array(linked.astype(float)), layers=MAJORITY), best


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_search_matches_brute_force_on_majority_graphs(seed, monkeypatch):
    graph, best = random_majority_graph(seed)
    k = 4 - seed % 3
    assert mim.select(graph, k, tuning=QUICK).spread.mean == best(k)
    monkeypatch.setattr(exhaustive, "_MOST_SETS", 0)  # as on a graph too large to try every set
    assert mim.select(graph, k, tuning=QUICK).spread.mean >= 0.8 * best(k)
