"""Work that is shared among threads must give what the plain way gives."""

import numpy as np
import pytest

from mim_neo4j.diffusion import coverage as coverage_module
from mim_neo4j.diffusion import packing
from mim_neo4j.diffusion.buffers import Slabs
from mim_neo4j.diffusion.coverage import Coverage, Goal
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.reverse import LAST
from mim_neo4j.diffusion.threads import for_each
from tests.oracle import ALL_MODELS, multiplex, random_nets


@pytest.mark.parametrize(("count", "threads"), [(0, 2), (1, 4), (100, 1), (100, 3)])
def test_each_index_is_done_once(count, threads):
    done = []
    for_each(lambda thread, index: done.append((index, thread < threads)), count, threads)
    assert sorted(done) == [(index, True) for index in range(count)]


def test_an_error_in_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        for_each(lambda thread, index: 1 / (index - 57), 100, 3)


def test_slabs_join_short_runs_and_split_none():
    slabs, words = Slabs(slab_words=10, block_words=5), np.arange(25, dtype=np.uint32)
    for run in np.split(words, np.cumsum([2, 3, 0, 4, 2, 12])):
        slabs.add(run)
    assert [len(block) for block in slabs.blocks] == [5, 4, 2, 12, 2]
    assert np.concatenate(slabs.blocks).tolist() == words.tolist() and slabs.words == 25


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_greedy_and_swaps_on_any_number_of_threads(threads, monkeypatch):
    monkeypatch.setattr(coverage_module, "_WORTH_A_THREAD", 1)
    rng, users = np.random.default_rng(threads), 30
    sets = [rng.choice(users, rng.integers(2, 9), replace=False) for _ in range(300)]
    words = np.concatenate(sets).astype(np.uint32)
    counts = np.bincount(words)
    words[np.cumsum([len(each) for each in sets]) - 1] |= LAST
    coverage = Coverage(words, np.arange(users), counts, np.ones(users), threads)

    def covered(chosen):
        return sum(not set(chosen).isdisjoint(each.tolist()) for each in sets)

    picks, gains = coverage.fill(Goal(6))
    for step in range(6):
        best = max(covered([*picks[:step], user]) for user in range(users))
        assert gains[: step + 1].sum() == covered(picks[: step + 1]) == best

    chosen = np.argsort(counts)[:6]
    coverage.choose(chosen)
    start = covered(chosen)
    assert coverage.losses(chosen).tolist() == [
        start - covered(np.delete(chosen, place)) for place in range(6)
    ]
    gained = 0
    while more := coverage.swap(chosen, 0)[0]:
        gained += more
    neighbours = [[*np.delete(chosen, place), user] for place in range(6) for user in range(users)]
    assert start < start + gained == covered(chosen) == max(map(covered, neighbours))


@pytest.mark.parametrize("few_edges", [0, 1000])
def test_records_do_not_depend_on_how_their_edges_are_shared_out(few_edges, monkeypatch):
    process = Process.of(multiplex(*random_nets(0, ALL_MODELS, users=12, layers=5, edges=40)))
    plain = packing.pack_forward(process, 1)
    monkeypatch.setattr(packing, "_WORTH_A_THREAD", 2)
    monkeypatch.setattr(packing, "_FEW_EDGES", few_edges)
    shared = packing.pack_forward(process, 4)
    assert shared.start.tolist() == plain.start.tolist()
    assert shared.words[:-1].tolist() == plain.words[:-1].tolist()
