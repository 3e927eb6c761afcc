"""One worker's share of the RR sets: it draws them, keeps them, and answers with counts.

Most of a set is never stored. Only users who can still become seeds are kept, and a set with fewer
than two of those is fully described by the users' counts.
"""

import numpy as np

from mim_neo4j.arrays import Ints, Mask
from mim_neo4j.diffusion.backend import Shard
from mim_neo4j.diffusion.compiling import kernel
from mim_neo4j.diffusion.reverse import (
    LAST,
    SEEDED,
    SETS_AT_ONCE,
    STORED,
    Sampler,
    Workspace,
    draw_sets,
)
from mim_neo4j.diffusion.threads import run_in_threads
from mim_neo4j.progress import Advance

_USER = LAST - 1
_NO_WORDS = np.empty(0, np.uint32)
_WORTH_A_THREAD = 20_000  # users visited, or words copied


class RRStore:
    def __init__(self, sampler: Sampler, shard: Shard) -> None:
        self._sampler, self._shard = sampler, shard
        self._spaces = [Workspace.make(sampler) for _ in range(shard.threads)]
        self._blocks: list[Ints] = []
        self._piece = SETS_AT_ONCE

    def assign(self, stored: Ints, seeded: Ints) -> int:
        """Keep only the `stored` users, a packed bit mask, and end new sets at `seeded` ones.

        Returns the words that remain stored.
        """
        role: Ints = np.unpackbits(stored.view(np.uint8), count=self._sampler.users) * np.uint8(
            STORED
        )
        if self._blocks:
            self._blocks = self._restricted(role.astype(bool), in_place=True)
        role[seeded] = SEEDED
        for space in self._spaces:
            space.marks[:] = role
        return sum(map(len, self._blocks))

    def draw(self, key: int, size: int, advance: Advance | None = None) -> Ints:
        """Add this worker's part of a batch. Returns its new words, hits and users visited."""
        return self._draw(key, size, advance, keep=True)

    def hits(self, key: int, size: int, seeds: Ints, advance: Advance | None = None) -> int:
        """How many sets of this worker's part of a batch meet `seeds`. Nothing is kept."""
        roles = self._spaces[0].marks.astype(np.uint8)
        for space in self._spaces:
            space.marks[:] = 0
            space.marks[seeds] = SEEDED
        hits = self._draw(key, size, advance, keep=False)[1]
        for space in self._spaces:
            space.marks[:] = roles
        return int(hits)

    def counts(self) -> Ints:
        """In how many sets each user is, leaving out the hits."""
        return sum((space.counts for space in self._spaces[1:]), self._spaces[0].counts.copy())

    def index(self, shortlist: Ints) -> None:
        """Prepare `cover` for the sorted `shortlist`. Its users are then named by position."""
        self._sets = self._set_starts = _NO_WORDS
        listed = np.zeros(self._sampler.users, bool)
        listed[shortlist] = True
        self._sets = np.concatenate([_NO_WORDS, *self._restricted(listed, in_place=False)])
        position = np.empty(self._sampler.users, np.uint32)
        position[shortlist] = np.arange(len(shortlist))
        self._first_set = np.zeros(len(shortlist) + 1, np.int64)
        self._set_starts = np.empty(len(self._sets), np.uint32)
        _index(self._sets, position, self._first_set, self._set_starts)

    def cover(self, picks: Ints, afresh: bool) -> Ints:
        """Cover the sets of `picks`, after uncovering all if `afresh`.

        Returns how many stored sets each shortlisted user loses by that.
        """
        if afresh:
            self._covered = np.zeros(len(self._sets), bool)
        lost = np.zeros(len(self._first_set) - 1, np.uint32)
        _cover(self._sets, self._first_set, self._set_starts, picks, self._covered, lost)
        return lost

    def repeats(self, picks: Ints) -> int:
        """By how much the counts of `picks` add to more than the sets that they cover."""
        covered = np.zeros(len(self._sets), bool)
        return _repeats(self._first_set, self._set_starts, picks, covered)

    def _draw(self, key: int, size: int, advance: Advance | None, keep: bool) -> Ints:
        sampler = self._sampler
        results = [(0, 0, 0)]

        def piece(thread: int, first: int, last: int) -> int:
            space = self._spaces[thread]
            reached, written, hits, visits = draw_sets(sampler, key, size, first, last, keep, space)
            if written:
                self._blocks.append(space.out[:written].copy())
            results.append((written, hits, visits))
            return reached

        first, last = self._shard.part(size)
        run_in_threads(piece, first, last, len(self._spaces), piece=self._piece, advance=advance)
        totals = np.sum(results, axis=0)
        # Start the next batch with pieces that are worth a call and a thread.
        self._piece = max(SETS_AT_ONCE, int(_WORTH_A_THREAD * (last - first) // max(1, totals[2])))
        return totals

    def _restricted(self, keep: Mask, in_place: bool) -> list[Ints]:
        blocks = self._blocks if in_place else list(self._blocks)

        def piece(thread: int, first: int, last: int) -> None:
            out = self._spaces[thread].out
            for index in range(first, last):
                blocks[index] = out[: _restrict(blocks[index], keep, out)].copy()

        large = sum(map(len, blocks)) > 10 * _WORTH_A_THREAD
        run_in_threads(piece, 0, len(blocks), len(self._spaces) if large else 1)
        return [block for block in blocks if len(block)]


@kernel
def _restrict(sets: Ints, keep: Mask, out: Ints) -> int:
    """Copy the kept members of the sets that have two or more. Returns the words written."""
    written = kept = 0
    for word in sets:
        user = word & _USER
        out[np.uint64(kept)] = user
        kept += keep[np.uint64(user)]
        ends = word >= LAST
        stays = ends & (kept > written + 1)
        out[np.uint64(max(kept - 1, 0))] |= LAST * stays
        written = kept if stays else written
        kept = written if ends else kept
    return written


@kernel
def _index(sets: Ints, position: Ints, first_set: Ints, set_starts: Ints) -> None:
    """Rename the members of `sets` by `position`, and list where each one's sets begin."""
    for at in range(len(sets)):
        member = position[np.uint64(sets[at] & _USER)]
        sets[at] = member | (sets[at] & LAST)
        first_set[member + 1] += 1
    total = 0
    for member in range(1, len(first_set)):
        total, first_set[member] = total + first_set[member], total
    set_start = 0
    for at in range(len(sets)):
        after = np.uint64((sets[at] & _USER) + 1)
        set_starts[np.uint64(first_set[after])] = set_start
        first_set[after] += 1
        set_start = at + 1 if sets[at] >= LAST else set_start


@kernel
def _cover(
    sets: Ints, first_set: Ints, set_starts: Ints, picks: Ints, covered: Mask, lost: Ints
) -> None:
    for pick in picks:
        for set_start in set_starts[first_set[pick] : first_set[pick + 1]]:
            if not covered[set_start]:
                covered[set_start] = True
                for word in sets[set_start:]:
                    lost[np.uint64(word & _USER)] += 1
                    if word >= LAST:
                        break


@kernel
def _repeats(first_set: Ints, set_starts: Ints, picks: Ints, covered: Mask) -> int:
    repeats = 0
    for pick in picks:
        for set_start in set_starts[first_set[pick] : first_set[pick + 1]]:
            repeats += covered[set_start]
            covered[set_start] = True
    return repeats
