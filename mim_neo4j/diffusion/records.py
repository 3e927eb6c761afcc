"""The packed records that the kernels walk: all of one user's edges, side by side in memory.

User u's record is `words[start[u] : start[u + 1]]`, where words are uint32. It is a run of groups.
A group is a header of three words, and then its entries. The header holds
`layer << LAYER_SHIFT | kind`, the number of entries, and a parameter.

    kind     parameter        entries                              which edges are live
    COINS    0                rows (user, probability)             one coin for each edge
    POISSON  exp(-all rates)  an alias table                       a Poisson number of picks
    ONE      all weights      an alias table                       at most one pick
    SLICES   0                columns users, lows, widths          those whose slice holds a draw
    LOADS    0                columns users, slots, weights,       none: each adds its weight to
                              thresholds                           the load of a slot
    TRIES    recovery         columns users, probabilities         one coin for each edge, loaded
                                                                   by its source's period

IC uses COINS for likely edges, and POISSON for the rest so that they cost time only when they are
live. An edge of probability p gets the rate -ln(1 - p). If the number of picks is Poisson with the
sum of the rates as its mean, and each pick chooses an edge in proportion to its rate, then the
edges are picked independently, each at least once with probability exactly p. LT uses ONE in
reverse and SLICES forwards. The threshold mechanisms use LOADS, and SIR uses TRIES.

An alias table (Walker, 1977) has rows (cut, user, other user). A pick draws a row and a 32-bit
fraction, and takes the other user if the fraction is at least the cut. If all edges are equally
likely, the kind has the UNIFORM bit and a row is just the user.

For example, suppose that in IC layer 0 a user has edges to user 1 with probability 0.5, and to
users 2 and 3 with 0.1 each. The record is these ten words:

    0, 1, 0               COINS, one entry
    1, 1073741824         user 1, with 0.5 * 2**31
    9, 2, 3478923509      POISSON | UNIFORM, two entries, and 0.9 * 0.9 * 2**32
    2, 3                  users 2 and 3
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mim_neo4j.arrays import Float64s, Int32s, Int64s, Ints, Mask, UInt32s
from mim_neo4j.diffusion.compiling import inlined, kernel, prefetch
from mim_neo4j.diffusion.streams import Bits, top31

COINS, POISSON, ONE, SLICES, LOADS, TRIES = range(6)
KIND_MASK, UNIFORM, LAYER_SHIFT = 7, 8, 4
CERTAIN = 1 << 31  # probability 1, in a word
# A kernel gathers this many live edges before it follows them, so that their cache misses overlap.
EDGES_PER_ROUND = 512

# Offsets and widths, in words. They are unsigned, because numba tests a signed index for wrapping.
TAG, COUNT, PARAMETER, HEADER_WORDS = map(np.uint64, range(4))
COIN_USER, COIN_PROBABILITY, COIN_WORDS = map(np.uint64, range(3))
ALIAS_CUT, ALIAS_USER, ALIAS_OTHER, ALIAS_WORDS = map(np.uint64, range(4))
SLICE_USERS, SLICE_LOWS, SLICE_WIDTHS, SLICE_WORDS = map(np.uint64, range(4))
LOAD_USERS, LOAD_SLOTS, LOAD_WEIGHTS, LOAD_THRESHOLDS, LOAD_WORDS = map(np.uint64, range(5))
TRY_USERS, TRY_PROBABILITIES, TRY_WORDS = map(np.uint64, range(3))

LINE_WORDS = np.uint64(16)  # in a cache line
_MOST_FETCHED_WORDS = np.uint64(400)
_CACHED_WORDS = 1 << 21  # a graph this small seldom misses the cache

_LOW32 = 0xFFFFFFFF
_LIKELY = 0.3  # above this probability a coin is cheaper than Poisson picks
_MOST_PICKS = 6.0  # expected in one group, so that its parameter keeps 20 bits of precision


class Group(NamedTuple):
    """A group's header, unpacked. Every field is a uint64."""

    kind: Any
    uniform: Any  # not 0 if an alias table's rows are just users
    layer: Any
    count: Any  # of entries
    parameter: Any
    first: Any  # where in `words` the entries begin


