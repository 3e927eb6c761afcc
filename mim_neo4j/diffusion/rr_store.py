"""One worker's shard of the RR sets. It draws them, keeps them, and hands over what greedy needs.

Most of a set is never stored. Only users who can still become seeds are kept, and a set with fewer
than two of those is fully described by the users' counts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mim_neo4j.arrays import Int64s, Ints, Mask, UInt8s, UInt32s
from mim_neo4j.diffusion.backend import Shard
from mim_neo4j.diffusion.buffers import Slabs, row_for_each
from mim_neo4j.diffusion.reverse import (
    SEEDED,
    SENTINEL,
    STORED,
    WATCHED,
    Sampler,
    Workspace,
    carry_tallies,
    draw_sets,
)
from mim_neo4j.diffusion.stored_sets import restrict, tally_by_stage, thinly_covered
from mim_neo4j.diffusion.threads import for_each, run_in_threads
from mim_neo4j.progress import Advance

_WORTH_A_THREAD = 10_000  # users visited
_MANY_USERS = 150_000  # it pays to share out the filling of arrays with so many
_NO_WORDS = np.empty(0, np.uint32)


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
        self._sets = Slabs()
        self._ending: Ints = np.empty(0, np.int64)  # the seeded users and the sentinels
        self._has_tallies = False
        self._piece = self._first_piece = max(1, _WORTH_A_THREAD // (1 + sampler.users // 8))

    def clear(self) -> None:
        """Forget all sets."""
        self._sets, self._piece = Slabs(), self._first_piece
        self._carry_tallies()
        self._for_each_space(lambda space: space.counts.fill(0))

    def assign(self, stored: UInt8s, seeded: Ints, sentinels: Ints, watched: Ints) -> int:
        """Keep only the `stored` users, and end new sets at the `seeded` ones.

        Returns the words that remain stored.
        """
        keep = self._unpacked(stored)
        blocks, self._sets = self._sets.blocks, Slabs()
        self._ending = np.append(seeded, sentinels)

        def restrict_block(thread: int, index: int) -> None:
            self._sets.add(self._restricted(thread, blocks[index], keep))
            blocks[index] = _NO_WORDS  # so that the old slabs are freed as the new ones fill

        def give_roles(space: Workspace) -> None:
            np.multiply(keep, np.uint64(STORED), out=space.marks)
            space.marks[seeded], space.marks[sentinels] = SEEDED, SENTINEL
            space.marks[watched] |= np.uint64(WATCHED)
            space.watching[0] = len(watched) > 0

        for_each(restrict_block, len(blocks), len(self._spaces))
        self._carry_tallies()
        self._for_each_space(give_roles)
        return self._sets.words

    def draw(self, key: int, size: int, advance: Advance | None = None) -> Int64s:
        """Add this shard's part of a batch. Returns its new words, hits, cut sets and visits."""
        self._has_tallies = True
        return self._draw(key, size, advance, keep=True)

    def probe(self, key: int, size: int, seeds: Ints, advance: Advance | None = None) -> Int64s:
        """Like `draw`, but the sets end at `seeds`, and nothing is kept."""
        self._carry_tallies()
        changed = np.append(self._ending, seeds)
        roles = self._spaces[0].marks[changed]
        for space in self._spaces:
            space.marks[changed] = 0
            space.marks[seeds] = SEEDED
        totals = self._draw(key, size, advance, keep=False)
        for space in self._spaces:
            space.marks[changed] = roles
        return totals

    def counts(self) -> UInt32s:
        """In how many sets each user is, leaving out the hits."""
        self._carry_tallies()
        counts = self._spaces[0].counts.copy()
        for space in self._spaces[1:]:
            counts += space.counts
        return counts

    def sets_among(self, users: UInt8s) -> UInt32s:
        """The sets that have two or more of `users`, without their other members."""
        keep, kept = self._unpacked(users), Slabs(self._sets.words, block_words=self._sets.words)
        self._for_each_block(lambda thread, block: kept.add(self._restricted(thread, block, keep)))
        return kept.blocks[0] if kept.blocks else _NO_WORDS

    def covered_by_stage(self, users: Ints, stages: list[Ints]) -> UInt32s:
        """For each group of seeds in turn, how many stored sets of each of `users` it covers."""
        position, stage = self._positions(users), np.full(self._sampler.users, 255, np.uint8)
        for number, seeds in enumerate(stages):
            stage[seeds] = number
        tables = np.zeros((len(self._spaces), len(stages), len(users) + 1), np.uint32)
        self._for_each_block(
            lambda thread, block: tally_by_stage(block, position, stage, tables[thread])
        )
        return tables.sum(axis=0, dtype=np.uint32)[:, 1:]

    def thin_sets(self, users: Ints, seeds: Ints, too_many: int) -> ThinSets:
        """The sets among `users` that have fewer than `too_many` of the `seeds`."""
        position, is_seed = self._positions(users), np.zeros(len(users) + 1, bool)
        is_seed[position[seeds]] = True
        tallies = row_for_each(len(self._spaces), len(users) + 1, np.uint32)
        thin, crowded = Slabs(), []

        def thin_block(thread: int, block: UInt32s) -> None:
            out = self._spaces[thread].out
            written, left_out = thinly_covered(
                block, position, is_seed, too_many, tallies[thread], out
            )
            thin.add(out[:written])
            crowded.append(left_out)

        self._for_each_block(thin_block)
        return ThinSets(thin.blocks, sum(crowded), tallies.sum(axis=0, dtype=np.int64)[1:])

    def _carry_tallies(self) -> None:
        """Bring the counts up to date, and leave only roles in the marks."""
        if self._has_tallies:
            self._for_each_space(lambda space: carry_tallies(space.marks, space.counts))
            self._has_tallies = False

    def _unpacked(self, bits: UInt8s) -> Mask:
        return np.unpackbits(bits, count=self._sampler.users).view(bool)

    def _draw(self, key: int, size: int, advance: Advance | None, keep: bool) -> Int64s:
        sampler = self._sampler
        results = [[0, 0, 0, 0]]

        def draw_some(thread: int, first: int, last: int) -> int:
            space = self._spaces[thread]
            reached, *totals = draw_sets(sampler, key, size, first, last, keep, space)
            self._sets.add(space.out[: totals[0]])
            results.append(totals)
            return reached

        first, last = self._shard.part(size)
        threads = len(self._spaces)
        run_in_threads(draw_some, first, last, threads, piece=self._piece, advance=advance)
        totals = np.sum(results, axis=0)
        # Start the next batch with pieces that are worth a call and a thread.
        self._piece = max(1, int(_WORTH_A_THREAD * (last - first) // max(1, totals[-1])))
        return totals

    def _positions(self, users: Ints) -> UInt32s:
        position = np.zeros(self._sampler.users, np.uint32)
        position[users] = np.arange(1, len(users) + 1)
        return position

    def _restricted(self, thread: int, block: UInt32s, keep: Mask) -> UInt32s:
        """One block with only the users to `keep`. It lies in the thread's scratch."""
        out = self._spaces[thread].out
        return out[: restrict(block, keep, out)]

    def _for_each_space(self, work: Callable[[Workspace], object]) -> None:
        large = self._sampler.users > _MANY_USERS
        for_each(
            lambda _, i: work(self._spaces[i]), len(self._spaces), len(self._spaces) if large else 1
        )

    def _for_each_block(self, work: Callable[[int, UInt32s], object]) -> None:
        """Call `work(thread, block)` for each of the stored blocks."""
        blocks = self._sets.blocks
        for_each(lambda thread, index: work(thread, blocks[index]), len(blocks), len(self._spaces))
