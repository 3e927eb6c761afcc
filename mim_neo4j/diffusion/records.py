"""The packed records that the kernels walk: all of one user's edges, side by side in memory.

User u's record is `words[start[u] : start[u + 1]]`, a run of groups. A group is three header words
(layer << 4 | kind, number of entries, a parameter) and then its entries:

    kind    entry                          draws
    COINS   user, chance                   one coin for each edge (IC, likely edges)
    DARTS   alias entry                    a Poisson number of darts at the edges (IC, the rest)
    ONE     alias entry                    at most one edge (LT, in reverse)
    SLICES  users, lows, widths            the edge is live if its target's draw is in the slice
    LOADS   users, slots, weights, needs   the weight adds to the target's load

Darts make IC cost time for live edges only, whatever the probabilities. An edge of probability p
gets area -ln(1 - p). With a Poisson number of darts whose mean is the total area, the edges are hit
independently, each at least once with probability exactly p. A dart finds its edge in Walker's
alias table: entries are (cut, user, other user), or just (user) if the kind has the EVEN bit.
"""

import math
from typing import Any

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.compiling import inlined, kernel
from mim_neo4j.diffusion.streams import Bits

COINS, DARTS, ONE, SLICES, LOADS = range(5)
KIND, EVEN, LAYER_SHIFT = 7, 8, 4
HEADER = 3
CERTAIN = 1 << 31  # probability 1, in a word
ROUND = 512  # draws that a kernel gathers before it follows them, so that cache misses overlap

_LOW32 = 0xFFFFFFFF
_LIKELY = 0.3  # above this a coin is cheaper than darts
_MOST_DARTS = 6.0  # expected in one group, so that exp(-area) keeps 20 bits in a word


def most_draws(start: Ints) -> int:
    """Room for one `ROUND` of draws and those of the longest record.

    A record of n words expects fewer than n / 2 darts; the chance of more than fit is below 1e-300.
    """
    return 4 * ROUND + 2 * int(np.diff(start).max(initial=0))


@inlined
def aim(entries: Any, count: Any, even: Any, bits: Bits) -> tuple[Bits, Bits]:
    """Throw the low half of `bits` at the alias table at `entries`, without reading the table.

    Returns a place and an aim for `landing`. An aim of 0 means that the place holds the user.
    """
    spot = (bits & np.uint64(_LOW32)) * np.uint64(count)
    column = spot >> np.uint64(32)
    if even:
        return np.uint64(entries) + column, np.uint64(0)
    return np.uint64(entries) + np.uint64(3) * column, (spot & np.uint64(_LOW32)) + np.uint64(1)


@inlined
def landing(words: Ints, place: Bits, aim: Bits) -> Any:
    """The user at which a throw lands."""
    return words[place + np.uint64(aim > 0) + np.uint64(aim > words[place])]


@inlined
def fade(product: Bits, bits: Bits) -> Bits:
    """Multiply a 32-bit fraction by a uniform draw.

    The number of draws that keep the product at or above exp(-area) is Poisson (Knuth's method).
    """
    return (product * (bits >> np.uint64(32))) >> np.uint64(32)


@kernel
def write_draws(
    owner: Ints,
    other: Ints,
    weight: Floats,
    layer: int,
    independent: bool,
    cursor: Ints,
    words: Ints,
    users: Ints,
    areas: Floats,
    stack: Ints,
) -> None:
    """Append IC groups (if `independent`) or ONE groups to the records of the sorted `owner`s.

    Advances `cursor[owner]`. With empty `words`, only does that, which measures the records.
    `users`, `areas` and `stack` are scratch as long as the longest run of one owner.
    """
    writing = len(words) > 0
    first = 0
    while first < len(owner):
        last, unlikely = first, 0
        while last < len(owner) and owner[last] == owner[first]:
            unlikely += 0 < weight[last] <= _LIKELY
            last += 1
        at = cursor[owner[first]]
        limit = (_LIKELY if unlikely > 1 else 0.0) if independent else np.inf
        coins = 0
        for edge in range(first, last):
            if weight[edge] > limit:
                if writing:
                    words[at + HEADER + 2 * coins] = other[edge]
                    words[at + HEADER + 2 * coins + 1] = int(weight[edge] * CERTAIN + 0.5)
                coins += 1
        if coins:
            if writing:
                words[at], words[at + 1], words[at + 2] = layer << LAYER_SHIFT | COINS, coins, 0
            at += HEADER + 2 * coins
        count, total, even = 0, 0.0, True
        for edge in range(first, last):
            if 0 < weight[edge] <= limit:
                users[count], areas[count] = other[edge], weight[edge]
                even &= weight[edge] == areas[0]
                total += weight[edge]
                count += 1
            if count and (edge == last - 1 or (independent and total > _MOST_DARTS)):
                if writing:
                    _write_table(words, at, layer, independent, even, count, users, areas, stack)
                at += HEADER + (count if even else 3 * count)
                count, total, even = 0, 0.0, True
        cursor[owner[first]] = at
        first = last


@inlined
def _write_table(
    words: Ints,
    at: int,
    layer: int,
    darts: bool,
    even: bool,
    count: int,
    users: Ints,
    areas: Floats,
    stack: Ints,
) -> None:
    total = 0.0
    for i in range(1 if even else count):
        if darts:
            areas[i] = -math.log1p(-areas[i])
        total += areas[i] * (count if even else 1)
    words[at] = layer << LAYER_SHIFT | (DARTS if darts else ONE) | (EVEN if even else 0)
    words[at + 1] = count
    if darts:
        words[at + 2] = min(_LOW32, int(math.exp(-total) * 2.0**32))
    else:
        words[at + 2] = min(CERTAIN, int(total * CERTAIN + 0.5))
    at += HEADER
    if even:
        for i in range(count):
            words[at + i] = users[i]
        return
    # Vose's method. Short columns stack up from the bottom of `stack`, tall ones down from the top.
    short, tall = 0, count
    for i in range(count):
        areas[i] *= count / total
        words[at + 3 * i], words[at + 3 * i + 1], words[at + 3 * i + 2] = 0, users[i], users[i]
        stack[short] = stack[tall - 1] = i
        short += areas[i] < 1
        tall -= areas[i] >= 1
    while short > 0 and tall < count:
        short -= 1
        column, donor = stack[short], stack[tall]
        words[at + 3 * column] = min(_LOW32, int(areas[column] * 2.0**32))
        words[at + 3 * column + 2] = users[donor]
        areas[donor] -= 1 - areas[column]
        if areas[donor] < 1:
            stack[short] = donor
            short += 1
            tall += 1


@kernel
def write_plain(owner: Ints, entries: Ints, header: int, cursor: Ints, words: Ints) -> None:
    """Append each sorted owner's rows of `entries` as one group, or measure as `write_draws`."""
    first = 0
    while first < len(owner):
        last = first
        while last < len(owner) and owner[last] == owner[first]:
            last += 1
        at = cursor[owner[first]]
        cursor[owner[first]] += HEADER + (last - first) * entries.shape[1]
        if len(words):
            words[at], words[at + 1], words[at + 2] = header, last - first, 0
            at += HEADER
            # Column by column, so that the compiler can test several edges at once.
            for column in range(entries.shape[1]):
                for edge in range(first, last):
                    words[at] = entries[edge, column]
                    at += 1
        first = last