class LayerEdges(NamedTuple):
    """Some of one layer's edges, sorted by the user whose record they go into."""

    owner: Int32s  # (edges,)
    other: Int32s  # (edges,) the other end
    weight: Float64s  # (edges,)
    layer: int
    independent: bool  # whether edges are live independently (IC), or at most one is (LT)
    skipped: Mask  # (users,) the owners whose edges are written elsewhere; empty for none


class AliasScratch(NamedTuple):
    """Buffers for building alias tables, each as long as the most edges of one owner."""

    users: Int32s
    rates: Float64s
    stack: Int32s


def most_live_edges(start: Ints) -> int:
    """Room for one round of live edges and for those of the longest record.

    A record of n words expects fewer than n / 2 picks. The chance of more than fit is below 1e-300.
    """
    return 4 * EDGES_PER_ROUND + 2 * int(np.diff(start).max(initial=0))


@inlined
def read_group(words: UInt32s, at: Any) -> Group:
    """The group whose header is at the uint64 position `at`."""
    tag = words[at + TAG]
    return Group(
        np.uint64(tag & KIND_MASK),
        np.uint64(tag & UNIFORM),
        np.uint64(tag >> LAYER_SHIFT),
        np.uint64(words[at + COUNT]),
        np.uint64(words[at + PARAMETER]),
        at + HEADER_WORDS,
    )


@inlined
def end_of(group: Group) -> Any:
    """Where the next group begins."""
    if group.uniform:
        return group.first + group.count
    if (group.kind == COINS) | (group.kind == TRIES):  # their entries are equally wide
        return group.first + group.count * COIN_WORDS
    # A row of an alias table is as wide as a slice.
    return group.first + group.count * (LOAD_WORDS if group.kind == LOADS else ALIAS_WORDS)


@inlined
def fetch_groups(words: UInt32s, at: Any, end: Any, fetched: Any) -> Any:
    """Prefetch a record from `at` on, if that is past `fetched`. Returns the new `fetched`.

    Only one group's header tells where the next is, so a user in many layers would otherwise cost
    one cache miss after another. `fetched` begins at the first group, which is thus passed over.
    """
    if len(words) > _CACHED_WORDS and at > fetched:
        fetched = min(end, at + _MOST_FETCHED_WORDS)
        for line in range(at + LINE_WORDS, fetched, LINE_WORDS):
            prefetch(words, line)
    return fetched


@inlined
def alias_slot(group: Group, bits: Bits) -> tuple[Bits, Bits]:
    """Draw from the group's alias table with the low half of `bits`, without reading the table.

    Returns a position in `words` and a fraction, for `alias_pick`. The fraction is stored plus 1,
    so that 0 can mean that the position holds the user itself.
    """
    scaled = (bits & np.uint64(_LOW32)) * group.count
    row = scaled >> np.uint64(32)
    if group.uniform:
        return group.first + row, np.uint64(0)
    return group.first + ALIAS_WORDS * row, (scaled & np.uint64(_LOW32)) + np.uint64(1)


@inlined
def alias_pick(words: UInt32s, position: Bits, fraction: Bits) -> Any:
    """The user whom an `alias_slot` stands for. It needs no branch."""
    is_row, past_cut = np.uint64(fraction > 0), np.uint64(fraction > words[position + ALIAS_CUT])
    return words[position + is_row * ALIAS_USER + past_cut * (ALIAS_OTHER - ALIAS_USER)]


@inlined
def poisson_step(product: Bits, bits: Bits) -> Bits:
    """Multiply a 32-bit fraction by a uniform draw, which is the high half of `bits`.

    The number of draws that keep the product at or above exp(-mean) is Poisson (Knuth's method).
    """
    return (product * (bits >> np.uint64(32))) >> np.uint64(32)


@inlined
def infectious_period(recovery: Any, bits: Bits) -> float:
    """A geometric number of steps, from 1, given the parameter of a TRIES group."""
    if recovery == 0:
        return 2.0**63
    draw = (top31(bits) + 0.5) / CERTAIN
    return 1 + np.floor(math.log(draw) / math.log1p(-np.float64(recovery) / CERTAIN))


