"""Draw reverse reachable (RR) sets: the users who, in one random world, would activate a root.

Growing one set is a chain of cache misses, each of which waits for the last. So up to
`SETS_AT_ONCE` sets grow together, hop by hop, and their misses overlap. Each has a bit of its own
in the users' marks. A set's draws are keyed by its number and the user, so a set does not depend on
which others grow beside it.
"""

from typing import Any, NamedTuple

import numpy as np

from mim_neo4j.arrays import Float64s, Int64s, UInt8s, UInt32s, UInt64s
from mim_neo4j.diffusion import records, strata
from mim_neo4j.diffusion.buffers import BLOCK_WORDS, unshared
from mim_neo4j.diffusion.compiling import ZERO, inlined, kernel, prefetch
from mim_neo4j.diffusion.packing import ReverseGraph
from mim_neo4j.diffusion.records import Group, alias_pick, alias_slot, read_group
from mim_neo4j.diffusion.streams import STEP, Bits, in_edge_stream, keyed, mix, period_stream, top31

# A user's role, in the low bits of their mark. A user with none is only counted.
STORED = 1  # the user is kept as a member of the sets that they are in
SEEDED = 2  # the user is taken to be a seed, so a set that meets them is covered and ends
SENTINEL = 3  # the user is stored, and a set that meets CROWD such users is cut down to those
CROWD = 3
WATCHED = 4  # beside any role: a set that meets the user checks at once for a SEEDED in-neighbour
LAST = 1 << 31  # marks the last member of a stored set
MEMBER = LAST - 1  # masks that mark off

_ROLE_MASK = np.uint64(3)
_FLAG_MASK = _ROLE_MASK | np.uint64(WATCHED)
_MAY_END_A_SET = np.uint64(SEEDED & SENTINEL)
_FIRST_SET_BIT = 3
# The top bits of a mark count the user's sets, which spares a cache miss. They carry into `counts`.
_TALLY_SHIFT = 56
_ONE_TALLY, _FULL_TALLY = np.uint64(1 << _TALLY_SHIFT), 1 << 64 - _TALLY_SHIFT
_LASTING_BITS = ~(_ONE_TALLY - np.uint64(1)) | _FLAG_MASK
SETS_AT_ONCE = _TALLY_SHIFT - _FIRST_SET_BIT

_ONE = np.uint64(1)
_PREFETCH_AHEAD = 8  # entries of the queue
_MOST_VISITS = 1 << 21  # in one call, which keeps Ctrl-C prompt
_SPARE_WORDS = 1 << 18


class Sampler(NamedTuple):
    """All that a worker needs to draw RR sets."""

    graph: ReverseGraph
    root_count: int  # the users whose value is above 0
    roots: UInt32s  # (roots,) who those are; empty if they are all users
    shares: Float64s  # (roots,) their running share of the total value; empty if all are equal
    max_hops: int  # -1 for no limit

    @property
    def users(self) -> int:
        return len(self.graph.start) - 1


