"""A growing sample of RR sets, spread over a backend. The sets stay put, and only counts travel."""

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.backend import Backend, summed
from mim_neo4j.diffusion.packing import pack_reverse
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.reverse import Sampler
from mim_neo4j.diffusion.rr_store import RRStore
from mim_neo4j.diffusion.streams import derive

MOST_SETS = (1 << 32) - 1  # counts, and positions in the store, are 32-bit
MOST_WORDS = (1 << 32) - 1


def make_sampler(process: Process, values: Floats | None, threads: int) -> Sampler:
    """Roots are drawn in proportion to `values`, so that coverage estimates the value reached."""
    roots = np.arange(process.size) if values is None else np.flatnonzero(values)
    shares = np.empty(0)
    if values is not None and np.ptp(values[roots]) > 0:
        shares = np.cumsum(values[roots]) / values.sum()
    graph = pack_reverse(process, threads)
    return Sampler(graph, roots.astype(np.uint32), shares, process.hop_limit)


class RRPool:
    """Counts are kept for all users, but overlaps only among the `contenders`."""

    def __init__(
        self, sampler: Sampler, contenders: Mask, seeded: Ints, key: int, backend: Backend
    ) -> None:
        self.sampler = sampler
        self.size = 0  # sets drawn
        self.hits = 0  # sets that ended at a seeded user
        self.words = 0  # stored now
        self.visits = 0  # a measure of the work so far that no clock affects
        self.batches = 0
        self._key = key
        self._workers = backend.start_workers(RRStore, sampler)
        self.narrow(contenders, seeded)

    def narrow(self, contenders: Mask, seeded: Ints) -> None:
        """Forget all but the `contenders`, and end new sets at the `seeded` users."""
        self.contenders = contenders
        self.words = sum(self._workers.update("assign", np.packbits(contenders), seeded))

    def grow(self, size: int, advance: progress.Advance | None = None) -> None:
        """Add a batch of `size` sets. A batch on its own is a fair sample."""
        key = derive(self._key, "batch", self.batches)
        words, hits, visits = summed(
            self._workers.update("draw", key, size, advance=advance)
        ).tolist()
        self.batches += 1
        self.size += size
        self.words += words
        self.hits += hits
        self.visits += visits

    def held_out_hits(self, seeds: Ints, size: int) -> int:
        """How many of `size` sets meet `seeds`. The sets are fresh ones, that join no pool."""
        key = derive(self._key, "held out", self.batches)
        with progress.task("Certifying", size) as advance:
            return sum(self._workers.query("hits", key, size, seeds, advance=advance))

    def counts(self) -> Ints:
        """In how many sets each user is, leaving out the hits."""
        return summed(self._workers.query("counts"))

    def index(self, shortlist: Ints) -> None:
        """Prepare `cover` for these sorted contenders, who are then named by position."""
        self._workers.update("index", shortlist)

    def cover(self, picks: Ints, *, afresh: bool = False) -> Ints:
        """Cover the sets of `picks`. Returns what that takes from the gain of each other user."""
        return summed(self._workers.update("cover", picks.astype(np.int64), afresh))

    def repeats(self, picks: Ints) -> int:
        """By how much the counts of `picks` add to more than the sets that they cover."""
        return sum(self._workers.query("repeats", picks.astype(np.int64)))