@inlined
def some_try_succeeds(probability: Any, tries: float, bits: Bits) -> bool:
    """One coin for all `tries`. The first two tests nearly always spare the logarithm."""
    coin = top31(bits)
    if coin < probability:
        return True
    if coin >= probability * tries:
        return False
    return coin < -math.expm1(tries * math.log1p(-np.float64(probability) / CERTAIN)) * CERTAIN


@kernel
def write_live_edge_groups(
    edges: LayerEdges, cursor: Int64s, words: UInt32s, scratch: AliasScratch
) -> None:
    """Append COINS and POISSON groups, or ONE groups, to the records of the edges' owners.

    `cursor`, of shape (users,), holds where each record goes on, and is advanced. With empty
    `words` nothing else is done, which measures the records.
    """
    owner, weight, one = edges.owner, edges.weight, np.uint64(1)
    first = np.uint64(0)
    while first < len(owner):
        last, unlikely, unequal = first, 0, False
        while last < len(owner) and owner[last] == owner[first]:
            unlikely += (weight[last] > 0) & (weight[last] <= _LIKELY)
            unequal |= weight[last] != weight[first]
            last += one
        if not (len(edges.skipped) and edges.skipped[owner[first]]):
            # Edges above this weight get a coin each. So does a single unlikely one.
            coin_limit = (_LIKELY if unlikely > 1 else 0.0) if edges.independent else np.inf
            at = np.uint64(cursor[owner[first]])
            if unequal or not 0 < weight[first] <= coin_limit:
                at = _write_coins(edges, first, last, coin_limit, words, at)
                at = _write_picks(edges, first, last, coin_limit, scratch, words, at)
            else:
                at = _write_equal_picks(edges, first, last, words, at)
            cursor[owner[first]] = at
        first = last


@inlined
def _write_equal_picks(edges: LayerEdges, first: Any, last: Any, words: UInt32s, at: Any) -> Any:
    """`_write_picks` for edges that all have one weight, as they do under most rules."""
    weight = edges.weight[first]
    most = last - first
    if edges.independent and most * weight > _MOST_PICKS:
        most = np.uint64(_MOST_PICKS / weight + 1)
    while first < last:
        count = min(most, last - first)
        if len(words):
            _write_pick_header(edges, count, count * _rate(edges, weight), True, words, at)
            for i in range(count):
                words[at + HEADER_WORDS + i] = edges.other[first + i]
        first, at = first + count, at + HEADER_WORDS + count
    return at


@inlined
def _write_picks(
    edges: LayerEdges,
    first: Any,
    last: Any,
    limit: float,
    scratch: AliasScratch,
    words: UInt32s,
    at: Any,
) -> Any:
    """Write POISSON or ONE groups of the edges of weight up to `limit`. Returns where they end."""
    count, total, uniform = 0, 0.0, True
    for edge in range(first, last):
        weight = edges.weight[edge]
        if 0 < weight <= limit:
            scratch.users[count], scratch.rates[count] = edges.other[edge], weight
            uniform &= weight == scratch.rates[0]
            total += weight
            count += 1
        if count and (edge + np.uint64(1) == last or (edges.independent and total > _MOST_PICKS)):
            if len(words):
                _write_alias_group(edges, count, uniform, scratch, words, at)
            at += HEADER_WORDS + np.uint64(count) * (np.uint64(1) if uniform else ALIAS_WORDS)
            count, total, uniform = 0, 0.0, True
    return at


@inlined
def _rate(edges: LayerEdges, weight: float) -> float:
    return -math.log1p(-weight) if edges.independent else weight


@inlined
def _write_pick_header(
    edges: LayerEdges, count: Any, total_rate: float, uniform: bool, words: UInt32s, at: Any
) -> None:
    if edges.independent:
        kind, parameter = POISSON, min(_LOW32, int(math.exp(-total_rate) * 2.0**32))
    else:
        kind, parameter = ONE, min(CERTAIN, int(total_rate * CERTAIN + 0.5))
    tag = edges.layer << LAYER_SHIFT | kind | UNIFORM * uniform
    _write_header(words, at, tag, count, parameter)


