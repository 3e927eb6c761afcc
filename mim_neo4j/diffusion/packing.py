"""Pack a process into records (see `records`), against or along the direction of influence."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, assert_never

import numpy as np

from mim_neo4j.arrays import Floats, Int32s, Int64s, Ints, Mask, UInt32s
from mim_neo4j.diffusion import records
from mim_neo4j.diffusion.process import DiffusionLayer, Process
from mim_neo4j.diffusion.threads import for_each, run_in_threads
from mim_neo4j.network.edges import run_starts
from mim_neo4j.network.models import Mechanism

FULL_LOAD = 1 << 30  # a weight of 1, in the whole-numbered units of a load
DRAWN = 0  # in place of a threshold: each world draws its own, from 1 to FULL_LOAD

_LEAST_MERGED_LAYERS = 3
_FEW_EDGES = 10_000_000  # a sorted copy of so many may be held while packing
_WORTH_A_THREAD = 1 << 16  # edges
_NOBODY = np.empty(0, bool)

# Appends one layer's groups, given the cursors and the words; see `write_live_edge_groups`.
_Writer = Callable[[Int64s, UInt32s], None]


class ReverseGraph(NamedTuple):
    """A record of each user's in-edges."""

    start: Ints  # (users + 1,) uint32, or int64 from 2**32 words on
    words: UInt32s


class ForwardGraph(NamedTuple):
    """A record of each user's out-edges, and the in-edges of each slot.

    A slot is one user with in-edges in one layer whose mechanism adds weights up.
    """

    start: Ints  # (users + 1,) uint32, or int64 from 2**32 words on
    words: UInt32s
    slot_start: Int64s  # (slots + 1,) where each slot's rows of `slot_edges` begin
    slot_edges: UInt32s  # (edges into slots, 2): source and weight


