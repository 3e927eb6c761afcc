"""The certificate of OPIM-C (Tang, Tang, Xiao and Yuan, SIGMOD 2018).

It is a lower bound on the seeds' spread, from sets that had no part in choosing them, over an upper
bound on the best possible spread. The bounds are Chernoff's, which need independent sets but not
identically distributed ones, so they hold for stratified roots.
"""

import math

import numpy as np

from mim_neo4j.algorithms.cover import Cover
from mim_neo4j.algorithms.problem import Guarantee

CONFIDENCE = 0.999
# Sampling may stop after any of 32 doublings, the last cut to any number of eighths. Both bounds
# hold at all those points at once, so no rule for stopping can make the certificate wrong.
CUTS = 8
_EXPONENT = math.log(2 * 32 * CUTS / (1 - CONFIDENCE))
_HELD_OUT_HITS = 20_000  # more would tighten the ratio by under 4%


def certify(
    cover: Cover, *, holdout_divisor: int = 1, slack: float = 1.0
) -> tuple[Guarantee, float]:
    """The guarantee for `cover`'s seeds, and the ratio that endless sampling could confirm.

    The held-out sample is at most the pool's size over `holdout_divisor`, and is large enough
    that its noise takes less than `slack` off the ratio.
    """
    pool = cover.pool
    wanted = max(_HELD_OUT_HITS, 8 * _EXPONENT / slack**2)
    size = max(
        1, min(pool.size // holdout_divisor, int(wanted * pool.size / max(1, cover.covered)))
    )
    hits = pool.held_out_hits(np.concatenate((cover.problem.active, cover.seeds)), size)
    most_covered = cover.upper_bound()
    ratio = (least_mean(hits) / size) / min(1.0, most_mean(most_covered) / pool.size)
    return Guarantee(min(1.0, ratio), CONFIDENCE), cover.covered / max(1.0, most_covered)


def least_mean(hits: float) -> float:
    """A lower bound on the expected number of hits."""
    root = math.sqrt(hits + 2 * _EXPONENT / 9) - math.sqrt(_EXPONENT / 2)
    return max(0.0, max(0.0, root) ** 2 - _EXPONENT / 18)


def most_mean(hits: float) -> float:
    """An upper bound on the expected number of hits."""
    return (math.sqrt(hits + _EXPONENT / 2) + math.sqrt(_EXPONENT / 2)) ** 2
