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
from mim_neo4j.algorithms.cover import greedy_cover, rough_cover
from mim_neo4j.algorithms.coverage_bounds import greedy_bound, lp_bound
from mim_neo4j.algorithms.fixed_seeds import seed_on_trust
from mim_neo4j.algorithms.imm import imm, sample_factors
from mim_neo4j.algorithms.isf import isf
from mim_neo4j.algorithms.problem import Problem, best_few
from mim_neo4j.algorithms.sentinels import Sentinels
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.generators.graphs import barabasi_albert
from tests.oracle import THREE_STARS, multiplex
from tests.rr_sets import pool_of, scale_free_problem, sets_of

BACKEND = LocalBackend(2)


def test_greedy_on_a_shortlist_is_plain_greedy(monkeypatch):
    monkeypatch.setattr(cover_module, "_LEAST_SHORTLIST", 1)
    problem = scale_free_problem(400, 12)
    pool = pool_of(problem)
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
    problem = scale_free_problem(300, 25)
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
    problem, worlds = scale_free_problem(60, 12, hops), 64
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
    problem = scale_free_problem(150, 8)
    if priced:
        costs = np.random.default_rng(seed).lognormal(0, 0.7, problem.process.size)
        problem = replace(problem, k=None, budget=8, costs=costs, eligible=costs <= 8)
    pool = pool_of(problem, seed)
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

    # On the same sets cut short, even at poor sentinels, the bounds still hold for the whole ones.
    for sentinels in cover.seeds[:5], np.argsort(-pool.counts() * problem.eligible)[10:40]:
        cut = pool_of(problem, seed)
        cut.cut_at(sentinels)
        cut.grow(1500)
        on_cut = greedy_cover(cut, problem)
        assert cut.cut and optimum - 1e-6 <= min(lp_bound(on_cut, 8, 50), greedy_bound(on_cut, 8))


def test_seeds_from_cut_sets_are_as_good_and_come_in_as_good_an_order():
    problem = scale_free_problem(200, 24)
    whole, pool = pool_of(problem), pool_of(problem)
    for each in whole, pool:
        each.grow(6000)
    sentinels = Sentinels.of(greedy_cover(pool, problem))
    pool.cut_at(sentinels.users)
    for each in whole, pool:
        each.grow(18_000)
    cover = greedy_cover(pool, problem)
    ranked = sentinels.ranked(cover)
    assert pool.cut > 0.1 * cover.covered and sorted(ranked) == sorted(cover.seeds)

    sets, best = sets_of(whole), np.cumsum(greedy_cover(whole, problem).gains)
    for count in (1, 2, 4, 12, 24):
        seeds = set(ranked[:count].tolist())
        assert sum(not seeds.isdisjoint(each) for each in sets) >= 0.99 * best[count - 1]


@pytest.mark.parametrize("distinct", [1, 3, 1000, 10**9])
def test_the_best_few_of_many_scores_are_those_that_sorting_gives(distinct):
    scores = np.random.default_rng(distinct).integers(distinct, size=100_000)
    for count in (1, 150):
        expected = np.sort(np.argsort(-scores, kind="stable")[:count])
        assert best_few(scores, count).tolist() == expected.tolist()


@pytest.mark.parametrize(("hits", "sets"), [(0, 50), (7, 50), (50, 50), (900, 20_000)])
def test_the_confidence_bounds_lie_just_outside_the_exact_binomial_ones(hits, sets):
    failure = 0.001
    low, high = (bound(hits, sets, -np.log(failure)) for bound in (least_share, most_share))
    exact = binomtest(hits, sets).proportion_ci(1 - 2 * failure)
    assert low <= exact.low + 1e-12 and exact.high <= high + 1e-12
    assert high - low <= 1.35 * (exact.high - exact.low)


def test_the_hub_of_a_giant_is_trusted_though_another_member_is_in_one_more_set():
    edges = np.column_stack(barabasi_albert(20_000, 5, np.random.default_rng(0)))
    graph = mim.load(edges, layers={"*": {"weights": 0.1, "direction": "both"}})
    problem, lucky = Problem.plain(Process.of(graph), 5), 0
    hub = problem.process.out_degrees.argmax()
    for key in range(30):
        pool = pool_of(problem, key)
        pool.grow(32)
        cover = rough_cover(pool, problem)
        if len(trusted := seed_on_trust(cover, pool.visits)):
            assert trusted.tolist() == [hub]
            lucky += cover.gains[0] > cover.counts[hub]
    assert lucky
