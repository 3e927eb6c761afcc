"""Draw reverse reachable (RR) sets: the users who, in one random world, would activate a root.

One set is a chain of cache misses, each waiting for the last. So up to `LANES` sets grow together,
hop by hop, each with a bit of its own in the users' marks, and their misses overlap. A set's draws
are keyed by its number and the user, so its company makes no difference to it.
"""

from typing import Any, NamedTuple

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.compiling import inlined, kernel, prefetch
from mim_neo4j.diffusion.packing import Reverse
from mim_neo4j.diffusion.records import (
    COINS,
    DARTS,
    EVEN,
    HEADER,
    KIND,
    ROUND,
    aim,
    fade,
    landing,
    most_draws,
)
from mim_neo4j.diffusion.streams import STEP, keyed, mix, top31

# A user's role, in the low bits of their mark. With neither, the user is only counted.
STORED, SURE = 1, 2
LAST = 1 << 31  # marks the last member of a stored set
LANES = 62

_ROLE = np.uint64(3)
_FIRST_BIT = 2
_ONE = np.uint64(1)
_USER_STEP = np.uint64(0xD1342543DE82EF95)  # odd, and unrelated to STEP
_AHEAD = 8  # how far down the queue to prefetch
_MOST_VISITS = 1 << 21  # in one call, which keeps Ctrl-C prompt
_SPARE = 1 << 18


class Sampler(NamedTuple):
    """All that a worker needs to draw RR sets."""

    graph: Reverse
    roots: Ints  # the users who count
    shares: Floats  # the roots' running share of the total value; empty if all count alike
    max_hops: int  # -1 for no limit

    @property
    def users(self) -> int:
        return len(self.graph.start) - 1


class Workspace(NamedTuple):
    """One thread's buffers."""

    marks: Ints  # per user: the role, and above it a bit for each growing set that holds them
    counts: Ints  # per user: the sets that they were in
    queue: Ints  # the members of the growing sets...
    queue_bit: Ints  # ...and the bit of each one's set
    places: Ints  # live edges whose other end is yet to be read: see `records.aim`...
    aims: Ints
    place_bit: Ints  # ...and the bit of each one's set
    alone: Ints  # roots with no live in-edge
    keys: Ints  # per bit: the set's random key
    ends: Ints  # per bit: scratch for sorting members into sets
    out: Ints

    @classmethod
    def make(cls, sampler: Sampler) -> "Workspace":
        users, draws = sampler.users, most_draws(sampler.graph.start)
        room = users + draws + _SPARE  # one set always fits
        return cls(
            marks=np.zeros(users, np.uint64),
            counts=np.zeros(users, np.uint32),
            queue=np.zeros(room + _AHEAD, np.uint32),
            queue_bit=np.empty(room, np.uint8),
            places=np.empty(draws, np.uint64),
            aims=np.empty(draws, np.uint64),
            place_bit=np.empty(draws, np.uint8),
            alone=np.empty(ROUND, np.uint32),
            keys=np.empty(64, np.uint64),
            ends=np.empty(64, np.int64),
            out=np.empty(room + _SPARE, np.uint32),
        )


