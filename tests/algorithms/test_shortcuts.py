"""Shortlists, dropped users and lazy queues must give what the plain way gives."""

import numpy as np
import pytest

import mim_neo4j as mim
from mim_neo4j.algorithms import cover as cover_module
from mim_neo4j.algorithms.cover import NOBODY, greedy_cover
from mim_neo4j.algorithms.imm import imm, sample_factors
from mim_neo4j.algorithms.isf import isf
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.ris import _clear_leaders
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.reverse import LAST
from mim_neo4j.diffusion.rr_pool import RRPool, make_sampler
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from tests.oracle import THREE_STARS, certain, multiplex

BACKEND = LocalBackend(2)


def problem_of(size, k, hops=None):
    graph = mim.generate("scale-free", layers=2, size=size, overlap="30%", degree=2)
    graph = mim.load(graph, layers={"*": {"weights": "weighted-cascade"}})
    return Problem.plain(Process.of(graph, hops), k)


def test_greedy_on_a_shortlist_is_plain_greedy(monkeypatch):
    monkeypatch.setattr(cover_module, "_LEAST_SHORTLIST", 1)
    problem = problem_of(400, 12)
    pool = RRPool(make_sampler(problem.process, None, 2), problem.eligible, NOBODY, 1, BACKEND)
    pool.grow(3000)
    words = np.concatenate(pool._workers.worker._blocks)
    sets = [
        set((s % LAST).tolist()) for s in np.split(words, np.flatnonzero(words >= LAST)[:-1] + 1)
    ]
    alone = pool.counts() - np.bincount(words % LAST, minlength=problem.process.size)
    sets += [{user} for user, count in enumerate(alone) for _ in range(count)]
    assert len(sets) == 3000

    cover = greedy_cover(pool, problem)
    assert 48 < len(cover.shortlist) < problem.process.size
    for seed, gain in zip(cover.seeds, cover.gains, strict=True):
        counts = np.bincount([user for members in sets for user in members])
        assert gain == counts[seed] == counts.max()
        sets = [members for members in sets if seed not in members]
    assert (
        cover.covered == 3000 - len(sets) <= cover.upper_bound() <= cover.covered / (1 - 1 / np.e)
    )


def test_imm_is_exact_even_if_it_drops_users_rashly(monkeypatch):
    problem = problem_of(300, 25)
    monkeypatch.setattr(cover_module, "_OWN_DEVIATIONS", 1e9)
    careful = imm(problem, ResolvedTuning(3, BACKEND, samples=None, epsilon=0.15))
    monkeypatch.setattr(cover_module, "_OWN_DEVIATIONS", -30)
    monkeypatch.setattr("mim_neo4j.algorithms.sampling._LEAST_LOOK", 200)
    rash = imm(problem, ResolvedTuning(3, BACKEND, epsilon=0.15))
    simulator = Simulator(problem.process, None, BACKEND)
    spreads = [
        simulator.estimate(SeedSteps.of([choice.seeds]), 1, 20_000).means[0]
        for choice in (careful, rash)
    ]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.005)


def test_imm_draws_enough_for_every_budget():
    choice = imm(Problem.plain(Process.of(multiplex(THREE_STARS)), 3), ResolvedTuning(1, BACKEND))
    needed = sample_factors(9, 3, 0.1, 0.001)[1] / [5, 8, 9]
    assert needed.max() <= choice.details["samples"] <= 5 * needed.max()


@pytest.mark.parametrize("hops", [None, 2])
def test_celf_plus_plus_is_plain_greedy_on_the_same_worlds(hops):
    problem, worlds = problem_of(60, 12, hops), 64
    choice = isf(problem, ResolvedTuning(9, BACKEND, samples=worlds))
    simulator, everyone = Simulator(problem.process, None, BACKEND), range(problem.process.size)
    for size in range(12):
        tries = [np.append(choice.seeds[:size], user) for user in everyone]
        spreads = simulator.each(
            SeedSteps.of(step for seeds in tries for step in (seeds, None)), 9, worlds
        ).mean(axis=0)
        assert choice.seeds[size] == spreads[::2].argmax()
    assert choice.details["evaluations_saved"] > 0
    assert choice.details["evaluations"] < 6 * len(everyone)


@pytest.mark.parametrize(("shared", "leaders"), [(100, ["A", "B"]), (198, ["A"])])
def test_a_seed_with_a_close_substitute_is_not_fixed(shared, leaders):
    def fans(hub, count):
        return " ".join(f"{hub}{number}" for number in range(count))

    # The twin reaches some of B's 200 fans, and is never picked. The rest reach five each.
    stars = {f"s{number}_": fans(f"s{number}_", 5) for number in range(30)}
    graph = multiplex(certain(A=fans("a", 400), B=fans("b", 200), twin=fans("b", shared), **stars))
    problem = Problem.plain(Process.of(graph), 20)
    pool = RRPool(make_sampler(problem.process, None, 2), problem.eligible, NOBODY, 1, BACKEND)
    pool.grow(10 * graph.size)  # each user is the root of ten sets
    cover = greedy_cover(pool, problem)
    assert cover.gains[:2].tolist() == [4010, 2010]
    assert cover.best_rivals(3).tolist() == [10 * (shared + 1), 10 * (shared + 1), 60]
    assert graph.ids_of(cover.seeds[: _clear_leaders(cover)]) == leaders
