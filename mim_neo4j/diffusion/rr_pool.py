"""A growing sample of RR sets, spread over a crew. The sets stay put, and only counts travel."""

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.crew import Crew, added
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
        self, sampler: Sampler, contenders: Mask, sure: Ints, key: int, crew: Crew
    ) -> None:
        self.sampler = sampler
        self.size = 0  # sets drawn
        self.hits = 0  # sets that ended at a sure user
        self.words = 0  # stored now
        self.visits = 0  # a measure of the work so far that no clock affects
        self.batches = 0
        self._key = key
        self._team = crew.team(RRStore, sampler)
        self.narrow(contenders, sure)

    def narrow(self, contenders: Mask, sure: Ints) -> None:
        """Forget all but the `contenders`, and end new sets at users `sure` to be active."""
        self.contenders = contenders
        self.words = sum(self._team.tell("assign", np.packbits(contenders), sure))

    def grow(self, size: int, advance: progress.Advance | None = None) -> None:
        """Add a batch of `size` sets. A batch on its own is a fair sample."""
        key = derive(self._key, "batch", self.batches)
        words, hits, visits = added(self._team.tell("draw", key, size, advance=advance)).tolist()
        self.batches += 1
        self.size += size
        self.words += words
        self.hits += hits
        self.visits += visits

    def held_out_hits(self, seeds: Ints, size: int) -> int:
        """How many of `size` sets meet `seeds`. The sets are fresh ones, that join no pool."""
        key = derive(self._key, "held out", self.batches)
        with progress.task("Certifying", size) as advance:
            return sum(self._team.ask("hits", key, size, seeds, advance=advance))

    def counts(self) -> Ints:
        """In how many sets each user is, leaving out the hits."""
        return added(self._team.ask("counts"))

    def index(self, shortlist: Ints) -> None:
        """Prepare `cover` for these sorted contenders, who are then named by position."""
        self._team.tell("index", shortlist)

    def cover(self, picks: Ints, *, afresh: bool = False) -> Ints:
        """Cover the sets of `picks`. Returns what that takes from the gain of each other user."""
        return added(self._team.tell("cover", picks.astype(np.int64), afresh))

    def repeats(self, picks: Ints) -> int:
        """By how much the counts of `picks` add to more than the sets that they cover."""
        return sum(self._team.ask("repeats", picks.astype(np.int64)))
