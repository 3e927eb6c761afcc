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

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Guarantee
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.rr_pool import RRPool

CONFIDENCE = 0.999
_FAILURE = (1 - CONFIDENCE) / 2  # of each of the two bounds

# A run may stop in any of its pools, after any of 32 doublings, with the last one cut to any number
# of eighths. The upper bound holds at all those points at once, so no rule for stopping breaks it.
MOST_POOLS, CUTS = 4, 8
_UPPER_EXPONENT = math.log(MOST_POOLS * 32 * CUTS / _FAILURE)


class Certifier:
    """Certifies seeds as often as a run needs. All its certificates hold together."""

    def __init__(self, pool: RRPool, active: Ints) -> None:
        self._pool, self._active = pool, active
        self._attempts = 0

    def least_gain(self, seeds: Ints, size: int) -> float:
        """A lower bound on the share of all sets that `seeds` hit and the active users do not."""
        pool, active = self._pool, self._active
        self._attempts += 1
        purpose = f"held out {self._attempts}"
        with progress.task("Certifying", size * (2 if len(active) else 1)) as advance:
            hits = pool.probe(np.concatenate((active, seeds)), size, purpose, advance).hits
            if len(active):  # these are the same sets again
                hits -= pool.probe(active, size, purpose, advance).hits
        # Attempt t may fail with 1 / (t (t + 1)) of the probability, and those shares add to 1.
        exponent = math.log(self._attempts * (self._attempts + 1) / _FAILURE)
        return least_share(hits, size, exponent)

    def guarantee(self, least_gain: float, most_covered: float) -> Guarantee:
        """The guarantee for seeds of `least_gain`, if none add over `most_covered` of the pool."""
        most_gain = most_share(most_covered, self._pool.size, _UPPER_EXPONENT)
        return Guarantee(min(1.0, float(least_gain / most_gain)), CONFIDENCE)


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
