"""How RR sets are drawn: strata, runs of lone roots, tallies, and cutting at sentinels."""

from collections import Counter

import numpy as np
import pytest

from mim_neo4j.algorithms.cover import NOBODY
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.reverse import CROWD, Workspace, carry_tallies, draw_sets
from mim_neo4j.diffusion.rr_pool import RRPool, make_sampler
from tests.oracle import Net, multiplex, random_nets
from tests.rr_sets import pool_of, scale_free_problem, sets_of


def counts_of(graph, sets_per_root, key=1, seeded=NOBODY):
    sampler = make_sampler(Process.of(graph), None, 1)
    pool = RRPool(sampler, np.ones(graph.size, bool), seeded, key, LocalBackend(2))
    pool.grow(sets_per_root * graph.size)
    return pool.counts(), pool.hits


@pytest.mark.parametrize("weights", [(0.2, 0.2, 0.2), (0.05, 0.3, 0.15), (0.5, 0.25, 0.25)])
def test_first_edges_are_picked_almost_exactly_as_often_as_expected(weights):
    """Independent picks would be off by 70 to 160 sets."""
    star = multiplex(Net("lt", [(u, "z", w) for u, w in zip("abc", weights, strict=True)]))
    expected = 100_000 * (1 + np.append(weights, 0))
    assert counts_of(star, 100_000)[0] == pytest.approx(expected, abs=6)


@pytest.mark.parametrize("sets_per_root", [1, 5, 7])
@pytest.mark.parametrize("model", ["ic", "lt"])
def test_few_sets_for_each_root_give_each_edge_its_probability(model, sets_per_root):
    weights, stars = (0.02, 0.1, 0.28), 4000
    rows = [(f"{u}{i:04}", f"z{i:04}", w) for u, w in enumerate(weights) for i in range(stars)]
    counts = counts_of(multiplex(Net(model, rows)), sets_per_root)[0]
    shares = counts.reshape(4, stars).mean(axis=1) / sets_per_root - 1
    p = np.append(weights, 0)
    assert (abs(shares - p) <= 4 * np.sqrt(p * (1 - p) / stars / sets_per_root)).all()


def test_a_seeded_root_without_in_edges_is_a_hit_in_all_its_sets():
    counts, hits = counts_of(multiplex(Net("ic", [("a", "b", 1)])), 1000, seeded=np.array([0]))
    assert (counts.tolist(), hits) == ([0, 0], 2000)


def test_counts_go_on_past_what_a_mark_can_tally():
    chain = multiplex(Net("ic", [("a", "b", 1), ("b", "c", 1)]))
    for sets in (127, 128, 255, 256, 257, 70_000):
        assert counts_of(chain, sets)[0].tolist() == [3 * sets, 2 * sets, sets]


@pytest.mark.parametrize("seed", range(4))
def test_sets_drawn_one_at_a_time_are_the_same_sets(seed):
    graph = multiplex(*random_nets(seed, users=12, layers=1 + seed // 2, edges=14))
    sampler, size = make_sampler(Process.of(graph), None, 1), 500

    def counts(step):
        space, number, visits = Workspace.make(sampler), 0, 0
        while number < size:
            last = min(size, number + step)
            number, *_, visited = draw_sets(sampler, 3, size, number, last, True, space)
            visits += visited
        carry_tallies(space.marks, space.counts)
        assert space.counts.sum() == visits > size
        return space.counts.tolist()

    assert counts(1) == counts(7) == counts(size)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_cut_set_keeps_three_of_its_sentinels_and_other_sets_stay_whole(threads):
    problem = scale_free_problem(200, 12)
    whole, cut = pool_of(problem), pool_of(problem, threads=threads)
    sentinels = np.argsort(-problem.process.out_degrees)[:10]
    cut.cut_at(sentinels)
    for pool in whole, cut:
        pool.grow(4000)

    def tally(pool):
        return Counter(map(frozenset, sets_of(pool)))

    sets, watched = tally(whole), set(sentinels.tolist())
    crowded = Counter({each: n for each, n in sets.items() if len(each & watched) >= CROWD})
    stumps = tally(cut) - (sets - crowded)
    assert tally(cut).total() == 4000
    assert stumps.total() == crowded.total() == cut.cut > 100
    for stump in stumps:
        assert len(stump) == CROWD and any(stump <= each & watched for each in crowded)
    assert cut.hits == 0 and cut.visits < whole.visits


def test_drawing_again_cuts_the_same_batches_and_a_probe_cuts_none():
    problem = scale_free_problem(200, 12)
    pool, whole = pool_of(problem), pool_of(problem)
    strongest = np.argsort(-problem.process.out_degrees)
    for each in pool, whole:
        each.grow(1000)
    pool.cut_at(strongest[:10])
    assert pool.probe(strongest[20:25], 2000, "test") == whole.probe(strongest[20:25], 2000, "test")
    pool.grow(1000)
    before = pool.cut, pool.counts().tolist()
    pool.redraw(problem.eligible)
    assert (pool.cut, pool.counts().tolist()) == before and pool.cut


@pytest.mark.parametrize("hops", [None, 3])
def test_looking_ahead_for_a_hit_changes_no_set(hops):
    problem = scale_free_problem(200, 12, hops)
    hubs = np.argsort(-problem.process.out_degrees)[:3]
    pools = [pool_of(problem, threads=threads) for threads in (1, 1, 2)]
    for pool in pools:
        pool.restart(problem.eligible, hubs, 5)
        if pool is not pools[0]:
            pool.watch(problem.process.out_neighbours(hubs))
        pool.grow(4000)
    plain, *watching = [(pool.hits, Counter(map(frozenset, sets_of(pool)))) for pool in pools]
    assert watching == [plain] * 2 and plain[0] > 100
    assert pools[1].visits == pools[2].visits
    assert len({pool.probe(hubs[:1], 2000, "test").hits for pool in pools}) == 1


def test_looking_ahead_spares_a_set_the_users_who_wait_before_a_seeds_neighbour():
    """All sets start at "root", and meet 50 others before "z", whom the seed always activates."""
    crowd = [(f"a{i}", "root", 1) for i in range(50)] + [(f"b{i}", f"a{i}", 1) for i in range(50)]
    graph = multiplex(Net("ic", [*crowd, ("z", "root", 1), ("seed", "z", 1)]))
    process, ids = Process.of(graph), np.array(graph.ids_of(np.arange(graph.size)))
    seeded, sampler = np.flatnonzero(ids == "seed"), make_sampler(process, 1.0 * (ids == "root"), 1)
    pool = RRPool(sampler, ids != "seed", seeded, 1, LocalBackend(1))
    assert pool.probe(seeded, 10, "test") == (10, 10 * (1 + 51 + 51))
    pool.watch(process.out_neighbours(seeded))
    assert pool.probe(seeded, 10, "test") == (10, 10 * (1 + 51 + 1))
