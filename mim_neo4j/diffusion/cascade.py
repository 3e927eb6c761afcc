"""Forward cascades that can be extended and taken back, for every compiled mechanism.

A world is a random key. Each coin and threshold in it is a function of that key and the user, so a
world answers the same way whatever the seeds are, and in whatever order they come.

Adding seeds visits only the users whose `hops_left` rises, and logs them so that it can be undone.
Under a hop limit an active user's `hops_left` rises when a new seed lies closer to them.
"""

from typing import Any, NamedTuple

import numpy as np

from mim_neo4j.arrays import Float64s, Int64s, Ints, UInt32s, UInt64s
from mim_neo4j.diffusion import records
from mim_neo4j.diffusion.compiling import ZERO, inlined, kernel, prefetch
from mim_neo4j.diffusion.packing import DRAWN, ForwardGraph
from mim_neo4j.diffusion.records import Group, alias_pick, alias_slot, end_of, read_group
from mim_neo4j.diffusion.streams import (
    STEP,
    Bits,
    keyed,
    mix,
    out_edge_stream,
    period_stream,
    threshold_stream,
    tie_stream,
    top31,
)

# Values of `hops_left`, which counts the hop that reached the user too.
INACTIVE = 0
SPREADING = 2  # the least with which a user passes influence on

_LAYER_BITS = 28  # of a carrier, below a random number that settles ties
_PREFETCH_AHEAD = 6  # entries of the log
_ONE, _HALF = np.uint64(1), np.uint64(32)


class World(NamedTuple):
    """One world, and the state of the cascade in it."""

    key: Bits
    # (users,) uint8, or uint32 under a limit of 255 hops or more. INACTIVE, or one more than the
    # hops that the user's influence may still travel. Without a limit, SPREADING for all active.
    hops_left: Ints
    load: Int64s  # (slots,) the weight of each slot's in-neighbours who are spreading


class Scratch(NamedTuple):
    """One thread's buffers. `previous` and `due` have the type of `hops_left`."""

    log: UInt32s  # (more than users,) the users whose `hops_left` rose, in order; also the queue
    previous: Ints  # for each entry of the log, the `hops_left` that it had before
    due: Ints  # (users + 1,) the `hops_left` that each user gets on a later hop, or 0
    waiting: UInt32s  # (users + 1,) the users who have something due
    found: UInt64s  # layer << 32 | target, for each edge that has just carried influence


class Hop(NamedTuple):
    """What holds for all the users who pass influence on in one hop."""

    hops_left: int  # what their targets get
    may_be_late: bool  # whether a load can include weight that only arrives on a later hop


@kernel
def activate(
    graph: ForwardGraph,
    world: World,
    seeds: UInt32s,
    max_hops: int,
    scratch: Scratch,
    top: int,
    carrier: Int64s | None,
) -> int:
    """Run the cascade from `seeds` in `world`, logging from `top` on. Returns the log's new top.

    `max_hops` is -1 for no limit. Past `top`, the log needs room for one more entry than there are
    users. `carrier`, of shape (users,), needs a hop limit and a world with nobody active. Its low
    bits then get the layer that activated each user; among layers that tie, a random one.
    """
    limited = max_hops >= 0
    level = max_hops + 1 if limited else SPREADING
    head, waiting = top, 0
    for seed in seeds:
        top = raise_hops(seed, level, world, scratch, top)
    while level >= SPREADING and (head < top or waiting):
        hop, hop_end = Hop(level - limited, limited and carrier is None), top
        while head < hop_end:
            found = np.uint64(0)
            while head < hop_end and found < records.EDGES_PER_ROUND:
                if head + _PREFETCH_AHEAD < top:
                    record = graph.start[scratch.log[np.uint64(head + _PREFETCH_AHEAD)]]
                    prefetch(graph.words, record)
                    prefetch(graph.words, record + records.LINE_WORDS)
                found, waiting = fire(graph, world, head, hop, scratch, found, waiting)
                head += 1
            for index in range(found):
                user, layer = np.uint32(scratch.found[index]), scratch.found[index] >> _HALF
                prefetch(graph.start, user)
                if carrier is not None and world.hops_left[user] <= hop.hops_left:
                    _credit_layer(world, user, layer, carrier)
                top = raise_hops(user, hop.hops_left, world, scratch, top)
        still_waiting = 0
        for user in scratch.waiting[:waiting]:
            if scratch.due[user] == hop.hops_left:
                top = raise_hops(user, hop.hops_left, world, scratch, top)
                scratch.due[user] = 0
            else:
                scratch.waiting[still_waiting] = user
                still_waiting += 1
        level, waiting = hop.hops_left, still_waiting
    return top


