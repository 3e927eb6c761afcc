"""Grow a pool of RR sets by doubling, within the limits on time and memory."""

from time import monotonic

from mim_neo4j import progress
from mim_neo4j.algorithms.certificate import CUTS
from mim_neo4j.algorithms.tuning import MAX_MEMORY, TIME_LIMIT, ResolvedTuning
from mim_neo4j.diffusion.rr_pool import MOST_SETS, MOST_WORDS, RRPool

_FIRST_BATCH = 16  # small, because one set can hold nearly every user
_BYTES_PER_WORD = 20  # in the store, its shortlisted copy, the index and the certificate's dual
_BYTES_PER_USER = 64  # in the arrays that a look at the counts makes
_ALWAYS_ALLOWED = 1 << 22  # bytes, so that a run over its limit from the start still has an answer
_SURE_SHARE = 1 / 16  # of the room that was last seen; others may take memory meanwhile
_LEAST_LOOK = 50_000  # users visited before greedy is worth its overhead
_TIME_RESERVE = 1.6  # a batch, and then greedy and the certificate


class Doubling:
    def __init__(self, pool: RRPool, tuning: ResolvedTuning) -> None:
        self.pool, self._tuning = pool, tuning
        self.stopped_by: str | None = None
        self._seconds_per_set = self._words_per_set = 0.0
        self._visits_before = pool.visits
        # So many words fit without asking for the free memory.
        self._surely_fit = _ALWAYS_ALLOWED / _BYTES_PER_WORD

    def grow(self, most: int = MOST_SETS, enough: int | None = None) -> None:
        """Double the pool, up to `most` sets, and again while it is too small to look at.

        If `enough` sets will do, it may stop part of the way. If a limit allows less, it draws
        that and sets `stopped_by`. Sizes short of `most` are the ones that the certificate allows.
        """
        pool = self.pool
        while True:
            doubled = max(_FIRST_BATCH, 1 << pool.size.bit_length())
            step = doubled // (2 * CUTS)
            if enough is not None and enough > pool.size:
                doubled = min(doubled, -(-enough // step) * step)
            size = min(doubled, most) - pool.size
            if (share := self._affordable_share(size)) < 1:
                size = int(size * share) // step * step
            if size:
                self._draw(size)
            if self.stopped_by or pool.size >= most:
                return
            if pool.visits - self._visits_before >= max(_LEAST_LOOK, pool.sampler.users // 2):
                return

    def _draw(self, size: int) -> None:
        pool = self.pool
        began, words = monotonic(), pool.words
        with progress.task(f"Sampling {pool.size + size:,} RR sets", size) as advance:
            pool.grow(size, advance)
        self._seconds_per_set = (monotonic() - began) / size
        self._words_per_set = (pool.words - words) / size

    def _affordable_share(self, size: int) -> float:
        """How much of a batch of `size` sets the limits allow."""
        pool, tuning = self.pool, self._tuning
        share = 1.0
        words = size * self._words_per_set
        if pool.words + words > self._surely_fit:
            # The words already stored are counted in the memory in use; their index may not be.
            free = tuning.bytes_left() - _BYTES_PER_USER * pool.sampler.users
            room = (free - pool.words * (_BYTES_PER_WORD - 4)) / _BYTES_PER_WORD
            room = min(room, MOST_WORDS - pool.words)
            self._surely_fit = max(self._surely_fit, room * _SURE_SHARE)
            if room < words:
                share, self.stopped_by = max(0, room) / max(1, words), MAX_MEMORY
        seconds = size * self._seconds_per_set * _TIME_RESERVE
        if pool.visits >= _LEAST_LOOK and seconds * share > tuning.seconds_left:
            share, self.stopped_by = max(0, tuning.seconds_left) / max(1e-9, seconds), TIME_LIMIT
        return share
