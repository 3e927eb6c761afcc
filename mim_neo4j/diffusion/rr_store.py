"""One worker's shard of the RR sets. It draws them, keeps them, and hands over what greedy needs.

Most of a set is never stored. Only users who can still become seeds are kept, and a set with fewer
than two of those is fully described by the users' counts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mim_neo4j.arrays import Int64s, Ints, Mask, UInt8s, UInt32s
from mim_neo4j.diffusion.backend import Shard
from mim_neo4j.diffusion.reverse import SEEDED, SETS_AT_ONCE, STORED, Sampler, Workspace, draw_sets
from mim_neo4j.diffusion.stored_sets import restrict, tally_by_stage, thinly_covered
from mim_neo4j.diffusion.threads import run_in_threads
from mim_neo4j.progress import Advance

_WORTH_A_THREAD = 20_000  # users visited, or words copied


class ThinSets(NamedTuple):
    """The stored sets that few seeds cover. Members are positions in a list of users."""

    blocks: list[UInt32s]
    crowded: int  # the number of sets that were left out for having too many seeds
    counts: Int64s  # for each user, their sets in `blocks` and their crowded sets


class RRStore:
    """Masks of users arrive with their bits packed, since they may cross a network."""

    def __init__(self, sampler: Sampler, shard: Shard) -> None:
        self._sampler, self._shard = sampler, shard
        self._spaces = [Workspace.make(sampler) for _ in range(shard.threads)]
        self._blocks: list[UInt32s] = []
        self._piece = SETS_AT_ONCE

    def clear(self) -> None:
        """Forget all sets."""
        self._blocks, self._piece = [], SETS_AT_ONCE
        for space in self._spaces:
            space.counts[:] = 0

    def assign(self, stored: UInt8s, seeded: Ints) -> int:
        """Keep only the `stored` users, and end new sets at the `seeded` ones.

        Returns the words that remain stored.
        """
        keep = self._unpacked(stored)
        self._blocks = self._restricted(keep, in_place=True)
        for space in self._spaces:
            np.multiply(keep, np.uint64(STORED), out=space.marks)
            space.marks[seeded] = SEEDED
        return sum(map(len, self._blocks))

    def draw(self, key: int, size: int, advance: Advance | None = None) -> Int64s:
        """Add this shard's part of a batch. Returns its new words, hits and users visited."""
        return self._draw(key, size, advance, keep=True)

    def probe(self, key: int, size: int, seeds: Ints, advance: Advance | None = None) -> Int64s:
        """Like `draw`, but the sets end at `seeds`, and nothing is kept."""
        roles = self._spaces[0].marks.astype(np.uint8)
        for space in self._spaces:
            space.marks[:] = 0
            space.marks[seeds] = SEEDED
        totals = self._draw(key, size, advance, keep=False)
        for space in self._spaces:
            space.marks[:] = roles
        return totals

    def counts(self) -> UInt32s:
        """In how many sets each user is, leaving out the hits."""
        counts = self._spaces[0].counts.copy()
        for space in self._spaces[1:]:
            counts += space.counts
        return counts

    def sets_among(self, users: UInt8s) -> UInt32s:
        """The sets that have two or more of `users`, without their other members."""
        blocks = self._restricted(self._unpacked(users), in_place=False)
        return np.concatenate([np.empty(0, np.uint32), *blocks])

    def covered_by_stage(self, users: Ints, stages: list[Ints]) -> UInt32s:
        """For each group of seeds in turn, how many stored sets of each of `users` it covers."""
        position, stage = self._positions(users), np.full(self._sampler.users, 255, np.uint8)
        for number, seeds in enumerate(stages):
            stage[seeds] = number
        tables = np.zeros((len(self._spaces), len(stages), len(users) + 1), np.uint32)
        self._for_each_block(
            lambda thread, i: tally_by_stage(self._blocks[i], position, stage, tables[thread])
        )
        return tables.sum(axis=0, dtype=np.uint32)[:, 1:]

    def thin_sets(self, users: Ints, seeds: Ints, too_many: int) -> ThinSets:
        """The sets among `users` that have fewer than `too_many` of the `seeds`."""
        position, is_seed = self._positions(users), np.zeros(len(users) + 1, bool)
        is_seed[position[seeds]] = True
        tallies = np.zeros((len(self._spaces), len(users) + 1), np.uint32)
        blocks, crowded = list(self._blocks), [0] * len(self._blocks)

        def thin_block(thread: int, index: int) -> None:
            out = self._spaces[thread].out
            written, crowded[index] = thinly_covered(
                blocks[index], position, is_seed, too_many, tallies[thread], out
            )
            blocks[index] = out[:written].copy()

        self._for_each_block(thin_block)
        return ThinSets(blocks, sum(crowded), tallies.sum(axis=0, dtype=np.int64)[1:])

    def _unpacked(self, bits: UInt8s) -> Mask:
        return np.unpackbits(bits, count=self._sampler.users).view(bool)

    def _draw(self, key: int, size: int, advance: Advance | None, keep: bool) -> Int64s:
        sampler = self._sampler
        results = [(0, 0, 0)]

        def draw_some(thread: int, first: int, last: int) -> int:
            space = self._spaces[thread]
            reached, written, hits, visits = draw_sets(sampler, key, size, first, last, keep, space)
            if written:
                self._blocks.append(space.out[:written].copy())
            results.append((written, hits, visits))
            return reached

        first, last = self._shard.part(size)
        threads = len(self._spaces)
        run_in_threads(draw_some, first, last, threads, piece=self._piece, advance=advance)
        totals = np.sum(results, axis=0)
        # Start the next batch with pieces that are worth a call and a thread.
        self._piece = max(1, int(_WORTH_A_THREAD * (last - first) // max(1, totals[2])))
        return totals

    def _positions(self, users: Ints) -> UInt32s:
        position = np.zeros(self._sampler.users, np.uint32)
        position[users] = np.arange(1, len(users) + 1)
        return position

    def _restricted(self, keep: Mask, in_place: bool) -> list[UInt32s]:
        blocks = self._blocks if in_place else list(self._blocks)

        def restrict_block(thread: int, index: int) -> None:
            out = self._spaces[thread].out
            blocks[index] = out[: restrict(blocks[index], keep, out)].copy()

        self._for_each_block(restrict_block)
        return [block for block in blocks if len(block)]

    def _for_each_block(self, work: Callable[[int, int], None]) -> None:
        """Call `work(thread, index)` for each of the stored blocks."""

        def work_on_some(thread: int, first: int, last: int) -> None:
            for index in range(first, last):
                work(thread, index)

        large = sum(map(len, self._blocks)) > 10 * _WORTH_A_THREAD
        run_in_threads(work_on_some, 0, len(self._blocks), len(self._spaces) if large else 1)