@kernel
def draw_sets(
    sampler: Sampler, key: int, size: int, first: int, last: int, keep: bool, space: Workspace
) -> tuple[int, int, int, int]:
    """Draw sets `first` to `last` of a batch of `size`.

    Roots are stratified: set j takes its root from the j-th of `size` equal slices of the value.
    A set that meets a SURE user ends there, and is a hit. If `keep`, any other set adds one to each
    member's count, and its STORED members go to `space.out` if there are two or more.

    Returns the next set to draw, the words written to `out`, the hits, and the users visited.
    """
    written = hits = visits = position = 0
    number, lanes = first, LANES
    while number < last and written < _SPARE and visits < _MOST_VISITS:
        # Most sets in a sparse network are their root alone, and need no lane.
        resume, drawn, tail, alone = (number, position), np.uint64(0), 0, 0
        while number < last and tail < lanes and drawn < ROUND and alone < len(space.alone):
            bits = space.keys[tail + _FIRST_BIT] = keyed(key, number)
            spot = (number + top31(bits) * 2.0**-31) * (1 / size)
            if len(sampler.shares):
                position = _find_share(sampler.shares, position, spot)
            else:
                position = min(int(spot * len(sampler.roots)), len(sampler.roots) - 1)
            root, before = sampler.roots[np.uint64(position)], drawn
            if sampler.max_hops:
                drawn = _draw_edges(sampler.graph, root, tail + _FIRST_BIT, space, drawn)
            grows = (drawn > before) | (space.marks[root] == SURE)
            space.queue[np.uint64(tail)] = space.alone[np.uint64(alone)] = root
            number, tail, alone = number + 1, tail + grows, alone + 1 - grows
        hit = np.uint64(0)
        for lane in range(tail):
            hit = _admit(space.queue[lane], lane + _FIRST_BIT, space, lane, hit)[1]
        tail, hit, whole = _grow(sampler, space, tail, drawn, hit)
        written = _settle(space, tail, ~hit if keep and whole else np.uint64(0), written)
        if not whole:  # the sets outgrew the queue, and are drawn again in less company
            (number, position), lanes = resume, max(1, lanes // 4)
            continue
        for index in range(alone * keep):
            space.counts[space.alone[index]] += 1
        visits += tail + alone
        while hit:
            hit, hits = hit & (hit - _ONE), hits + 1
    return number, written, hits, visits


@inlined
def _draw_edges(graph: Reverse, user: Any, bit: Any, space: Workspace, drawn: Any) -> Any:
    """Draw which of `user`'s in-edges are live for a set, and list them from `drawn` on."""
    words, places, aims = graph.words, space.places, space.aims
    state = space.keys[np.uint64(bit)] + np.uint64(user) * _USER_STEP
    at, end = np.uint64(graph.start[user]), np.uint64(graph.start[user + _ONE])
    while at < end:
        kind, count, bar = words[at], np.uint64(words[at + _ONE]), words[at + np.uint64(2)]
        at += np.uint64(HEADER)
        if kind & KIND == COINS:
            for _ in range(count):
                state += STEP
                places[drawn], aims[drawn], space.place_bit[drawn] = at, 0, bit
                drawn += np.uint64(top31(mix(state)) < words[at + _ONE])
                at += np.uint64(2)
            continue
        state += STEP
        bits = mix(state)
        places[drawn], aims[drawn] = aim(at, count, kind & EVEN, bits)
        space.place_bit[drawn] = bit
        if kind & KIND == DARTS:
            product = bits >> np.uint64(32)
            while True:  # the first dart is thrown above, where it needs no branch
                drawn += np.uint64(product >= bar)
                state += STEP
                bits = mix(state)
                product = fade(product, bits)
                if product < bar:
                    break
                places[drawn], aims[drawn] = aim(at, count, kind & EVEN, bits)
                space.place_bit[drawn] = bit
        else:
            drawn += np.uint64(top31(bits) < bar)
        at += count if kind & EVEN else np.uint64(3) * count
    return drawn


@inlined
def _admit(user: Any, bit: Any, space: Workspace, tail: int, hit: Any) -> tuple[int, Any]:
    """Queue `user` for a set unless they are in it. A branch here could not be predicted."""
    mark, own = space.marks[user], _ONE << np.uint64(bit)
    space.marks[user] = mark | own
    space.queue[np.uint64(tail)], space.queue_bit[np.uint64(tail)] = user, bit
    return tail + (mark & own == 0), hit | own * (mark >> _ONE & _ONE)


@inlined
def _grow(
    sampler: Sampler, space: Workspace, tail: int, drawn: Any, hit: Any
) -> tuple[int, Any, bool]:
    """Search backwards from the queued roots, whose edges are drawn.

    Returns the queue's tail, the bits of the sets that are hits, and whether all members fitted.
    """
    start, words = sampler.graph
    queue, places = space.queue, space.places
    head = level_end = tail
    hops, ended = 1, hit
    while True:
        if tail + np.int64(drawn) >= len(space.queue_bit):
            return tail, hit, False
        for draw in range(drawn):
            found = places[draw] = landing(words, places[draw], space.aims[draw])
            prefetch(space.marks, found)
            prefetch(start, found)
        for draw in range(drawn):
            prefetch(words, start[places[draw]])
            prefetch(space.counts, places[draw])
            tail, hit = _admit(places[draw], space.place_bit[draw], space, tail, hit)
        if head == level_end:
            if head == tail or hops == sampler.max_hops:
                return tail, hit, True
            hops, level_end, ended = hops + 1, tail, hit
        drawn = np.uint64(0)
        while head < level_end and drawn < ROUND:
            user, bit = queue[np.uint64(head)], space.queue_bit[np.uint64(head)]
            prefetch(words, start[queue[np.uint64(head + _AHEAD)]])
            head += 1
            if not ended >> np.uint64(bit) & _ONE:
                drawn = _draw_edges(sampler.graph, user, bit, space, drawn)


@inlined
def _settle(space: Workspace, tail: int, counted: Any, written: int) -> int:
    """Clear the marks; count and store the sets with a bit in `counted`. Returns `written`."""
    queue, queue_bit, ends = space.queue, space.queue_bit, space.ends
    stored = np.uint64(0)
    for index in range(np.uint64(tail)):
        user, bit = queue[index], queue_bit[index]
        role = space.marks[user] = space.marks[user] & _ROLE
        counts = counted >> np.uint64(bit) & _ONE
        space.counts[user] += counts
        queue[stored], queue_bit[stored] = user, bit
        stored += counts & role
    if stored < 2:
        return written
    for bit in range(64):
        ends[bit] = 0
    for index in range(stored):
        ends[queue_bit[index]] += 1
    # Sets are filled from their ends. Lone members go to the spare word past all the sets.
    last_words = np.uint64(0)
    for bit in range(64):
        kept = ends[bit] > 1
        written += ends[bit] * kept
        ends[bit] = written if kept else len(space.out)
        last_words |= np.uint64(kept) << np.uint64(bit)
    for index in range(stored):
        bit = queue_bit[index]
        ends[bit] -= 1
        space.out[np.uint64(ends[bit])] = queue[index] | LAST * (
            last_words >> np.uint64(bit) & _ONE
        )
        last_words &= ~(_ONE << np.uint64(bit))
    return written


@inlined
def _find_share(shares: Floats, low: int, spot: float) -> int:
    """The first position from `low` on whose running share is above `spot`."""
    stride = 1
    while shares[low] <= spot and low < len(shares) - 1:
        ahead = min(low + stride, len(shares) - 1)
        if stride == 1 or shares[ahead] <= spot:
            low, stride = ahead, 2 * stride
        else:
            stride //= 2
    return low