@inlined
def raise_hops(user: Any, hops_left: int, world: World, scratch: Scratch, top: int) -> int:
    """Raise `user` to `hops_left` and log it, unless they have as many. Returns the log's top.

    The entry is always written and only sometimes kept, as a branch here could not be predicted.
    """
    previous = world.hops_left[user]
    world.hops_left[user] = max(previous, hops_left)
    scratch.log[np.uint64(top)], scratch.previous[np.uint64(top)] = user, previous
    return top + (previous < hops_left)


@inlined
def _credit_layer(world: World, user: Any, layer: Any, carrier: Int64s) -> None:
    """Note that `layer` reached `user`. Of those on one hop, the highest random lot is kept."""
    lot = top31(keyed(tie_stream(world.key, layer), user)) << _LAYER_BITS | np.int64(layer)
    carrier[user] = lot if world.hops_left[user] == INACTIVE else max(lot, carrier[user])


@inlined
def fire(
    graph: ForwardGraph,
    world: World,
    entry: int,
    hop: Hop,
    scratch: Scratch,
    found: Any,
    waiting: int,
) -> tuple[Any, int]:
    """Append to `scratch.found` the targets whom the log's user at `entry` reaches on this hop.

    `found` and `waiting` are the lengths of those lists in `scratch`. Returns their new lengths.
    """
    words, user = graph.words, scratch.log[np.uint64(entry)]
    state = out_edge_stream(world.key, user)
    at, end = np.uint64(graph.start[user]), np.uint64(graph.start[user + _ONE])
    fetched = at
    while at < end:
        fetched = records.fetch_groups(words, at, end, fetched)
        group = read_group(words, at)
        if group.kind == records.POISSON:
            state, found = _fire_poisson(words, group, state, scratch.found, found)
        elif group.kind == records.COINS:
            state, found = _fire_coins(words, group, state, scratch.found, found)
        elif group.kind == records.SLICES:
            found = _fire_slices(words, group, world, scratch.found, found)
        elif group.kind == records.TRIES:
            tries = records.infectious_period(
                group.parameter, keyed(period_stream(world.key), user)
            )
            state, found = _fire_tries(words, group, tries, state, scratch.found, found)
        else:  # LOADS, since ONE is only used in reverse
            found, waiting = _fire_loads(graph, group, world, entry, hop, scratch, found, waiting)
        at = end_of(group)
    return found, waiting


@inlined
def _fire_poisson(
    words: UInt32s, group: Group, state: Bits, out: UInt64s, found: Any
) -> tuple[Bits, Any]:
    state += STEP
    bits = mix(state)
    product = bits >> _HALF
    while product >= group.parameter:
        position, fraction = alias_slot(group, bits)
        out[found] = group.layer << _HALF | alias_pick(words, position, fraction)
        found += _ONE
        state += STEP
        bits = mix(state)
        product = records.poisson_step(product, bits)
    return state, found


@inlined
def _fire_coins(
    words: UInt32s, group: Group, state: Bits, out: UInt64s, found: Any
) -> tuple[Bits, Any]:
    for edge in range(group.count):
        row = group.first + records.COIN_WORDS * edge
        state += STEP
        out[found] = group.layer << _HALF | words[row + records.COIN_USER]
        found += np.uint64(top31(mix(state)) < words[row + records.COIN_PROBABILITY])
    return state, found


@inlined
def _fire_tries(
    words: UInt32s, group: Group, tries: float, state: Bits, out: UInt64s, found: Any
) -> tuple[Bits, Any]:
    for at in range(group.first, group.first + group.count):
        state += STEP
        out[found] = group.layer << _HALF | words[at + records.TRY_USERS * group.count]
        probability = words[at + records.TRY_PROBABILITIES * group.count]
        found += np.uint64(records.some_try_succeeds(probability, tries, mix(state)))
    return state, found


@inlined
def _fire_slices(words: UInt32s, group: Group, world: World, out: UInt64s, found: Any) -> Any:
    """An edge is live if its target's one draw in this layer lies in the edge's slice."""
    layer_key, count = threshold_stream(world.key, group.layer), group.count
    for at in range(group.first, group.first + count):
        target = words[at + records.SLICE_USERS * count]
        out[found] = group.layer << _HALF | target
        # A draw below the slice wraps round to a huge unsigned offset.
        offset = np.uint64(top31(keyed(layer_key, target)) - words[at + records.SLICE_LOWS * count])
        found += np.uint64(offset < words[at + records.SLICE_WIDTHS * count])
    return found