class Workspace(NamedTuple):
    """One thread's buffers."""

    marks: UInt64s  # (users,) the role, a bit for each growing set that has the user, and a tally
    counts: UInt32s  # (users,) how many sets each user was in, once `carry_tallies` has run
    queue: UInt32s  # the members of the growing sets
    queue_bit: UInt8s  # for each of those, the bit of their set
    edge_position: UInt64s  # live edges whose source is yet to be read, as from `alias_slot`
    edge_fraction: UInt64s
    edge_bit: UInt8s  # for each of those, the bit of its set
    singletons: UInt32s  # roots without a live in-edge
    repeats: UInt32s  # for each of those, the number of such sets in a row
    keys: UInt64s  # (64,) the random key of each bit's set
    sentinels: UInt8s  # (64,) how many each bit's set has met
    watching: UInt8s  # (1,) whether any user is WATCHED
    ends: Int64s  # (64,) scratch for sorting members into their sets
    out: UInt32s  # the stored sets one after another, each ending in a word with LAST

    @classmethod
    def make(cls, sampler: Sampler) -> "Workspace":
        users, edges = sampler.users, records.most_live_edges(sampler.graph.start)
        room = users + edges + _SPARE_WORDS  # one set always fits
        edges *= 2  # a WATCHED user's are drawn behind those of the round
        return cls(
            marks=unshared(users, np.uint64),
            counts=unshared(users, np.uint32),
            queue=unshared(room + _PREFETCH_AHEAD, np.uint32),
            queue_bit=unshared(room, np.uint8),
            edge_position=unshared(edges, np.uint64),
            edge_fraction=unshared(edges, np.uint64),
            edge_bit=unshared(edges, np.uint8),
            singletons=unshared(records.EDGES_PER_ROUND, np.uint32),
            repeats=unshared(records.EDGES_PER_ROUND, np.uint32),
            keys=unshared(64, np.uint64),
            sentinels=unshared(64, np.uint8),
            watching=unshared(1, np.uint8),
            ends=unshared(64, np.int64),
            out=unshared(room + _SPARE_WORDS, np.uint32),
        )


