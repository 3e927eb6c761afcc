"""Shortlists, dropped users and lazy queues must give what the plain way gives."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.stats import binomtest

import mim_neo4j as mim
from mim_neo4j.algorithms import cover as cover_module
from mim_neo4j.algorithms.certificate import least_share, most_share
from mim_neo4j.algorithms.cover import NOBODY, greedy_cover
from mim_neo4j.algorithms.coverage_bounds import greedy_bound, lp_bound
from mim_neo4j.algorithms.imm import imm, sample_factors
from mim_neo4j.algorithms.isf import isf
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.reverse import LAST
from mim_neo4j.diffusion.rr_pool import RRPool, make_sampler
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from tests.oracle import THREE_STARS, multiplex

BACKEND = LocalBackend(2)


def problem_of(size, k, hops=None):
    graph = mim.generate("scale-free", layers=2, size=size, overlap="30%", degree=2)
    graph = mim.load(graph, layers={"*": {"weights": "weighted-cascade"}})
    return Problem.plain(Process.of(graph, hops), k)


def sets_of(pool):
    """The pool's sets, as far as they hold contenders."""
    words = np.concatenate(pool._workers.worker._sets.blocks)
    sets = [
        set((s % LAST).tolist()) for s in np.split(words, np.flatnonzero(words >= LAST)[:-1] + 1)
    ]
    alone = pool.counts() - np.bincount(words % LAST, minlength=pool.sampler.users)
    return sets + [{user} for user in np.flatnonzero(pool.contenders) for _ in range(alone[user])]


def test_greedy_on_a_shortlist_is_plain_greedy(monkeypatch):
    monkeypatch.setattr(cover_module, "_LEAST_SHORTLIST", 1)
    problem = problem_of(400, 12)
    pool = RRPool(make_sampler(problem.process, None, 2), problem.eligible, NOBODY, 1, BACKEND)
    pool.grow(3000)
    sets = sets_of(pool)
    assert len(sets) == 3000

    cover = greedy_cover(pool, problem)
    assert 48 < len(cover.shortlist) < problem.process.size
    for seed, gain in zip(cover.seeds, cover.gains, strict=True):
        counts = np.bincount([user for members in sets for user in members])
        assert gain == counts[seed] == counts.max()
        sets = [members for members in sets if seed not in members]
    assert (
        cover.covered
        == 3000 - len(sets)
        <= greedy_bound(cover, 12)
        <= cover.covered / (1 - 1 / np.e)
    )


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_upper_bounds_lie_above_the_lp_and_close_to_it(seed, priced):
    problem = problem_of(150, 8)
    if priced:
        costs = np.random.default_rng(seed).lognormal(0, 0.7, problem.process.size)
        problem = replace(problem, k=None, budget=8, costs=costs, eligible=costs <= 8)
    pool = RRPool(make_sampler(problem.process, None, 2), problem.eligible, NOBODY, seed, BACKEND)
    pool.grow(1500)
    sets, users = sets_of(pool), problem.process.size

    # Maximize the sum of z, where a set's z is at most 1 and at most the sum of its members' x.
    members = np.array([np.isin(np.arange(users), list(each)) for each in sets], float)
    rows = sparse.block_array(
        [
            [-sparse.csr_array(members), sparse.eye_array(len(sets))],
            [sparse.csr_array(problem.cost_of(np.arange(users))[None]), None],
        ]
    )
    limits = [(0, int(allowed)) for allowed in problem.eligible] + [(0, 1)] * len(sets)
    objective = np.repeat([0, -1], [users, len(sets)])
    optimum = -linprog(objective, rows, np.append(np.zeros(len(sets)), 8), bounds=limits).fun

    cover = greedy_cover(pool, problem)
    assert optimum - 1e-6 <= lp_bound(cover, 8, 50) <= 1.03 * optimum
    assert optimum - 1e-6 <= min(lp_bound(cover, 8, 1), greedy_bound(cover, 8))


@pytest.mark.parametrize(("hits", "sets"), [(0, 50), (7, 50), (50, 50), (900, 20_000)])
def test_the_confidence_bounds_lie_just_outside_the_exact_binomial_ones(hits, sets):
    failure = 0.001
    low, high = (bound(hits, sets, -np.log(failure)) for bound in (least_share, most_share))
    exact = binomtest(hits, sets).proportion_ci(1 - 2 * failure)
    assert low <= exact.low + 1e-12 and exact.high <= high + 1e-12
    assert high - low <= 1.35 * (exact.high - exact.low)
