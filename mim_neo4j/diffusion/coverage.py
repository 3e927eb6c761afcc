"""Maximum coverage of stored RR sets by a shortlist of users, by greedy and by swaps.

Users are named by their position in the shortlist. A user's gain is the number of uncovered sets
that they are in. That includes the sets which were only counted, because no other shortlisted user
is in them. All arithmetic is on integers, so the order of the sets never changes a result.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mim_neo4j.arrays import Float64s, Int64s, Ints, Mask, UInt32s
from mim_neo4j.diffusion.compiling import inlined, kernel, prefetch
from mim_neo4j.diffusion.reverse import LAST, MEMBER

_BLOCK = 64  # users who share one upper bound on their gain for their cost
_PREFETCH_AHEAD = 12  # of one user's sets
_ONE = np.uint64(1)


class SetIndex(NamedTuple):
    """The sets with two or more shortlisted members, and the sets of each user."""

    words: UInt32s  # the sets one after another, each ending in a word with LAST
    first: Int64s  # (users + 1,) where each user's part of `starts` begins
    starts: UInt32s  # (words + _PREFETCH_AHEAD,) where in `words` the user's sets begin


class CoverState(NamedTuple):
    gains: Int64s  # (users,) for a chosen user, only their sets that are not stored
    costs: Float64s  # (users,)
    unavailable: Mask  # (users,) whether the user is chosen, or barred from being chosen
    times_covered: UInt32s  # (words / 2,) for each set, at half its start: its chosen members


class Goal(NamedTuple):
    """When `Coverage.fill` stops. Gains and coverage are in sets."""

    room: float  # the most that it may spend
    least_gain: int = 1  # 0 lets it take users who add nothing
    enough: float = math.inf  # it stops once it has gained this much
    gains_are_capped: bool = False  # whether a gain only counts up to `enough`


class Coverage:
    """A changing choice of users, and everyone's gain given that choice."""

    def __init__(self, words: UInt32s, shortlist: Ints, counts: Ints, costs: Float64s) -> None:
        """`words` names users by their numbers, and is overwritten. `counts` is by position."""
        size = len(shortlist)
        position = np.empty(int(shortlist.max(initial=0)) + 1, np.uint32)
        position[shortlist] = np.arange(size)
        starts = np.zeros(len(words) + _PREFETCH_AHEAD, np.uint32)
        self.index = SetIndex(words, np.zeros(size + 1, np.int64), starts)
        _build_index(self.index, position)
        self.counts, self.costs = counts.astype(np.int64), costs
        times_covered = np.zeros(len(words) // 2 + 1, np.uint32)
        self._state = CoverState(self.counts.copy(), costs, np.zeros(size, bool), times_covered)

    @property
    def gains(self) -> Int64s:
        """Each user's gain; 0 for a user who is chosen."""
        return np.where(self._state.unavailable, 0, self._state.gains)

    def clear(self) -> None:
        """Go back to having chosen nobody."""
        self._state.gains[:] = self.counts
        self._state.unavailable[:] = False
        self._state.times_covered[:] = 0

    def choose(self, users: Ints) -> int:
        """Make exactly `users` the chosen ones. Returns how many more sets are then covered."""
        wanted = np.zeros(len(self.counts), bool)
        wanted[users] = True
        chosen = self._state.unavailable
        dropped, added = np.flatnonzero(chosen & ~wanted), np.flatnonzero(wanted & ~chosen)
        return int(self.add(added).sum() - self.remove(dropped).sum())

    def add(self, users: Ints) -> Int64s:
        """Choose `users` in turn, and return what each gained."""
        return self._change(users, adding=True)

    def remove(self, users: Ints) -> Int64s:
        """Drop the chosen `users` in turn, and return what each lost."""
        return self._change(users, adding=False)

    def losses(self, users: Ints) -> Int64s:
        """What dropping each of the chosen `users` alone would lose."""
        twice = np.repeat(users, 2).astype(np.int64)
        changes = np.empty(len(twice), np.int64)
        _change(self.index, self._state, twice, np.tile([False, True], len(users)), changes)
        return changes[::2]

    def fill(self, goal: Goal, barred: Ints | Mask | None = None) -> tuple[Int64s, Int64s]:
        """Greedy: keep choosing the affordable user with the largest gain for their cost.

        Ties go to the lowest position. Returns the users that were added, and their gains.
        """
        state, size = self._state, len(self.counts)
        if barred is not None:
            state = state._replace(unavailable=state.unavailable.copy())
            state.unavailable[barred] = True
        picks, gains = np.empty(size, np.int64), np.empty(size, np.int64)
        bounds = np.full(-(-size // _BLOCK), np.inf)
        typed = Goal(float(goal.room), goal.least_gain, float(goal.enough), goal.gains_are_capped)
        count = _fill(self.index, state, typed, bounds, picks, gains)
        self._state.unavailable[picks[:count]] = True
        return picks[:count].copy(), gains[:count].copy()

    def swap(self, chosen: Int64s, room: float) -> tuple[int, Int64s]:
        """Replace each of `chosen` in turn, last first, by whoever then gains most.

        `chosen` is changed in place, and may come to cost `room` more. Returns the sets gained,
        and what each place's user then added to all the others.
        """
        added = np.empty(len(chosen), np.int64)
        return _swap(self.index, self._state, chosen, float(room), added), added

    def _change(self, users: Ints, *, adding: bool) -> Int64s:
        changes = np.empty(len(users), np.int64)
        directions = np.full(len(users), adding)
        _change(self.index, self._state, users.astype(np.int64), directions, changes)
        return changes


@kernel
def _build_index(index: SetIndex, position: UInt32s) -> None:
    """Rename the members in `index.words` by `position`, and list where each one's sets begin."""
    words, first, starts = index
    for at in range(len(words)):
        member = position[np.uint64(words[at] & MEMBER)]
        words[at] = member | (words[at] & LAST)
        first[member + _ONE] += 1
    total = 0
    for user in range(1, len(first)):
        total, first[user] = total + first[user], total
    start = 0
    for at in range(len(words)):
        cursor = np.uint64(words[at] & MEMBER) + _ONE
        starts[np.uint64(first[cursor])] = start
        first[cursor] += 1
        start = at + 1 if words[at] >= LAST else start


@inlined
def _add(index: SetIndex, state: CoverState, user: int) -> Any:
    """Choose `user`, and return their gain."""
    gain = state.gains[user]
    state.unavailable[user] = True
    for entry in range(np.uint64(index.first[user]), np.uint64(index.first[user + 1])):
        ahead = np.uint64(index.starts[entry + np.uint64(_PREFETCH_AHEAD)])
        prefetch(index.words, ahead)
        prefetch(state.times_covered, ahead >> _ONE)
        at = np.uint64(index.starts[entry])
        state.times_covered[at >> _ONE] += 1
        if state.times_covered[at >> _ONE] == 1:
            while True:
                word = index.words[at]
                state.gains[np.uint64(word & MEMBER)] -= 1
                if word >= LAST:
                    break
                at += _ONE
    return gain


@inlined
def _remove(index: SetIndex, state: CoverState, user: int) -> Any:
    """Drop the chosen `user`, and return what that loses."""
    state.unavailable[user] = False
    for entry in range(np.uint64(index.first[user]), np.uint64(index.first[user + 1])):
        ahead = np.uint64(index.starts[entry + np.uint64(_PREFETCH_AHEAD)])
        prefetch(index.words, ahead)
        prefetch(state.times_covered, ahead >> _ONE)
        at = np.uint64(index.starts[entry])
        state.times_covered[at >> _ONE] -= 1
        if state.times_covered[at >> _ONE] == 0:
            while True:
                word = index.words[at]
                state.gains[np.uint64(word & MEMBER)] += 1
                if word >= LAST:
                    break
                at += _ONE
    return state.gains[user]


@kernel
def _change(
    index: SetIndex, state: CoverState, users: Int64s, adding: Mask, changes: Int64s
) -> None:
    """Add or drop each of `users`, and write the sets gained or lost to `changes`."""
    for step, user in enumerate(users):
        changes[step] = _add(index, state, user) if adding[step] else _remove(index, state, user)


@kernel
def _fill(
    index: SetIndex, state: CoverState, goal: Goal, bounds: Float64s, picks: Int64s, gains: Int64s
) -> int:
    """See `Coverage.fill`. Writes to `picks` and `gains`, and returns how many it picked.

    `bounds` has an upper bound on the rates in each block of users. Rates only fall, so a block
    needs another look only when its bound is the largest.
    """
    room, needed, count = goal.room, goal.enough, 0
    while needed > 0 and len(bounds):
        block = 0
        for other in range(1, len(bounds)):
            block = other if bounds[other] > bounds[block] else block
        if bounds[block] < 0:
            break
        cap = needed if goal.gains_are_capped else np.inf
        best, best_rate = -1, -1.0
        for user in range(block * _BLOCK, min((block + 1) * _BLOCK, len(state.gains))):
            gain, cost = state.gains[user], state.costs[user]
            rate = min(gain, cap) / cost
            fits = cost <= room and gain >= goal.least_gain and not state.unavailable[user]
            if fits and rate > best_rate:
                best, best_rate = user, rate
        if best_rate == bounds[block]:
            picks[count], gains[count] = best, _add(index, state, best)
            room, needed, count = room - state.costs[best], needed - gains[count], count + 1
        bounds[block] = best_rate
    return count


@kernel
def _swap(index: SetIndex, state: CoverState, chosen: Int64s, room: float, added: Int64s) -> int:
    """See `Coverage.swap`."""
    gained = 0
    for place in range(len(chosen) - 1, -1, -1):
        best = dropped = chosen[place]
        loss = best_gain = _remove(index, state, dropped)
        room += state.costs[dropped]
        for user, gain in enumerate(state.gains):
            if gain > best_gain and state.costs[user] <= room and not state.unavailable[user]:
                best, best_gain = user, gain
        added[place] = _add(index, state, best)
        gained += added[place] - loss
        chosen[place], room = best, room - state.costs[best]
    return gained
