"""Kernels that pass once over a block of stored RR sets.

A block is a uint32 array of users' numbers, set after set. The last word of a set also has `LAST`.
`position`, of shape (users,), is 0 for users who are of no interest, and counts the others from 1.
"""

import numpy as np

from mim_neo4j.arrays import Int32s, Int64s, Mask, UInt8s, UInt32s
from mim_neo4j.diffusion.compiling import kernel
from mim_neo4j.diffusion.reverse import LAST, MEMBER

UNIT = 1 << 16  # stands for 1 in `dual_step`


@kernel
def restrict(block: UInt32s, keep: Mask, out: UInt32s) -> int:
    """Copy the kept members of the sets that have two or more. Returns the words written.

    Each word is written first and only sometimes kept, as a branch could not be predicted.
    """
    # The first pass marks the first kept member of each set, and the second turns that into LAST.
    kept, is_first = np.uint64(0), np.uint32(LAST)
    for word in block:
        user = np.uint32(word & MEMBER)
        out[kept] = user | is_first
        is_kept = np.uint32(keep[user])
        kept += is_kept
        is_first = np.uint32((is_first & (is_kept - np.uint32(1)) | word) & LAST)
    out[kept] = LAST
    written = np.uint64(0)
    for at in range(kept):
        word, following = out[at], out[at + np.uint64(1)]
        out[written] = word & MEMBER | following & LAST
        written += np.uint64(word & following < LAST)
    return int(written)


@kernel
def tally_by_stage(block: UInt32s, position: UInt32s, stage: UInt8s, table: UInt32s) -> None:
    """Add 1 to `table[s, position[u]]` for each member u of a set whose lowest stage is s.

    `stage` has the shape (users,). Sets whose lowest stage has no row are passed over.
    """
    start, lowest = 0, 255
    for end, word in enumerate(block):
        lowest = min(lowest, stage[np.uint64(word & MEMBER)])
        if word >= LAST:
            if lowest < len(table):
                row = table[lowest]
                for member in block[start : end + 1]:
                    row[position[np.uint64(member & MEMBER)]] += 1
            start, lowest = end + 1, 255


@kernel
def thinly_covered(
    block: UInt32s, position: UInt32s, is_seed: Mask, too_many: int, tally: UInt32s, out: UInt32s
) -> tuple[int, int]:
    """Copy the sets with fewer than `too_many` seeds to `out`, naming members by `position` - 1.

    Members without a position are left out, and so are sets with fewer than two others. `tally`,
    by position, counts the sets that were copied or had too many seeds. `is_seed` is by position
    too. Returns the words written, and the number of sets that had too many seeds.
    """
    written = kept = seeds = crowded = 0
    for word in block:
        place = position[np.uint64(word & MEMBER)]
        out[np.uint64(kept)] = place - 1
        kept, seeds = kept + (place > 0), seeds + is_seed[place]
        if word >= LAST:
            if kept > written + 1:
                for member in out[written:kept]:
                    tally[member + np.uint32(1)] += 1
                if seeds < too_many:
                    out[kept - 1] |= LAST
                    written = kept
                else:
                    crowded += 1
            kept, seeds = written, 0
    return written, crowded


@kernel
def dual_step(block: UInt32s, x: Int32s, y: Int32s, step: int, sums: Int64s, scores: Int64s) -> int:
    """One step on the dual of the coverage LP. Returns the sum of the new `y`.

    Each set's `y` moves by `step` times what its members' `x` lack to 1, and is kept from 0 to 1.
    It is then added to the `scores` of its members. `x` and `scores` have the shape (users,), and
    `y` and the scratch `sums` the shape (sets + 1,). `x`, `y` and `step` are in `UNIT`s.
    """
    # A set's end is never tested with a branch, since that could not be predicted.
    sets, running = np.uint64(0), 0
    for word in block:
        running += x[np.uint64(word & MEMBER)]
        sums[sets] = running
        sets += np.uint64(word >= LAST)
    total = before = 0
    for number in range(sets):
        lack, before = UNIT - (sums[number] - before), sums[number]
        y[number] = min(max(y[number] + lack * step // UNIT, 0), UNIT)
        total += y[number]
    sets = np.uint64(0)
    for word in block:
        scores[np.uint64(word & MEMBER)] += y[sets]
        sets += np.uint64(word >= LAST)
    return total
