"""Forward cascades that can be extended and taken back, for every built-in model.

A world is a key: each coin and threshold in it is a function of the key and the user, so a world
answers the same way whatever the seeds, and in whatever order they come. Its state is

- `fuel[user]`: 0 if inactive, else one more than the hops that the user's influence may still
  travel. Without a hop limit it is 2 for all active users.
- `load[slot]`: the weight of the slot's in-neighbours who have fuel to pass on.

Adding seeds visits only the users whose fuel rises, and logs them so that it can be undone.
"""

from typing import Any, NamedTuple

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.compiling import ZERO, inlined, kernel, prefetch
from mim_neo4j.diffusion.packing import DRAWN_NEED, Forward
from mim_neo4j.diffusion.records import (
    COINS,
    DARTS,
    EVEN,
    HEADER,
    KIND,
    LAYER_SHIFT,
    LOADS,
    ROUND,
    SLICES,
    aim,
    fade,
    landing,
)
from mim_neo4j.diffusion.streams import STEP, Bits, keyed, mix, top31

_LAYER_BITS = 28
_AHEAD = 6  # how far down the log to prefetch
_ONE, _TWO = np.uint64(1), np.uint64(2)


class Scratch(NamedTuple):
    """One thread's buffers."""

    log: Ints  # users whose fuel rose, in order; also the queue
    was: Ints  # the fuel that each had before
    due: Ints  # per user: the fuel that they will get later in this push, else 0
    waiting: Ints  # the users with something due
    found: Ints  # layer << 32 | user, for each edge that has just carried influence


@kernel
def push(
    graph: Forward,
    world: Bits,
    seeds: Ints,
    max_hops: int,
    fuel: Ints,
    load: Ints,
    scratch: Scratch,
    top: int,
    carrier: Ints | None,
) -> int:
    """Activate `seeds` in `world`, logging from `top` on. Returns the log's new top.

    `max_hops` is -1 for no limit. The log needs room for one more entry than there are users.
    With `carrier`, which needs a hop limit and a state with no one active, its low bits then
    give the layer that activated each user; among layers that tie, a random one.
    """
    log, due, waiting, found = scratch.log, scratch.due, scratch.waiting, scratch.found
    limited = max_hops >= 0
    level = max_hops + 1 if limited else 2
    head, pending = top, 0
    for seed in seeds:
        top = _raise(seed, level, fuel, scratch, top)
    while level > 1 and (head < top or pending):
        given, level_end = level - limited, top
        while head < level_end:
            drawn = np.uint64(0)
            while head < level_end and drawn < ROUND:
                if head + _AHEAD < top:
                    record = graph.start[log[np.uint64(head + _AHEAD)]]
                    prefetch(graph.words, record)
                    prefetch(graph.words, record + 16)
                timed = limited and carrier is None
                drawn, pending = _fire(
                    graph, world, head, given, timed, fuel, load, scratch, drawn, pending
                )
                head += 1
            for draw in range(drawn):
                user, layer = np.uint32(found[draw]), found[draw] >> np.uint64(32)
                prefetch(graph.start, user)
                if carrier is not None and fuel[user] <= given:
                    lot = top31(keyed(keyed(world + STEP, user), layer)) << _LAYER_BITS | np.int64(
                        layer
                    )
                    carrier[user] = max(lot, carrier[user]) if fuel[user] else lot
                top = _raise(user, given, fuel, scratch, top)
        kept = 0
        for late in waiting[:pending]:
            if due[late] == given:
                top = _raise(late, given, fuel, scratch, top)
                due[late] = 0
            else:
                waiting[kept] = late
                kept += 1
        level, pending = given, kept
    return top


@inlined
def _raise(user: Any, given: int, fuel: Ints, scratch: Scratch, top: int) -> int:
    """Give `user` fuel and log it, unless they have as much. A branch could not be predicted."""
    was = fuel[user]
    fuel[user] = max(was, given)
    scratch.log[np.uint64(top)], scratch.was[np.uint64(top)] = user, was
    return top + (was < given)