@inlined
def _write_header(words: UInt32s, at: Any, tag: int, count: int, parameter: int) -> None:
    words[at + TAG], words[at + COUNT], words[at + PARAMETER] = tag, count, parameter


@inlined
def _write_coins(
    edges: LayerEdges, first: Any, last: Any, limit: float, words: UInt32s, at: Any
) -> Any:
    """Write a COINS group of those edges whose weight is above `limit`. Returns where it ends."""
    row, count = at + HEADER_WORDS, 0
    for edge in range(first, last):
        if edges.weight[edge] > limit:
            if len(words):
                words[row + COIN_USER] = edges.other[edge]
                words[row + COIN_PROBABILITY] = int(edges.weight[edge] * CERTAIN + 0.5)
            row, count = row + COIN_WORDS, count + 1
    if count and len(words):
        _write_header(words, at, edges.layer << LAYER_SHIFT | COINS, count, 0)
    return row if count else at


@inlined
def _write_alias_group(
    edges: LayerEdges, count: int, uniform: bool, scratch: AliasScratch, words: UInt32s, at: Any
) -> None:
    """Write a POISSON or ONE group of the first `count` users and weights in `scratch`."""
    rates, total = scratch.rates, 0.0
    for i in range(1 if uniform else count):
        rates[i] = _rate(edges, rates[i])
        total += rates[i] * (count if uniform else 1)
    _write_pick_header(edges, count, total, uniform, words, at)
    if uniform:
        for i in range(count):
            words[at + HEADER_WORDS + np.uint64(i)] = scratch.users[i]
    else:
        _write_alias_table(count, total, scratch, words, at + HEADER_WORDS)


@inlined
def _write_alias_table(
    count: int, total: float, scratch: AliasScratch, words: UInt32s, first: Any
) -> None:
    """Vose's method (1991): each row with less than the mean rate is filled from one with more.

    The rows below the mean stack up from the bottom of `stack`, and the others down from its top.
    """
    users, rates, stack = scratch
    below, above = 0, count
    for i in range(count):
        rates[i] *= count / total
        row = first + ALIAS_WORDS * np.uint64(i)
        words[row + ALIAS_CUT] = 0
        words[row + ALIAS_USER] = words[row + ALIAS_OTHER] = users[i]
        stack[below] = stack[above - 1] = i
        below += rates[i] < 1
        above -= rates[i] >= 1
    while below > 0 and above < count:
        below -= 1
        filled, donor = stack[below], stack[above]
        row = first + ALIAS_WORDS * np.uint64(filled)
        words[row + ALIAS_CUT] = min(_LOW32, int(rates[filled] * 2.0**32))
        words[row + ALIAS_OTHER] = users[donor]
        rates[donor] -= 1 - rates[filled]
        if rates[donor] < 1:
            stack[below] = donor
            below += 1
            above += 1


@kernel
def write_column_groups(
    owner: Int32s, entries: UInt32s, tag: int, parameter: int, cursor: Int64s, words: UInt32s
) -> None:
    """Append a SLICES, LOADS or TRIES group to the record of each owner.

    `owner`, of shape (edges,), is sorted, and `entries` has the shape (edges, columns). `cursor`
    and `words` are as for `write_live_edge_groups`.
    """
    first = 0
    while first < len(owner):
        last = first
        while last < len(owner) and owner[last] == owner[first]:
            last += 1
        at = np.uint64(cursor[owner[first]])
        cursor[owner[first]] = at + HEADER_WORDS + np.uint64((last - first) * entries.shape[1])
        if len(words):
            _write_header(words, at, tag, last - first, parameter)
            at += HEADER_WORDS
            # Column by column, so that the compiler can test several edges at once.
            for column in range(entries.shape[1]):
                for edge in range(first, last):
                    words[at] = entries[edge, column]
                    at += np.uint64(1)
        first = last
