"""Cut RR sets short once they are sure to be covered, without fixing any seed.

The largest sets take most of the work, and hold many of the seeds. The stronger half of the seeds
seldom changes with more sets, so they serve as sentinels. A set that has met three of them is cut
down to those three. Any seeds that keep one of the three cover it just as they would the whole set.

Other seeds can only look worse than they are. The certificate's upper bound therefore takes every
cut set to be covered, as it does with any set that holds three seeds.
"""

from typing import NamedTuple

import numpy as np

from mim_neo4j.algorithms.cover import Cover, sorted_union
from mim_neo4j.algorithms.fixed_seeds import could_lock_out
from mim_neo4j.arrays import Ints, Mask, UInt32s
from mim_neo4j.diffusion.coverage import Coverage, Goal
from mim_neo4j.diffusion.reverse import CROWD, LAST, MEMBER
from mim_neo4j.diffusion.stored_sets import restrict

# The seeds must cover so many whole sets, in all and for each seed, before any is trusted.
_LEAST_COVERED, _LEAST_COVERED_PER_SEED = 2000, 100
_FEW_CUT = 0.1  # as a share of the covered sets; so few hardly change the order of the seeds


class Sentinels(NamedTuple):
    """Some seeds, and the whole sets on which they were chosen."""

    users: Ints
    drawn: int  # the size of the pool at the time
    shortlist: Ints
    words: UInt32s  # the sets, with members named by their position in `shortlist`

    @classmethod
    def of(cls, cover: Cover) -> "Sentinels | None":
        """None if it is too early to choose them, or unsafe."""
        seeds = cover.seeds
        least_covered = max(_LEAST_COVERED, _LEAST_COVERED_PER_SEED * len(seeds))
        if len(seeds) < 2 * CROWD or cover.covered < least_covered:
            return None
        # A reach is met by the first seeds alone, and a costly user could displace many at once.
        if cover.problem.reach is not None or could_lock_out(cover):
            return None
        return cls(
            seeds[: len(seeds) // 2], cover.drawn, cover.shortlist, cover.coverage.index.words
        )

    def ranked(self, cover: Cover) -> Ints:
        """The seeds of a later `cover`, in the order that greedy would give them on whole sets.

        A cut set hides most of its seeds, which matters until one of its sentinels has been taken.
        So copies of the first, whole sets with three sentinels stand in for all such sets.
        """
        pool, users = cover.pool, sorted_union(cover.seeds, self.users)
        if pool.cut < _FEW_CUT * cover.covered:
            return cover.seeds
        is_listed = np.zeros(pool.sampler.users, bool)
        is_listed[users] = True
        first = np.empty(len(self.words) + 1, np.uint32)
        first = first[: restrict(self.words, is_listed[self.shortlist], first)]
        first = self.shortlist[first & MEMBER].astype(np.uint32) | first & LAST
        now = pool.sets_among(users)
        crowded, whole = self._in_crowded_set(now), first[self._in_crowded_set(first)]
        copies = round(cover.drawn / self.drawn)

        def tally(words: UInt32s) -> Ints:
            return np.bincount(words & MEMBER, minlength=users[-1] + 1)[users]

        counts = cover.counts[users] - tally(now[crowded]) + copies * tally(whole)
        words = np.append(now[~crowded], np.tile(whole, copies))
        costs = cover.problem.cost_of(users).astype(float)
        coverage = Coverage(words, users, counts, costs, pool.threads)
        barred = ~np.isin(users, cover.seeds)
        return users[coverage.fill(Goal(np.inf, least_gain=0), barred)[0]]

    def _in_crowded_set(self, words: UInt32s) -> Mask:
        """For each word, whether its set has `CROWD` sentinels or more."""
        ends = np.flatnonzero(words >= LAST)
        met = np.cumsum(np.isin(words & MEMBER, self.users, kind="table"), dtype=np.uint32)[ends]
        return np.repeat(np.diff(met, prepend=0) >= CROWD, np.diff(ends, prepend=-1))