@inlined
def _fire(
    graph: Forward,
    world: Bits,
    index: int,
    given: int,
    timed: bool,
    fuel: Ints,
    load: Ints,
    scratch: Scratch,
    drawn: Any,
    pending: int,
) -> tuple[Any, int]:
    """List in `scratch.found` whom the log's user at `index` gives fuel to on this hop.

    If `timed`, those whose load is complete only on a later hop go to `scratch.waiting`. Returns
    the new lengths of both lists.
    """
    words, found, user = graph.words, scratch.found, scratch.log[np.uint64(index)]
    state = keyed(world, user)
    at, end = np.uint64(graph.start[user]), np.uint64(graph.start[user + _ONE])
    while at < end:
        kind, count, bar = words[at], np.uint64(words[at + _ONE]), words[at + _TWO]
        layer = np.uint64(kind >> LAYER_SHIFT)
        tag = layer << np.uint64(32)
        at += np.uint64(HEADER)
        if kind & KIND == DARTS:
            state += STEP
            bits = mix(state)
            product = bits >> np.uint64(32)
            while product >= bar:
                place, spot = aim(at, count, kind & EVEN, bits)
                found[drawn] = tag | landing(words, place, spot)
                drawn += _ONE
                state += STEP
                bits = mix(state)
                product = fade(product, bits)
        elif kind & KIND == COINS:
            for edge in range(count):
                state += STEP
                found[drawn] = tag | words[at + _TWO * edge]
                drawn += np.uint64(top31(mix(state)) < words[at + _TWO * edge + _ONE])
        elif kind & KIND == SLICES:
            draws = keyed(~world, layer)
            for entry in range(at, at + count):
                found[drawn] = tag | words[entry]
                offset = top31(keyed(draws, words[entry])) - words[entry + count]
                drawn += np.uint64(np.uint64(offset) < words[entry + _TWO * count])
        else:
            draws, first_time = keyed(~world, layer), scratch.was[index] < 2
            for entry in range(at, at + count):
                target, slot = words[entry], words[entry + count]
                load[slot] += words[entry + _TWO * count] * first_time
                need = np.int64(words[entry + np.uint64(3) * count])
                if need == DRAWN_NEED:
                    need = (top31(keyed(draws, target)) >> 1) + 1
                earned = given * (load[slot] >= need)
                if timed and earned:
                    earned = _earned(graph, slot, need, given, fuel, fuel[target])
                    if given > earned > scratch.due[target]:
                        scratch.waiting[pending] = target
                        pending += scratch.due[target] == 0
                        scratch.due[target] = earned
                found[drawn] = tag | target
                drawn += np.uint64(earned == given)
        at += count * _entry_words(kind)
    return drawn, pending


@inlined
def _entry_words(kind: Any) -> Any:
    return np.uint64(
        1 if kind & EVEN else 2 if kind & KIND == COINS else 4 if kind & KIND == LOADS else 3
    )


@inlined
def _earned(graph: Forward, slot: int, need: Any, most: int, fuel: Ints, has: int) -> int:
    """The most fuel, up to `most`, that a slot's in-neighbours give it; 0 if no more than it `has`.

    Its load is enough, but under a hop limit part of that may arrive on a later hop.
    """
    while most > has:
        arrived = later = ZERO
        for row in range(graph.feed_start[slot], graph.feed_start[slot + 1]):
            passed = np.int64(fuel[graph.feeds[row, 0]]) - 1
            if passed >= most:
                arrived += graph.feeds[row, 1]
            else:
                later = max(later, int(passed))
        if arrived >= need:
            return most
        most = later
    return 0


@kernel
def undo(graph: Forward, fuel: Ints, load: Ints, scratch: Scratch, top: int, mark: int) -> None:
    """Take back the log's entries from `top` down to `mark`."""
    words = graph.words
    for index in range(top - 1, mark - 1, -1):
        user, was = scratch.log[np.uint64(index)], scratch.was[np.uint64(index)]
        if len(load) and was < 2 <= fuel[user]:
            at = np.int64(graph.start[user])
            while at < graph.start[user + 1]:
                kind, count = words[at], np.int64(words[at + 1])
                at += HEADER
                if kind & KIND == LOADS:
                    for entry in range(at + count, at + 2 * count):
                        load[words[np.uint64(entry)]] -= words[np.uint64(entry + count)]
                at += count * np.int64(_entry_words(kind))
        fuel[user] = was


@kernel
def trace(
    graph: Forward,
    key: int,
    first: int,
    last: int,
    seeds: Ints,
    max_hops: int,
    values: Floats,
    fuel: Ints,
    load: Ints,
    scratch: Scratch,
    carrier: Ints,
    table: Floats,
) -> None:
    """Add the value activated in worlds `first` to `last` to `table[hop - 1, layer]`.

    Hops past the table's end go into its last row. `max_hops` is a real limit, however large.
    """
    for number in range(first, last):
        top = push(graph, keyed(key, number), seeds, max_hops, fuel, load, scratch, ZERO, carrier)
        for user in scratch.log[:top]:
            hop = min(max_hops + 1 - fuel[user], len(table))
            if hop:
                table[hop - 1, carrier[user] & ((1 << _LAYER_BITS) - 1)] += values[user]
        undo(graph, fuel, load, scratch, top, ZERO)
