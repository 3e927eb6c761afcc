"""IMM (Tang, Shi and Xiao, SIGMOD 2015), for every budget from 1 to k at once.

Phase 1 finds a lower bound on each budget's optimum. Phase 2 draws as many sets as the most
demanding budget needs, so that every prefix of one greedy run has IMM's guarantee. Its sets are
fresh, because reusing those of phase 1 breaks the proof (Chen, 2018).
"""

import math

import numpy as np

from mim_neo4j.algorithms.cover import Cover, greedy_cover
from mim_neo4j.algorithms.problem import GREEDY_RATIO, Choice, Guarantee, Problem
from mim_neo4j.algorithms.sampling import Doubling
from mim_neo4j.algorithms.tuning import MAX_MEMORY, ResolvedTuning
from mim_neo4j.arrays import Floats
from mim_neo4j.diffusion.reverse import Sampler
from mim_neo4j.diffusion.rr_pool import MOST_SETS, RRPool, make_sampler

_USUAL_EPSILON = 0.1
_MOST_FAILURE = 0.001  # IMM's 1/n would promise little on a small layer


def imm(problem: Problem, tuning: ResolvedTuning) -> Choice:
    assert problem.k is not None
    n, epsilon = problem.process.size, tuning.epsilon or _USUAL_EPSILON
    failure = min(1 / n, _MOST_FAILURE)
    lambda_prime, lambda_star = sample_factors(n, problem.k, epsilon, failure)
    sampler = make_sampler(problem.process, None, tuning.backend.threads)

    # Phase 1: test whether each budget's optimum is at least x = n/2, n/4, ...
    epsilon_prime = math.sqrt(2) * epsilon
    lower = np.arange(1.0, problem.k + 1)  # j seeds reach at least j users
    open_ = np.ones(problem.k, bool)
    sample = _Sample(sampler, problem, tuning.part("bounds"))
    for x in n / 2.0 ** np.arange(1, int(math.log2(n))):
        open_ &= lower < x
        if not open_.any() or sample.stopped_by:
            break
        cover = sample.cover(lambda_prime[open_].max() / x)
        spread = n * np.cumsum(cover.gains) / cover.drawn
        passed = open_ & (spread >= (1 + epsilon_prime) * x)
        lower[passed] = np.maximum(lower, spread / (1 + epsilon_prime))[passed]
        open_ &= ~passed

    # Phase 2: greedy on fresh sets.
    stopped_by = sample.stopped_by
    if stopped_by is None:
        sample = _Sample(sampler, problem, tuning.part("seeds"))
        cover = sample.exact_cover(float((lambda_star / lower).max()))
        stopped_by = sample.stopped_by
    guarantee = None if stopped_by else Guarantee(GREEDY_RATIO - epsilon, 1 - failure)
    return Choice(cover.seeds, guarantee, stopped_by, {"samples": cover.drawn})


def sample_factors(n: int, k: int, epsilon: float, failure: float) -> tuple[Floats, Floats]:
    """The paper's lambda' (equation 9) and lambda* (equation 6) for budgets 1 to k.

    `failure` stands for its n^-l, and is shared among the budgets and the two phases.
    """
    log_sets = np.cumsum(np.log((n - np.arange(k)) / np.arange(1, k + 1)))  # ln (n choose j)
    log_odds = math.log(2 * k / failure)
    epsilon_prime = math.sqrt(2) * epsilon
    rounds = math.log(max(1, math.log2(n)))
    lambda_prime = (
        (2 + 2 * epsilon_prime / 3) * (log_sets + log_odds + rounds) * n / epsilon_prime**2
    )
    alpha = math.sqrt(log_odds + math.log(2))
    beta = np.sqrt(GREEDY_RATIO * (log_sets + log_odds + math.log(2)))
    return lambda_prime, 2 * n * (GREEDY_RATIO * alpha + beta) ** 2 / epsilon**2


class _Sample:
    """A pool that drops hopeless users as it grows, which keeps IMM's many sets small."""

    def __init__(self, sampler: Sampler, problem: Problem, tuning: ResolvedTuning) -> None:
        self._problem = problem
        self._pool = RRPool(sampler, problem.eligible, problem.active, tuning.key, tuning.backend)
        self._doubling = Doubling(self._pool, tuning)
        self._cover: Cover | None = None

    @property
    def stopped_by(self) -> str | None:
        return self._doubling.stopped_by

    def cover(self, sets: float) -> Cover:
        """Greedy on at least `sets` sets."""
        size, pool = min(math.ceil(sets), MOST_SETS), self._pool
        while self._cover is None or (pool.size < size and not self.stopped_by):
            if self._cover is not None:
                pool.narrow(self._cover.still_in_the_running())
            self._doubling.grow(size)
            self._cover = greedy_cover(pool, self._problem, self._cover)
        if sets > MOST_SETS:
            self._doubling.stopped_by = MAX_MEMORY
        return self._cover

    def exact_cover(self, sets: float) -> Cover:
        """The same, but if a dropped user might have been picked, draw the same sets again."""
        cover, pool = self.cover(sets), self._pool
        while not self.stopped_by and (back := cover.wrongly_dropped(0)) is not None:
            pool.redraw(pool.contenders | back)
            cover = greedy_cover(pool, self._problem, cover)
        return cover