@inlined
def _fire_loads(
    graph: ForwardGraph,
    group: Group,
    world: World,
    entry: int,
    hop: Hop,
    scratch: Scratch,
    found: Any,
    waiting: int,
) -> tuple[Any, int]:
    """Add each edge's weight to its target's load, and list the targets whose threshold is met.

    A target whose load is only complete on a later hop goes to `scratch.waiting` instead.
    """
    words, count, layer_key = graph.words, group.count, threshold_stream(world.key, group.layer)
    newly_spreading = scratch.previous[np.uint64(entry)] < SPREADING
    for at in range(group.first, group.first + count):
        target = words[at + records.LOAD_USERS * count]
        slot = words[at + records.LOAD_SLOTS * count]
        world.load[slot] += words[at + records.LOAD_WEIGHTS * count] * newly_spreading
        threshold = np.int64(words[at + records.LOAD_THRESHOLDS * count])
        if threshold == DRAWN:
            threshold = (top31(keyed(layer_key, target)) >> 1) + 1
        earned = hop.hops_left * (world.load[slot] >= threshold)
        if hop.may_be_late and earned:
            earned = _hops_earned(graph, world, slot, threshold, earned, world.hops_left[target])
            if hop.hops_left > earned > scratch.due[target]:
                scratch.waiting[waiting] = target
                waiting += scratch.due[target] == 0
                scratch.due[target] = earned
        scratch.found[found] = group.layer << _HALF | target
        found += np.uint64(earned == hop.hops_left)
    return found, waiting


@inlined
def _hops_earned(
    graph: ForwardGraph, world: World, slot: int, threshold: Any, most: int, has: int
) -> int:
    """The largest `hops_left`, up to `most`, at which enough weight has arrived at a slot.

    Returns 0 if that is no more than the slot's user already `has`.
    """
    while most > has:
        arrived = next_arrival = ZERO
        for row in range(graph.slot_start[slot], graph.slot_start[slot + 1]):
            source, weight = graph.slot_edges[row, 0], graph.slot_edges[row, 1]
            passed_on = np.int64(world.hops_left[source]) - 1
            if passed_on >= most:
                arrived += weight
            else:
                next_arrival = max(next_arrival, int(passed_on))
        if arrived >= threshold:
            return most
        most = next_arrival
    return 0


@kernel
def undo(graph: ForwardGraph, world: World, scratch: Scratch, top: int, bottom: int) -> None:
    """Take back the log's entries from `top` down to `bottom`."""
    for entry in range(top - 1, bottom - 1, -1):
        user, previous = scratch.log[np.uint64(entry)], scratch.previous[np.uint64(entry)]
        if len(world.load) and previous < SPREADING <= world.hops_left[user]:
            _remove_loads(graph, world, user)
        world.hops_left[user] = previous


@inlined
def _remove_loads(graph: ForwardGraph, world: World, user: Any) -> None:
    words = graph.words
    start, end = np.uint64(graph.start[user]), np.uint64(graph.start[user + _ONE])
    while start < end:
        group = read_group(words, start)
        if group.kind == records.LOADS:
            for at in range(group.first, group.first + group.count):
                slot = words[at + records.LOAD_SLOTS * group.count]
                world.load[slot] -= words[at + records.LOAD_WEIGHTS * group.count]
        start = end_of(group)


class Attribution(NamedTuple):
    """Where `trace` adds up the value that each hop and layer activates."""

    values: Float64s  # (users,)
    carrier: Int64s  # (users,) scratch for `activate`
    table: Float64s  # (hops, layers). Row 0 is hop 1, and later hops go into the last row


@kernel
def trace(
    graph: ForwardGraph,
    inactive: World,
    first: int,
    last: int,
    seeds: UInt32s,
    max_hops: int,
    scratch: Scratch,
    attribution: Attribution,
) -> None:
    """Add to `attribution` what `seeds` activate in worlds `first` to `last` under `inactive.key`.

    `max_hops` must be a real limit, however large.
    """
    values, carrier, table = attribution
    for number in range(first, last):
        world = World(keyed(inactive.key, number), inactive.hops_left, inactive.load)
        top = activate(graph, world, seeds, max_hops, scratch, ZERO, carrier)
        for user in scratch.log[:top]:
            hop = min(max_hops + 1 - world.hops_left[user], len(table))
            if hop:
                table[hop - 1, carrier[user] & ((1 << _LAYER_BITS) - 1)] += values[user]
        undo(graph, world, scratch, top, ZERO)