@kernel
def draw_sets(
    sampler: Sampler, key: int, size: int, first: int, last: int, keep: bool, space: Workspace
) -> tuple[int, int, int, int, int]:
    """Draw sets `first` to `last` of a batch of `size`. It may stop early.

    A set that meets a SEEDED user ends there, and is a hit. One that meets `CROWD` SENTINELs ends
    too, and has only those as members. If `keep`, each set but a hit adds 1 to its members' counts,
    and its stored members go to `space.out` if there are two or more.

    Returns the next set to draw, the words written to `out`, the hits, the sets that were cut down
    to their SENTINELs, and the users visited.
    """
    written = hits = cut = visits = position = ZERO
    number, at_once, last_position = first, SETS_AT_ONCE, -1
    start, words = sampler.graph
    sets_per_root = size / sampler.root_count
    has_places = sets_per_root >= strata.LEAST_SETS_PER_ROOT and not len(sampler.shares)
    while number < last and written < BLOCK_WORDS and visits < _MOST_VISITS:
        # Draw roots and their in-edges. In a sparse network most have no live one, and need no bit.
        resume, edges, tail, singletons = (number, position), np.uint64(0), 0, 0
        while (
            number < last
            and tail < at_once
            and edges < records.EDGES_PER_ROUND
            and singletons < len(space.singletons)
        ):
            bits = space.keys[tail + _FIRST_SET_BIT] = keyed(key, number)
            point, place = number + top31(bits) * 2.0**-31, strata.NO_PLACE
            if len(sampler.shares):
                position = strata.position_by_value(sampler.shares, position, point * (1 / size))
            else:
                point *= 1 / sets_per_root
                position = min(int(point), sampler.root_count - 1)
                place = point - position if has_places else place
            root = sampler.roots[np.uint64(position)] if len(sampler.roots) else np.uint32(position)
            is_seeded = space.marks[root] & _ROLE_MASK == SEEDED
            if has_places and position != last_position and not is_seeded:
                last_position = position
                at, end = np.uint64(start[root]), np.uint64(start[root + _ONE])
                run_end = strata.first_set_with_an_edge(words, at, end, position, sets_per_root)
                run = min(last, run_end) - number
                if run > 0:
                    space.singletons[np.uint64(singletons)] = root
                    space.repeats[np.uint64(singletons)] = run
                    number, singletons = number + run, singletons + 1
                    continue
            edges_before = edges
            if sampler.max_hops:
                bit = tail + _FIRST_SET_BIT
                edges = _draw_in_edges(sampler.graph, root, bit, space, edges, place)
            grows = (edges > edges_before) | is_seeded
            space.repeats[np.uint64(singletons)] = 1
            space.queue[np.uint64(tail)] = space.singletons[np.uint64(singletons)] = root
            number, tail, singletons = number + 1, tail + grows, singletons + 1 - grows
        ended_bits = np.uint64(0)
        for index in range(tail):
            bit = index + _FIRST_SET_BIT
            space.sentinels[bit] = 0
            ended_bits = _enqueue(space.queue[index], bit, space, index, ended_bits)[1]

        tail, ended_bits, looks, fitted = _grow(sampler, space, tail, edges, ended_bits)
        cut_bits = _crowded(space, ended_bits)
        if keep and fitted:
            written = _keep_sets(space, tail, ~ended_bits, cut_bits, written)
        else:
            for index in range(np.uint64(tail)):
                space.marks[space.queue[index]] &= _LASTING_BITS
        if not fitted:  # the sets outgrew the queue, so draw them again, fewer at a time
            (number, position), at_once = resume, max(1, at_once // 4)
            continue
        for index in range(np.uint64(singletons)):
            if keep:
                space.counts[space.singletons[index]] += space.repeats[index]
            visits += space.repeats[index]
        visits += tail + looks
        hits, cut = hits + _count_ones(ended_bits ^ cut_bits), cut + _count_ones(cut_bits)
    return number, written, hits, cut, visits


@kernel
def carry_tallies(marks: UInt64s, counts: UInt32s) -> None:
    """Move the tallies from a workspace's `marks` into its `counts`."""
    for user in range(np.uint64(len(marks))):
        counts[user] += marks[user] >> np.uint64(_TALLY_SHIFT)
        marks[user] &= _FLAG_MASK


@inlined
def _draw_in_edges(
    graph: ReverseGraph, user: Any, bit: Any, space: Workspace, edges: Any, place: float
) -> Any:
    """Append `user`'s live in-edges for one set to the `edges` listed so far. Returns their number.

    `place` is that of a root, as in `strata`. An edge is written first and counted only if it is
    live, which spares a branch.
    """
    state = in_edge_stream(space.keys[np.uint64(bit)], user)
    at, end = np.uint64(graph.start[user]), np.uint64(graph.start[user + _ONE])
    fetched = at
    while at < end:
        fetched = records.fetch_groups(graph.words, at, end, fetched)
        group = read_group(graph.words, at)
        if group.kind == records.COINS:
            for edge in range(group.count):
                row = group.first + records.COIN_WORDS * edge
                state += STEP
                space.edge_position[edges], space.edge_fraction[edges] = row + records.COIN_USER, 0
                space.edge_bit[edges] = bit
                edges += np.uint64(top31(mix(state)) < graph.words[row + records.COIN_PROBABILITY])
            at = group.first + records.COIN_WORDS * group.count
        elif group.kind == records.TRIES:
            state, edges = _draw_tries(graph.words, group, state, bit, space, edges)
            at = group.first + records.TRY_WORDS * group.count
        else:
            state += STEP
            bits = mix(state)
            if place >= 0:
                bits, place = strata.placed_draw(group, place, bits), strata.NO_PLACE
            _write_pick(group, bits, bit, space, edges)
            prefetch(graph.words, space.edge_position[edges])
            if group.kind == records.POISSON:
                state, edges = _further_picks(group, state, bits, bit, space, edges)
            else:  # ONE
                edges += np.uint64(np.uint64(top31(bits)) < group.parameter)
            at = group.first + group.count * (_ONE if group.uniform else records.ALIAS_WORDS)
    return edges


@inlined
def _draw_tries(
    words: UInt32s, group: Group, state: Bits, bit: Any, space: Workspace, edges: Any
) -> tuple[Bits, Any]:
    """A source's period is keyed by the set, so it is the same for all of their edges in it."""
    periods = period_stream(space.keys[np.uint64(bit)])
    for at in range(group.first, group.first + group.count):
        state += STEP
        tries = records.infectious_period(group.parameter, keyed(periods, words[at]))
        probability = words[at + records.TRY_PROBABILITIES * group.count]
        space.edge_position[edges], space.edge_fraction[edges], space.edge_bit[edges] = at, 0, bit
        edges += np.uint64(records.some_try_succeeds(probability, tries, mix(state)))
    return state, edges


@inlined
def _write_pick(group: Group, bits: Bits, bit: Any, space: Workspace, edges: Any) -> None:
    space.edge_position[edges], space.edge_fraction[edges] = alias_slot(group, bits)
    space.edge_bit[edges] = bit


@inlined
def _further_picks(
    group: Group, state: Bits, bits: Bits, bit: Any, space: Workspace, edges: Any
) -> tuple[Bits, Any]:
    """Count the pick that `bits` made in a POISSON group if it stands, and make any others."""
    product = bits >> np.uint64(32)
    while True:
        edges += np.uint64(product >= group.parameter)
        state += STEP
        bits = mix(state)
        product = records.poisson_step(product, bits)
        if product < group.parameter:
            return state, edges
        _write_pick(group, bits, bit, space, edges)


@inlined
def _enqueue(user: Any, bit: Any, space: Workspace, tail: int, ended_bits: Any) -> tuple[int, Any]:
    """Queue `user` for a set, unless they are in it or it has ended.

    Returns the queue's tail and the bits of the ended sets. The entry is always written and only
    sometimes kept, as a branch here could not be predicted.
    """
    mark, set_bit = space.marks[user], _ONE << np.uint64(bit) & ~ended_bits
    space.marks[user] = mark | set_bit
    space.queue[np.uint64(tail)], space.queue_bit[np.uint64(tail)] = user, bit
    is_new = set_bit & ~mark != 0
    if mark & _MAY_END_A_SET and is_new:
        is_sentinel = mark & _ROLE_MASK == SENTINEL
        space.sentinels[bit] += is_sentinel
        if not is_sentinel or space.sentinels[bit] == CROWD:
            ended_bits |= set_bit
    return tail + is_new, ended_bits


@inlined
def _prefetch_record(graph: ReverseGraph, user: Any) -> None:
    prefetch(graph.words, graph.start[user])
    prefetch(graph.words, graph.start[user + _ONE] - _ONE)  # a short record may span two lines


@inlined
def _enqueue_and_look_ahead(
    graph: ReverseGraph, space: Workspace, tail: int, edges: Any, ended_bits: Any
) -> tuple[int, Any, int]:
    """`_enqueue` the sources of the listed `edges`, and end sets that are one hop from a hit.

    A WATCHED user's in-edges are drawn at once. The set would draw the same ones at the user's
    turn, but only after all who wait in the queue. The last result is the number of their sources.
    """
    looks = 0
    for edge in range(edges):
        user, bit, tail_before = space.edge_position[edge], space.edge_bit[edge], tail
        _prefetch_record(graph, user)
        tail, ended_bits = _enqueue(user, bit, space, tail, ended_bits)
        if space.marks[user] & np.uint64(WATCHED) and tail > tail_before:
            end = _draw_in_edges(graph, np.uint32(user), bit, space, edges, strata.NO_PLACE)
            looks += int(np.int64(end - edges))
            for ahead in range(edges, end):
                position, fraction = space.edge_position[ahead], space.edge_fraction[ahead]
                role = space.marks[alias_pick(graph.words, position, fraction)] & _ROLE_MASK
                ended_bits |= np.uint64(role == SEEDED) << np.uint64(bit)
    return tail, ended_bits, looks


@inlined
def _crowded(space: Workspace, ended_bits: Any) -> Any:
    """The bits of those sets that ended at sentinels."""
    bits = np.uint64(0)
    for bit in range(np.uint64(64 if ended_bits else 0)):
        bits |= np.uint64(space.sentinels[bit] == CROWD) << bit
    return bits & ended_bits


@inlined
def _count_ones(bits: Any) -> int:
    ones = 0
    while bits:
        bits, ones = bits & (bits - _ONE), ones + 1
    return ones


@inlined
def _grow(
    sampler: Sampler, space: Workspace, tail: int, edges: Any, ended_bits: Any
) -> tuple[int, Any, int, bool]:
    """Search backwards from the queued roots, whose live `edges` are listed already.

    Returns the queue's tail, the bits of the sets that ended early, the users who were looked at
    ahead of their turn, and whether all members fitted.
    """
    start, words = sampler.graph
    queue, sources = space.queue, space.edge_position
    head = hop_end = tail
    hops, looks = 1, 0
    while True:
        if tail + np.int64(edges) >= len(space.queue_bit):
            return tail, ended_bits, looks, False
        for edge in range(edges):  # each position is replaced by the source that it holds
            source = sources[edge] = alias_pick(words, sources[edge], space.edge_fraction[edge])
            prefetch(space.marks, source)
            prefetch(start, source)
        if space.watching[0]:
            tail, ended_bits, seen = _enqueue_and_look_ahead(
                sampler.graph, space, tail, edges, ended_bits
            )
            looks += seen
        else:
            for edge in range(edges):
                _prefetch_record(sampler.graph, sources[edge])
                tail, ended_bits = _enqueue(
                    sources[edge], space.edge_bit[edge], space, tail, ended_bits
                )
        if head == hop_end:
            if head == tail or hops == sampler.max_hops:
                return tail, ended_bits, looks, True
            hops, hop_end = hops + 1, tail
        edges = np.uint64(0)
        while head < hop_end and edges < records.EDGES_PER_ROUND:
            user, bit = queue[np.uint64(head)], space.queue_bit[np.uint64(head)]
            prefetch(words, start[queue[np.uint64(head + _PREFETCH_AHEAD)]])
            head += 1
            if not ended_bits >> np.uint64(bit) & _ONE:
                edges = _draw_in_edges(sampler.graph, user, bit, space, edges, strata.NO_PLACE)


@inlined
def _keep_sets(space: Workspace, tail: int, whole_bits: Any, cut_bits: Any, written: int) -> int:
    """Clear the sets' bits from the marks, and count and store their members.

    That is all members for `whole_bits`, and the sentinels for `cut_bits`. Returns the words now
    `written` to `space.out`.
    """
    queue, queue_bit, ends = space.queue, space.queue_bit, space.ends
    stored = np.uint64(0)
    for index in range(np.uint64(tail)):
        user, bit = queue[index], queue_bit[index]
        mark = space.marks[user] & _LASTING_BITS
        role = mark & _ROLE_MASK
        kept_bits = whole_bits | cut_bits if role == SENTINEL else whole_bits
        is_kept = kept_bits >> np.uint64(bit) & _ONE
        space.marks[user] = tallied = mark + is_kept * _ONE_TALLY
        if tallied < mark:
            space.counts[user] += _FULL_TALLY
        queue[stored], queue_bit[stored] = user, bit
        stored += is_kept & role  # the low bit is set for STORED and SENTINEL
    if stored < 2:
        return written
    # A counting sort by set, which fills each set from its end. The only stored member of a set
    # goes to the last word of `out`, which is never read.
    for bit in range(64):
        ends[bit] = 0
    for index in range(stored):
        ends[queue_bit[index]] += 1
    unmarked_bits = np.uint64(0)  # the sets whose last word is yet to be written
    for bit in range(64):
        has_several = ends[bit] > 1
        written += ends[bit] * has_several
        ends[bit] = written if has_several else len(space.out)
        unmarked_bits |= np.uint64(has_several) << np.uint64(bit)
    for index in range(stored):
        bit = queue_bit[index]
        ends[bit] -= 1
        is_last = unmarked_bits >> np.uint64(bit) & _ONE
        space.out[np.uint64(ends[bit])] = queue[index] | LAST * is_last
        unmarked_bits &= ~(_ONE << np.uint64(bit))
    return written
