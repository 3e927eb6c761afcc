"""Turn a layer's rows into distinct directed edges between users."""

from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Floats, Ints

_LOW_HALF = (1 << 32) - 1


@dataclass(frozen=True, eq=False)
class Edges:
    """Sorted by target and then by source."""

    source: Ints
    target: Ints
    values: Floats | None
    merged: int  # rows that repeated another


def merge_rows(
    source: Ints, target: Ints, values: Floats | None, *, direction: str, add: bool
) -> Edges:
    """Apply `direction` to rows without loops, and merge the repeats.

    Repeated values add up if `add`; otherwise the largest stands. An undirected edge that is
    listed both ways is one edge, with the larger of the two ways' values.
    """
    rows = len(source)
    if direction == "reverse":
        source, target = target, source
    keys, values = _merge(target.astype(np.int64) << 32 | source, values, add)
    distinct = len(keys)
    if direction == "both":
        mirrored = (keys & _LOW_HALF) << 32 | keys >> 32
        twice = None if values is None else np.concatenate((values, values))
        keys, values = _merge(np.concatenate((keys, mirrored)), twice, add=False)
        distinct = len(keys) // 2
    source, target = (keys & _LOW_HALF).astype(np.int32), (keys >> 32).astype(np.int32)
    return Edges(source, target, values, rows - distinct)


def run_starts(sorted_keys: Ints) -> Ints:
    """Where each run of equal keys begins."""
    first = np.ones(len(sorted_keys), bool)
    first[1:] = sorted_keys[1:] != sorted_keys[:-1]
    return np.flatnonzero(first)


def run_totals(sorted_keys: Ints, values: Floats) -> Floats:
    """For each element, the sum of the values that share its key."""
    if not len(values):
        return values
    starts = run_starts(sorted_keys)
    return np.repeat(np.add.reduceat(values, starts), np.diff(starts, append=len(values)))


def _merge(keys: Ints, values: Floats | None, add: bool) -> tuple[Ints, Floats | None]:
    if values is None:
        keys = np.sort(keys)
        return keys[run_starts(keys)], None
    order = np.argsort(keys)
    keys, values = keys[order], values[order]
    starts = run_starts(keys)
    if len(starts) == len(keys):
        return keys, values
    if add:
        # Rounding makes a sum of three or more depend on their order, and row order must not count.
        lengths = np.diff(starts, append=len(keys))
        long = np.flatnonzero(np.repeat(lengths > 2, lengths))
        values[long] = values[long[np.lexsort((values[long], keys[long]))]]
    return keys[starts], (np.add if add else np.maximum).reduceat(values, starts)
