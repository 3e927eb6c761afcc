"""Stratified sampling of an RR set's root, and of its first live edge.

Lay all roots end to end, each as long as their value. Set j of a batch of n takes a random point in
the j-th of n equal slices of that line, which decides its root. If roots are equally long and each
has several sets, the point's place within the root also decides the first pick among its in-edges.
The low places mean no pick, and the rest of them are shared out among the edges.

Each edge is then picked nearly as often as expected, and the many sets that are only their root
come in runs that need not be drawn. The sets stay independent, since each has a point of its own.
"""

from typing import Any

import numpy as np

from mim_neo4j.arrays import Float64s, UInt32s
from mim_neo4j.diffusion import records
from mim_neo4j.diffusion.compiling import inlined
from mim_neo4j.diffusion.records import Group, end_of, read_group
from mim_neo4j.diffusion.streams import Bits

LEAST_SETS_PER_ROOT = 5  # in a batch, for places to be worth working out
NO_PLACE = -1.0

_WHOLE = 2.0**32  # probability 1, in half of a draw's bits
_HALF, _LOW_HALF = np.uint64(32), np.uint64(0xFFFFFFFF)
_ROUNDING = 1e-4  # of a set's number; far more than float64 can be off by


@inlined
def position_by_value(shares: Float64s, low: int, share: float) -> int:
    """The position in the running `shares` at which `share` lies. It is `low` or later."""
    stride = 1  # a galloping search, since successive roots lie close together
    while shares[low] <= share and low < len(shares) - 1:
        ahead = min(low + stride, len(shares) - 1)
        if stride == 1 or shares[ahead] <= share:
            low, stride = ahead, 2 * stride
        else:
            stride //= 2
    return low


@inlined
def placed_draw(group: Group, place: float, bits: Bits) -> Bits:
    """The first draw for a POISSON or ONE group, given the `place` from 0 to 1 and random `bits`.

    Over all places it has the effect of a uniform draw. Its high half says whether there is a pick,
    and its low half which.
    """
    none = _chance_of_no_pick(group)
    past, room = place * _WHOLE - none, _WHOLE - none
    if past < 0:
        return np.uint64(0) if group.kind == records.POISSON else ~np.uint64(0)
    pick = min(np.uint64(np.int64(past / room * _WHOLE)), _LOW_HALF)
    if group.kind == records.ONE:
        return pick
    product = group.parameter + ((bits >> _HALF) * np.uint64(np.int64(room)) >> _HALF)
    return product << _HALF | pick


@inlined
def first_set_with_an_edge(
    words: UInt32s, at: Any, end: Any, position: int, sets_per_root: float
) -> int:
    """The root at `position` has the record from `at` to `end`. Its sets before this have no edge.

    That is only worked out for a record of one group of picks, or of none. Otherwise it is 0.
    """
    chance = 1.0
    if at < end:
        group = read_group(words, at)
        has_picks = (group.kind == records.POISSON) | (group.kind == records.ONE)
        if not has_picks or end_of(group) < end:
            return 0
        chance = _chance_of_no_pick(group) / _WHOLE
    return int((position + chance) * sets_per_root - _ROUNDING)


@inlined
def _chance_of_no_pick(group: Group) -> float:
    parameter = float(np.int64(group.parameter))
    return parameter if group.kind == records.POISSON else _WHOLE - 2 * parameter
