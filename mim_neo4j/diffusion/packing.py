"""Pack a process into records (see `records`), against or along the direction of influence."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, assert_never

import numpy as np

from mim_neo4j.arrays import Floats, Int64s, Ints, Mask, UInt32s
from mim_neo4j.diffusion import records
from mim_neo4j.diffusion.compiling import kernel
from mim_neo4j.diffusion.process import DiffusionLayer, Process
from mim_neo4j.diffusion.threads import run_in_threads
from mim_neo4j.network.edges import run_starts
from mim_neo4j.network.models import Mechanism

FULL_LOAD = 1 << 30  # a weight of 1, in the whole-numbered units of a load
DRAWN = 0  # in place of a threshold: each world draws its own, from 1 to FULL_LOAD

_LEAST_MERGED_LAYERS = 3
_FEW_EDGES = 10_000_000  # a sorted copy of so many may be held while packing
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


def pack_reverse(process: Process, threads: int) -> ReverseGraph:
    """Every layer must have a live-edge form."""
    assert process.live_edge
    makers: list[Callable[[], _Writer]] = []
    layers = process.in_draw_order
    merged, merged_edges = _merged_in_edges(process.size, layers)
    for index, layer in enumerate(layers):
        edges = layer.target, layer.source, layer.weight
        if layer.mechanism is Mechanism.REPEATED_TRIES:
            makers.append(partial(_tries_writer, edges, index, layer.recovery))
        elif layer.mechanism is Mechanism.INDEPENDENT_EDGES:
            makers.append(partial(_live_edge_writer, edges, index, True, threads, merged))
        else:
            makers.append(partial(_live_edge_writer, edges, index, False, threads))
    if len(merged):
        makers.append(partial(_live_edge_writer, merged_edges, 0, True, threads))
    return ReverseGraph(*_pack(process.size, makers))


def _merged_in_edges(size: int, layers: list[DiffusionLayer]) -> tuple[Mask, Any]:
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
    order = np.argsort(target, kind="stable")
    return merged, (target[order], source[order], weight[order])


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

    def make_some(thread: int, first: int, last: int) -> None:
        for make in kept[first:last]:
            make()

    run_in_threads(make_some, 0, len(kept), threads)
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


def _live_edge_writer(
    edges: tuple[Any, Any, Any],
    index: int,
    independent: bool,
    threads: int,
    skipped: Mask = _NOBODY,
) -> _Writer:
    """`edges` are the first three fields of `records.LayerEdges`."""
    owner = edges[0]

    def write(cursor: Int64s, words: UInt32s) -> None:
        def write_some(thread: int, first: int, last: int) -> None:
            # Move both ends to where an owner's edges begin.
            low, high = (
                np.searchsorted(owner, owner[end]) if end < len(owner) else end
                for end in (first, last)
            )
            size = high - low
            records.write_live_edge_groups(
                records.LayerEdges(
                    owner[low:high],
                    edges[1][low:high],
                    edges[2][low:high],
                    index,
                    independent,
                    skipped,
                ),
                cursor,
                words,
                records.AliasScratch(
                    np.empty(size, np.int32), np.empty(size), np.empty(size, np.int32)
                ),
            )

        run_in_threads(write_some, 0, len(owner), threads, piece=1 << 16)

    return write


def _tries_writer(edges: tuple[Any, Any, Any], index: int, recovery: float) -> _Writer:
    owner, other, weight = edges
    entries = _columns(other, np.rint(weight * records.CERTAIN))
    tag, parameter = (
        index << records.LAYER_SHIFT | records.TRIES,
        math.ceil(recovery * records.CERTAIN),
    )
    return partial(records.write_column_groups, owner, entries, tag, parameter)


def _forward_writer(layer: DiffusionLayer, index: int, first_slot: int, threads: int) -> _Writer:
    order = np.empty(len(layer.source), np.int64)
    _counting_sort(layer.source, np.cumsum(np.bincount(layer.source)), order)
    owner = layer.source[order].astype(np.int32, copy=False)
    match layer.mechanism:
        case Mechanism.INDEPENDENT_EDGES:
            edges = owner, layer.target[order], layer.weight[order]
            return _live_edge_writer(edges, index, True, threads)
        case Mechanism.REPEATED_TRIES:
            edges = owner, layer.target[order], layer.weight[order]
            return _tries_writer(edges, index, layer.recovery)
        case Mechanism.ONE_EDGE:
            # A target's in-edges get slices that lie end to end, so a draw makes at most one live.
            width = np.rint(layer.weight * records.CERTAIN).astype(np.int64)
            low = np.cumsum(width) - width
            low -= low[run_starts(layer.target)][_run_numbers(layer.target)]
            kind, entries = records.SLICES, _columns(layer.target, low, width)
        case Mechanism.DRAWN_THRESHOLD | Mechanism.FIXED_THRESHOLD:
            slots = first_slot + _run_numbers(layer.target)
            kind = records.LOADS
            entries = _columns(layer.target, slots, *_whole_weights_and_thresholds(layer))
        case Mechanism.PYTHON:
            raise ValueError("A model written in Python has no records.")
        case _:
            assert_never(layer.mechanism)
    tag = index << records.LAYER_SHIFT | kind
    return partial(records.write_column_groups, owner, entries.take(order, axis=0), tag, 0)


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


@kernel
def _counting_sort(keys: Ints, ends: Int64s, order: Int64s) -> None:
    """Fill `order` with the positions that sort `keys` stably.

    `ends` holds the running totals of the keys' counts, and is overwritten.
    """
    for position in range(len(keys) - 1, -1, -1):
        ends[keys[position]] -= 1
        order[ends[keys[position]]] = position
