"""Pack a process into records (see `records`), against or along the direction of influence."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion import records
from mim_neo4j.diffusion.compiling import kernel
from mim_neo4j.diffusion.process import Channel, Process, Rule
from mim_neo4j.diffusion.threads import share
from mim_neo4j.network.edges import run_starts

FULL_LOAD = 1 << 30  # a threshold, in the units of a load
DRAWN_NEED = 0  # in place of a need: each world draws its own, up to FULL_LOAD

# Given cursors and words, appends one layer's groups; see `records.write_draws`.
_Writer = Callable[[Ints, Ints], None]


class Reverse(NamedTuple):
    """Each user's in-edges."""

    start: Ints
    words: Ints


class Forward(NamedTuple):
    """Each user's out-edges, and the in-edges of each slot.

    A slot is one user in one layer whose rule adds up loads. Its in-edges are the rows (source,
    weight) of `feeds[feed_start[slot] : feed_start[slot + 1]]`.
    """

    start: Ints
    words: Ints
    feed_start: Ints
    feeds: Ints


def pack_reverse(process: Process, threads: int) -> Reverse:
    """Every layer must have a live-edge form."""
    makers: list[Callable[[], _Writer]] = [
        partial(
            _draws, channel.target, channel.source, channel.weight, layer, channel.rule, threads
        )
        for layer, channel in enumerate(process.in_draw_order)
    ]
    return Reverse(*_pack(process.size, makers))


def pack_forward(process: Process, threads: int) -> Forward:
    """Layers with a custom model are left out."""
    makers: list[Callable[[], _Writer]] = []
    feed_start: list[Ints] = [np.zeros(1, np.int64)]
    feeds: list[Ints] = [np.zeros((0, 2), np.uint32)]
    slots = 0
    for layer, channel in enumerate(process.in_draw_order):
        if channel.rule is Rule.CUSTOM or not len(channel.source):
            continue
        makers.append(partial(_forward_writer, channel, layer, slots, threads))
        if not channel.live_edge:
            ends = np.append(run_starts(channel.target)[1:], len(channel.target))
            feed_start.append(feed_start[-1][-1] + ends)
            feeds.append(_columns(channel.source, _loads(channel)[0]))
            slots += len(ends)
    return Forward(*_pack(process.size, makers), np.concatenate(feed_start), np.concatenate(feeds))


def _pack(size: int, makers: list[Callable[[], _Writer]]) -> tuple[Ints, Ints]:
    # Writers are made anew for each pass, so only one layer's sorted copy is in memory at a time.
    only = makers[0]() if len(makers) == 1 else None
    start = np.zeros(size + 1, np.int64)
    for make in makers:
        (only or make())(start[1:], np.empty(0, np.uint32))
    np.cumsum(start, out=start)
    words, cursor = np.empty(start[-1] + 1, np.uint32), start.copy()
    for make in makers:
        (only or make())(cursor, words)
    return start.astype(np.uint32 if start[-1] < 1 << 32 else np.int64), words


def _draws(
    owner: Ints, other: Ints, weight: Floats, layer: int, rule: Rule, threads: int
) -> _Writer:
    def write(cursor: Ints, words: Ints) -> None:
        def piece(thread: int, first: int, last: int) -> None:
            # Move both ends to where an owner's edges begin.
            low, high = (
                np.searchsorted(owner, owner[end]) if end < len(owner) else end
                for end in (first, last)
            )
            edges, most = slice(low, high), high - low
            scratch = np.empty(most, np.int32), np.empty(most), np.empty(most, np.int32)
            records.write_draws(
                owner[edges],
                other[edges],
                weight[edges],
                layer,
                rule is Rule.IC,
                cursor,
                words,
                *scratch,
            )

        share(piece, 0, len(owner), threads, piece=1 << 16)

    return write


def _forward_writer(channel: Channel, layer: int, first_slot: int, threads: int) -> _Writer:
    order = np.empty(len(channel.source), np.int64)
    _order_by(channel.source, np.cumsum(np.bincount(channel.source)), order)
    owner = channel.source[order]
    if channel.rule is Rule.IC:
        return _draws(owner, channel.target[order], channel.weight[order], layer, Rule.IC, threads)
    starts = run_starts(channel.target)
    slot = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    if channel.rule is Rule.LT:
        # A target's in-edges get slices that lie end to end, so one draw makes at most one live.
        width = np.rint(channel.weight * records.CERTAIN).astype(np.int64)
        low = np.cumsum(width) - width
        kind, entries = records.SLICES, _columns(channel.target, low - low[starts][slot], width)
    else:
        kind, entries = records.LOADS, _columns(channel.target, first_slot + slot, *_loads(channel))
    header = layer << records.LAYER_SHIFT | kind
    return partial(records.write_plain, owner, entries.take(order, axis=0), header)


def _loads(channel: Channel) -> tuple[Floats, Floats]:
    """Each edge's load and its target's need, as whole numbers, whose sums are exact."""
    edges = len(channel.weight)
    if channel.need is None:
        return np.rint(channel.weight * FULL_LOAD), np.full(edges, float(DRAWN_NEED))
    if channel.rule is Rule.MAJORITY:
        return np.ones(edges), channel.need
    # Rounding up lets weights that meet a threshold exactly, like ten times 0.1, activate.
    loads = np.ceil(np.minimum(channel.weight / channel.need, 1) * FULL_LOAD)
    return loads, np.full(edges, float(FULL_LOAD))


def _columns(*columns: Ints | Floats) -> Ints:
    table = np.empty((len(columns[0]), len(columns)), np.uint32)
    for index, column in enumerate(columns):
        table[:, index] = column
    return table


@kernel
def _order_by(keys: Ints, ends: Ints, order: Ints) -> None:
    """A stable counting sort. `ends` holds the running totals of the keys' counts; it is spent."""
    for position in range(len(keys) - 1, -1, -1):
        ends[keys[position]] -= 1
        order[ends[keys[position]]] = position