class _OwnedEdges(NamedTuple):
    """Edges, and the order in which they go into their owners' records."""

    owner: Any  # int32, sorted
    other: Ints  # the other end
    weight: Floats
    order: UInt32s | None = None  # the rows of `other` and `weight` that match `owner`, if unsorted

    @classmethod
    def sorting(cls, owner: Ints, other: Ints, weight: Floats, threads: int) -> "_OwnedEdges":
        """Each row's number is packed below its owner, as sorting is faster than `argsort`."""
        keys = owner.astype(np.int64)
        keys <<= 32
        keys |= np.arange(len(keys), dtype=np.uint32)
        parts = [keys]
        while 2 * len(parts) <= threads and len(parts[0]) > _WORTH_A_THREAD:
            for part in parts:
                part.partition(len(part) // 2)
            parts = [half for part in parts for half in np.split(part, [len(part) // 2])]
        for_each(lambda _, i: parts[i].sort(), len(parts), threads)
        order = keys.astype(np.uint32)
        keys >>= 32
        return cls(keys.astype(np.int32), other, weight, order)

    def take(self, column: Any, rows: slice) -> Any:
        """The part of `column` that belongs to `owner[rows]`."""
        return column[rows] if self.order is None else column.take(self.order[rows], axis=0)


def pack_reverse(process: Process, threads: int) -> ReverseGraph:
    """Every layer must have a live-edge form."""
    assert process.live_edge
    makers: list[Callable[[], _Writer]] = []
    layers = process.in_draw_order
    merged, merged_edges = _merged_in_edges(process.size, layers, threads)
    for index, layer in enumerate(layers):
        edges = _OwnedEdges(layer.target, layer.source, layer.weight)
        if layer.mechanism is Mechanism.REPEATED_TRIES:
            makers.append(partial(_tries_writer, edges, index, layer.recovery, threads))
        elif layer.mechanism is Mechanism.INDEPENDENT_EDGES:
            makers.append(partial(_live_edge_writer, edges, index, True, threads, merged))
        else:
            makers.append(partial(_live_edge_writer, edges, index, False, threads))
    if len(merged):
        makers.append(partial(_live_edge_writer, merged_edges, 0, True, threads))
    return ReverseGraph(*_pack(process.size, makers))


def _merged_in_edges(size: int, layers: list[DiffusionLayer], threads: int) -> tuple[Mask, Any]:
    """The users with in-edges in several IC layers, and all those edges, sorted by target.

    An RR set does not care which layer an edge is in, and one group is drawn faster than several.
    The mask is empty if there are no such users, or if their edges would take much memory.
    """
    layers = [la for la in layers if la.mechanism is Mechanism.INDEPENDENT_EDGES and len(la.target)]
    if len(layers) < _LEAST_MERGED_LAYERS:
        return _NOBODY, None
    groups = np.zeros(size, np.int16)
    for layer in layers:
        groups[layer.target] = np.minimum(groups[layer.target] + 1, _LEAST_MERGED_LAYERS)
    merged = groups == _LEAST_MERGED_LAYERS
    rows = [np.flatnonzero(merged[layer.target]) for layer in layers]
    if not 0 < sum(map(len, rows)) <= _FEW_EDGES:
        return _NOBODY, None
    target, source, weight = (
        np.concatenate(
            [getattr(layer, name)[some] for layer, some in zip(layers, rows, strict=True)]
        )
        for name in ("target", "source", "weight")
    )
    return merged, _OwnedEdges.sorting(target, source, weight, threads)


def pack_forward(process: Process, threads: int) -> ForwardGraph:
    """No layer may have a model written in Python."""
    makers: list[Callable[[], _Writer]] = []
    slot_start: list[Int64s] = [np.zeros(1, np.int64)]
    slot_edges: list[UInt32s] = [np.zeros((0, 2), np.uint32)]
    slots = 0
    for index, layer in enumerate(process.in_draw_order):
        if not len(layer.source):
            continue
        makers.append(partial(_forward_writer, layer, index, slots, threads))
        if not layer.live_edge:
            ends = np.append(run_starts(layer.target)[1:], len(layer.target))
            slot_start.append(slot_start[-1][-1] + ends)
            slot_edges.append(_columns(layer.source, _whole_weights_and_thresholds(layer)[0]))
            slots += len(ends)
    few = sum(len(layer.source) for layer in process.layers) <= _FEW_EDGES
    start, words = _pack(process.size, _made_once(makers, threads) if few else makers)
    return ForwardGraph(start, words, np.concatenate(slot_start), np.concatenate(slot_edges))


def _made_once(makers: list[Callable[[], _Writer]], threads: int) -> list[Callable[[], _Writer]]:
    """Makers that return what `makers` have already made, side by side."""
    kept = [cache(make) for make in makers]

    for_each(lambda _, i: kept[i](), len(kept), threads)
    return list(kept)


def _pack(size: int, makers: list[Callable[[], _Writer]]) -> tuple[Ints, UInt32s]:
    """Run every layer's writer twice: once to measure the records, and once to fill them."""
    # Writers are made anew for each pass, so only one layer's sorted copy is in memory at a time.
    only = makers[0]() if len(makers) == 1 else None
    start: Any = np.zeros(size + 1, np.int64)
    for make in makers:
        (only or make())(start[1:], np.empty(0, np.uint32))
    np.cumsum(start, out=start)
    words = np.empty(start[-1] + 1, np.uint32)
    cursor, start = start, start.astype(np.uint32 if start[-1] < 1 << 32 else np.int64)
    for make in makers:
        (only or make())(cursor, words)
    return start, words


def _in_pieces(
    owner: Int32s, threads: int, write_rows: Callable[[slice, Int64s, UInt32s], None]
) -> _Writer:
    """A writer that shares out the edges among threads, and keeps each owner's together."""

    def write(cursor: Int64s, words: UInt32s) -> None:
        def write_some(thread: int, first: int, last: int) -> None:
            low, high = (
                np.searchsorted(owner, owner[end]) if end < len(owner) else end
                for end in (first, last)
            )
            write_rows(slice(low, high), cursor, words)

        run_in_threads(write_some, 0, len(owner), threads, piece=_WORTH_A_THREAD)

    return write


def _live_edge_writer(
    edges: _OwnedEdges, index: int, independent: bool, threads: int, skipped: Mask = _NOBODY
) -> _Writer:
    def write_rows(rows: slice, cursor: Int64s, words: UInt32s) -> None:
        owner, weight = edges.owner[rows], edges.take(edges.weight, rows)
        other = edges.take(edges.other, rows) if len(words) else owner  # measuring ignores it
        size = len(owner)
        records.write_live_edge_groups(
            records.LayerEdges(owner, other, weight, index, independent, skipped),
            cursor,
            words,
            records.AliasScratch(
                np.empty(size, np.int32), np.empty(size), np.empty(size, np.int32)
            ),
        )

    return _in_pieces(edges.owner, threads, write_rows)


def _column_writer(
    edges: _OwnedEdges, entries: UInt32s, tag: int, parameter: int, threads: int
) -> _Writer:
    """`entries` has a row for each edge, in the order of `edges.other`."""

    def write_rows(rows: slice, cursor: Int64s, words: UInt32s) -> None:
        some = edges.take(entries, rows) if len(words) else entries  # measuring needs its width
        records.write_column_groups(edges.owner[rows], some, tag, parameter, cursor, words)

    return _in_pieces(edges.owner, threads, write_rows)


def _tries_writer(edges: _OwnedEdges, index: int, recovery: float, threads: int) -> _Writer:
    entries = _columns(edges.other, np.rint(edges.weight * records.CERTAIN))
    tag = index << records.LAYER_SHIFT | records.TRIES
    return _column_writer(edges, entries, tag, math.ceil(recovery * records.CERTAIN), threads)


def _forward_writer(layer: DiffusionLayer, index: int, first_slot: int, threads: int) -> _Writer:
    edges = _OwnedEdges.sorting(layer.source, layer.target, layer.weight, threads)
    match layer.mechanism:
        case Mechanism.INDEPENDENT_EDGES:
            return _live_edge_writer(edges, index, True, threads)
        case Mechanism.REPEATED_TRIES:
            return _tries_writer(edges, index, layer.recovery, threads)
        case Mechanism.ONE_EDGE:
            # A target's in-edges get slices that lie end to end, so a draw makes at most one live.
            width = np.rint(layer.weight * records.CERTAIN).astype(np.int64)
            low, starts = np.cumsum(width) - width, run_starts(layer.target)
            low -= np.repeat(low[starts], np.diff(starts, append=len(low)))
            kind, entries = records.SLICES, _columns(layer.target, low, width)
        case Mechanism.DRAWN_THRESHOLD | Mechanism.FIXED_THRESHOLD:
            slots = first_slot + _run_numbers(layer.target)
            kind = records.LOADS
            entries = _columns(layer.target, slots, *_whole_weights_and_thresholds(layer))
        case Mechanism.PYTHON:
            raise ValueError("A model written in Python has no records.")
        case _:
            assert_never(layer.mechanism)
    return _column_writer(edges, entries, index << records.LAYER_SHIFT | kind, 0, threads)


def _run_numbers(sorted_keys: Ints) -> Ints:
    """For each element, the number of the run of equal keys that it is in."""
    starts = run_starts(sorted_keys)
    return np.repeat(np.arange(len(starts)), np.diff(starts, append=len(sorted_keys)))


def _whole_weights_and_thresholds(layer: DiffusionLayer) -> tuple[Floats, Floats]:
    """Each edge's weight and its target's threshold as whole numbers, whose sums are exact."""
    edges = len(layer.weight)
    if layer.threshold is None:
        return np.rint(layer.weight * FULL_LOAD), np.full(edges, float(DRAWN))
    if (layer.weight == 1).all():  # a head count
        return layer.weight, np.ceil(np.minimum(layer.threshold, FULL_LOAD) * (1 - 1e-12))
    # Rounding up lets weights that meet a threshold exactly, like ten times 0.1, activate.
    weights = np.ceil(np.minimum(layer.weight / layer.threshold, 1) * FULL_LOAD)
    return weights, np.full(edges, float(FULL_LOAD))


def _columns(*columns: Ints | Floats) -> UInt32s:
    table = np.empty((len(columns[0]), len(columns)), np.uint32)
    for index, column in enumerate(columns):
        table[:, index] = column
    return table
