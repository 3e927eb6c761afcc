"""A growing sample of RR sets, spread over a backend's workers."""

from typing import NamedTuple

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Mask, UInt32s
from mim_neo4j.diffusion.backend import Backend, summed
from mim_neo4j.diffusion.packing import pack_reverse
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.reverse import Sampler
from mim_neo4j.diffusion.rr_store import RRStore, ThinSets
from mim_neo4j.diffusion.streams import derive

MOST_SETS = (1 << 32) - 1  # counts, and positions in the store, are 32-bit
MOST_WORDS = (1 << 32) - 1
_WORTH_NARROWING = 0.8


def make_sampler(process: Process, values: Floats | None, threads: int) -> Sampler:
    """Roots are drawn in proportion to `values`, so that coverage estimates the value reached."""
    roots = np.empty(0, np.int64) if values is None else np.flatnonzero(values)
    shares = np.empty(0)
    if values is not None and np.ptp(values[roots]) > 0:
        shares = np.cumsum(values[roots]) / values.sum()
    graph = pack_reverse(process, threads)
    return Sampler(
        graph, len(roots) or process.size, roots.astype(np.uint32), shares, process.hop_limit
    )


class Probe(NamedTuple):
    hits: int  # the sets that met a seed
    visits: int


class RRPool:
    """Counts are kept for all users, but overlaps only among the `contenders`.

    A set that meets one of the `seeded` users ends there. It is a hit, and adds to no count.
    """

    def __init__(
        self, sampler: Sampler, contenders: Mask, seeded: Ints, key: int, backend: Backend
    ) -> None:
        self.sampler, self.threads = sampler, backend.threads
        self.visits = 0  # a measure of the work so far that no clock affects
        self._watched: Ints = seeded[:0]
        self._workers = backend.start_workers(RRStore, sampler)
        self.restart(contenders, seeded, key)

    def restart(self, contenders: Mask, seeded: Ints, key: int) -> None:
        """Begin a new, empty pool."""
        self.seeded, self._key = seeded, key
        self.batches: list[int] = []  # their sizes
        self.size = self.hits = self.cut = 0
        self.sentinels, self._whole_batches = seeded[:0], 0
        self._workers.update("clear")
        self._assign(contenders)

    def redraw(self, contenders: Mask) -> None:
        """Draw the very same sets again, to get back users who were dropped from `contenders`."""
        batches, sentinels, whole_batches = self.batches, self.sentinels, self._whole_batches
        self.restart(contenders, self.seeded, self._key)
        for number, size in enumerate(batches):
            if len(sentinels) and number == whole_batches:
                self.cut_at(sentinels)
            self.grow(size)

    def cut_at(self, sentinels: Ints) -> None:
        """From now on, cut down each set that meets `CROWD` of these contenders to just those."""
        self.sentinels, self._whole_batches = sentinels, len(self.batches)
        self._assign(self.contenders)

    def watch(self, users: Ints) -> None:
        """Let sets that meet these out-neighbours of seeded users look one hop ahead for a hit.

        The sets and the hits stay the same, but a hit in a giant component is found far sooner.
        """
        if self.sampler.max_hops < 0:  # or the hop ahead could be one too many
            self._watched = users
            self._assign(self.contenders)

    def narrow(self, contenders: Mask) -> None:
        """Forget which sets all but the `contenders` are in, if that leaves far fewer of them."""
        if np.count_nonzero(contenders) < _WORTH_NARROWING * np.count_nonzero(self.contenders):
            self._assign(contenders)

    def _assign(self, contenders: Mask) -> None:
        self.contenders = contenders = contenders.copy()
        contenders[self.sentinels] = True
        roles = np.packbits(contenders), self.seeded, self.sentinels, self._watched
        self.words = sum(self._workers.update("assign", *roles))

    def grow(self, size: int, advance: progress.Advance | None = None) -> None:
        """Add a batch of `size` sets. A batch on its own is a fair sample."""
        key = derive(self._key, "batch", len(self.batches))
        totals = summed(self._workers.update("draw", key, size, advance=advance))
        words, hits, cut, visits = totals.tolist()
        self.batches.append(size)
        self.size += size
        self.words += words
        self.hits += hits
        self.cut += cut
        self.visits += visits

    def probe(
        self, seeds: Ints, size: int, purpose: str, advance: progress.Advance | None = None
    ) -> Probe:
        """Try `seeds` on `size` fresh sets, which join no pool.

        Until the pool grows, the same `size` and `purpose` give the same sets.
        """
        key = derive(self._key, purpose, len(self.batches))
        totals = summed(self._workers.query("probe", key, size, seeds, advance=advance))
        _, hits, _, visits = totals.tolist()
        return Probe(hits, visits)

    def counts(self) -> Ints:
        """In how many sets each user is, leaving out the hits."""
        return summed(self._workers.query("counts"))

    def sets_among(self, shortlist: Ints) -> UInt32s:
        """The sets with two or more of these contenders, without their other members."""
        listed = np.zeros(self.sampler.users, bool)
        listed[shortlist] = True
        parts = self._workers.query("sets_among", np.packbits(listed))
        return np.require(parts[0], requirements="W") if len(parts) == 1 else np.concatenate(parts)

    def covered_by_stage(self, users: Ints, stages: list[Ints]) -> Ints:
        """For each group of seeds in turn, how many more sets of each of `users` it covers.

        The result has the shape (stages, users). All must be contenders, and no user a seed.
        """
        return summed(self._workers.query("covered_by_stage", users, stages))

    def thin_sets(self, users: Ints, seeds: Ints, too_many: int) -> ThinSets:
        """The sets among these contenders that have fewer than `too_many` of the `seeds`."""
        parts: list[ThinSets] = self._workers.query("thin_sets", users, seeds, too_many)
        return ThinSets(
            [np.require(block, requirements="W") for part in parts for block in part.blocks],
            sum(part.crowded for part in parts),
            summed([part.counts for part in parts]),
        )
