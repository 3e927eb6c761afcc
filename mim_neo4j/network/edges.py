"""Turn a layer's rows into distinct directed edges between users."""

from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Floats, Ints, Mask

_LOW_HALF = (1 << 32) - 1


@dataclass(frozen=True, eq=False)
class Edges:
    """Distinct directed edges, sorted by target and then by source."""

    source: Ints
    target: Ints
    values: Floats | None
    merged: int  # rows that repeated another
    rows: Ints | None  # for each edge, one of the rows that gave it; None if rows run both ways


def merge_rows(
    source: Ints, target: Ints, values: Floats | None, *, direction: str, add: bool
) -> Edges:
    """Apply `direction` to rows without loops, and merge repeated rows.

    The values of repeated rows are summed if `add`; otherwise the largest is kept. An undirected
    edge that is listed in both directions becomes one edge, with the larger of the two values.
    """
    rows = len(source)
    if direction == "reverse":
        source, target = target, source
    both = direction == "both"
    keys, values, origins = _merge(target.astype(np.int64) << 32 | source, values, add, not both)
    distinct = len(keys)
    if both:
        mirrored = (keys & _LOW_HALF) << 32 | keys >> 32
        twice = None if values is None else np.concatenate((values, values))
        keys, values, _ = _merge(np.concatenate((keys, mirrored)), twice, add=False, trace=False)
        distinct = len(keys) // 2
    source, target = (keys & _LOW_HALF).astype(np.int32), (keys >> 32).astype(np.int32)
    return Edges(source, target, values, rows - distinct, origins)


def run_starts(sorted_keys: Ints) -> Ints:
    """Where each run of equal keys begins."""
    return np.flatnonzero(_begins_a_run(sorted_keys))


def _begins_a_run(sorted_keys: Ints) -> Mask:
    first = np.ones(len(sorted_keys), bool)
    first[1:] = sorted_keys[1:] != sorted_keys[:-1]
    return first


def run_totals(sorted_keys: Ints, values: Floats) -> Floats:
    """For each element, the sum of the values that share its key."""
    if not len(values):
        return values
    starts = run_starts(sorted_keys)
    return np.repeat(np.add.reduceat(values, starts), np.diff(starts, append=len(values)))


def _merge(
    keys: Ints, values: Floats | None, add: bool, trace: bool
) -> tuple[Ints, Floats | None, Ints | None]:
    """The distinct keys in order, their merged values, and if `trace` a position of each."""
    if values is None and not trace:
        keys = np.sort(keys)
        return keys[run_starts(keys)], None, None
    keys, order = _sort(keys)
    values = None if values is None else values.take(order)
    first = _begins_a_run(keys)
    if first.all():
        return keys, values, order if trace else None
    if values is not None:
        repeated = np.flatnonzero(~(first & np.roll(first, -1)))
        starts, shared = np.flatnonzero(first[repeated]), values[repeated]
        if add:
            # A floating-point sum depends on its order, and row order must not change the result.
            shared = shared[np.lexsort((shared, keys[repeated]))]
        values[repeated[starts]] = (np.add if add else np.maximum).reduceat(shared, starts)
        values = values[first]
    return keys[first], values, order[first] if trace else None


def _sort(keys: Ints) -> tuple[Ints, Ints]:
    """The sorted keys, and the permutation that sorts them.

    Sorting numbers is several times faster than `argsort`. So if 64 bits suffice, each row's number
    is packed into the bits below its target and source.
    """
    ends = int(np.bitwise_or.reduce(keys))
    end_bits, row_bits = (ends >> 32 | ends & _LOW_HALF).bit_length(), len(keys).bit_length()
    if 2 * end_bits + row_bits > 64:
        order = np.argsort(keys)
        return keys[order], order
    packed = keys >> 32
    packed <<= end_bits
    packed |= keys & _LOW_HALF
    packed <<= row_bits
    packed |= np.arange(len(keys))
    packed.view(np.uint64).sort()
    # Unpacking reads memory in order, which `keys[order]` would not.
    keys = (packed.view(np.uint64) >> np.uint64(row_bits)).view(np.int64)
    targets = keys >> end_bits
    targets <<= 32
    keys &= (1 << end_bits) - 1
    keys |= targets
    return keys, np.bitwise_and(packed, (1 << row_bits) - 1, out=packed)
