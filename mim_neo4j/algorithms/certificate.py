"""The certificate: a lower bound on the seeds' gain, over an upper bound on the best possible gain.

The scheme is that of OPIM-C (Tang, Tang, Xiao and Yuan, SIGMOD 2018). The lower bound comes from
held-out RR sets, which had no part in choosing the seeds. The upper bound comes from the pool that
chose them: the best seeds cover no more of it than `coverage_bounds` allows.

Both rest on Theorem 1 of Hoeffding (1963), equation (2.1). If each of n independent sets is hit
with some probability, and those average to p, then the share q of hits lies as far from p as it
does, on a given side, with probability at most

    exp(-n KL(q, p)),  where KL(q, p) = q ln(q / p) + (1 - q) ln((1 - q) / (1 - p)).

The sets need not be identically distributed, so this holds for stratified roots. `least_share` and
`most_share` solve it for p.

A gain is what the seeds add to the spread of those who are already active. A ratio that holds for
the gain also holds for the whole spread.
"""

import math
from typing import NamedTuple

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.cover import Cover
from mim_neo4j.algorithms.coverage_bounds import greedy_bound, lp_bound
from mim_neo4j.algorithms.problem import GREEDY_RATIO, Guarantee, Problem
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.rr_pool import RRPool

CONFIDENCE = 0.999
_FAILURE = (1 - CONFIDENCE) / 2  # of each of the two bounds

# A run may stop in any of its pools, after any of 32 doublings, with the last one cut to any number
# of eighths. The upper bound holds at all those points at once, so no rule for stopping breaks it.
MOST_POOLS, CUTS = 4, 8
_UPPER_EXPONENT = math.log(MOST_POOLS * 32 * CUTS / _FAILURE)

_HELD_OUT_HITS = 25_000  # more would tighten the ratio by under 2.5%
# The held-out sample may be as large as the pool up to the first number of visits, half as large up
# to the second, and an eighth after that.
_CHEAP_VISITS, _COSTLY_VISITS = 4_000_000, 30_000_000
_USUAL_LP_STEPS, _THOROUGH_LP_STEPS = 10, 50
_CHEAP_LP_WORDS, _LP_WORDS_PER_VISIT = 3_000_000, 2  # that the usual steps may read in all
_CLOSE_ENOUGH = 1.013  # times the covered sets; the rest is small beside the sampling noise
_GOOD_LP_RATIO = 0.75  # below this, the steps may not have caught up with greedy's bound


class Certificate(NamedTuple):
    guarantee: Guarantee
    attainable: float  # the ratio that the same bounds would give without sampling noise

    def passes(self, epsilon: float) -> bool:
        """Whether it shows 1 - 1/e - `epsilon`. With costs, 1 - 1/e may never be attainable."""
        return self.guarantee.ratio >= min(GREEDY_RATIO, self.attainable) - epsilon


class Certifier:
    """Certifies seeds as often as a run needs. All its certificates hold together.

    A cover's problem may be what is left of `problem` once some seeds are fixed. The best seeds
    need not include those, so the upper bound gives them the whole budget, and all the hits.
    """

    def __init__(self, pool: RRPool, problem: Problem, tuning: ResolvedTuning) -> None:
        self._pool, self._problem, self._tuning = pool, problem, tuning
        self._attempts = 0

    def least_gain(self, cover: Cover, seeds: Ints, *, hurried: bool) -> float:
        """A lower bound on the share of all sets that `seeds` hit and the active users do not."""
        pool, active, size = self._pool, self._problem.active, self._held_out_size(cover, hurried)
        self._attempts += 1
        purpose = f"held out {self._attempts}"
        with progress.task("Certifying", size * (2 if len(active) else 1)) as advance:
            hits = pool.probe(np.concatenate((active, seeds)), size, purpose, advance).hits
            if len(active):  # these are the same sets again
                hits -= pool.probe(active, size, purpose, advance).hits
        # Attempt t may fail with 1 / (t (t + 1)) of the probability, and those shares add to 1.
        exponent = math.log(self._attempts * (self._attempts + 1) / _FAILURE)
        return least_share(hits, size, exponent)

    def by_greedy(self, cover: Cover, least_gain: float) -> Certificate:
        """The certificate with OPIM-C's own upper bound."""
        return self._certificate(cover, least_gain, greedy_bound(cover, self._problem.limit))

    def by_lp(self, cover: Cover, least_gain: float, *, hurried: bool) -> Certificate:
        """The certificate with the bound from the coverage LP."""
        steps, words = (
            _USUAL_LP_STEPS,
            max(_CHEAP_LP_WORDS, _LP_WORDS_PER_VISIT * self._pool.visits),
        )
        with progress.task("Bounding the best possible seeds"):
            if self._tuning.certify is not None and not hurried:
                bound = lp_bound(cover, self._problem.limit, _THOROUGH_LP_STEPS)
            else:
                bound = lp_bound(
                    cover, self._problem.limit, steps, words, _CLOSE_ENOUGH * cover.covered
                )
        certificate = self._certificate(cover, least_gain, bound)
        if certificate.attainable >= _GOOD_LP_RATIO:
            return certificate
        return max(certificate, self.by_greedy(cover, least_gain), key=lambda one: one.attainable)

    def _certificate(self, cover: Cover, least_gain: float, most_covered: float) -> Certificate:
        fixed_gain = self._fixed_gain()
        most_gain = most_share(fixed_gain + most_covered, self._pool.size, _UPPER_EXPONENT)
        attainable = (fixed_gain + cover.covered) / max(1, fixed_gain + most_covered)
        return Certificate(
            Guarantee(min(1.0, float(least_gain / most_gain)), CONFIDENCE), attainable
        )

    def _fixed_gain(self) -> int:
        """The most sets that fixed seeds can have added. It includes the active users' hits."""
        return self._pool.hits if len(self._pool.seeded) > len(self._problem.active) else 0

    def _held_out_size(self, cover: Cover, hurried: bool) -> int:
        tuning, size, visits = self._tuning, self._pool.size, self._pool.visits
        if tuning.certify is not None and not hurried:
            return size
        hits = max(_HELD_OUT_HITS, 100 / tuning.epsilon**2 if tuning.epsilon else 0)
        share = 1 if visits < _CHEAP_VISITS else 1 / 2 if visits < _COSTLY_VISITS else 1 / 8
        share = min(share, 1 / 4) if hurried else 1 if tuning.epsilon else share
        return max(1, int(size * min(share, hits / max(1, self._fixed_gain() + cover.covered))))


def least_share(hits: float, sets: int, exponent: float) -> float:
    """The least p with `sets * KL(hits / sets, p) <= exponent`."""
    return _furthest(min(1.0, hits / sets), 0.0, exponent / sets)


def most_share(hits: float, sets: int, exponent: float) -> float:
    """The largest p with `sets * KL(hits / sets, p) <= exponent`."""
    return _furthest(min(1.0, hits / sets), 1.0, exponent / sets)


def _furthest(share: float, end: float, most_divergence: float) -> float:
    """Bisect between `share` and `end`. The result errs towards `end`, which is the safe side."""
    inside, outside = share, end
    while (middle := (inside + outside) / 2) not in (inside, outside):
        pairs = (share, middle), (1 - share, 1 - middle)
        if sum(q * math.log(q / p) for q, p in pairs if q > 0) <= most_divergence:
            inside = middle
        else:
            outside = middle
    return outside
