"""Maximum coverage of stored RR sets by a shortlist of users, by greedy and by swaps.

Users are named by their position in the shortlist. A user's gain is the number of uncovered sets
that they are in. That includes the sets which were only counted, because no other shortlisted user
is in them. All arithmetic is on integers, so the order of the sets never changes a result.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mim_neo4j.arrays import Float64s, Int64s, Ints, Mask, UInt32s
from mim_neo4j.diffusion.buffers import row_for_each
from mim_neo4j.diffusion.compiling import inlined, kernel, prefetch
from mim_neo4j.diffusion.reverse import LAST, MEMBER
from mim_neo4j.diffusion.threads import for_each, run_in_threads

_BLOCK = 64  # users who share one upper bound on their gain for their cost
_PREFETCH_AHEAD = 12  # of one user's sets
_WORTH_A_THREAD = 50_000  # words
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

    def __init__(
        self, words: UInt32s, shortlist: Ints, counts: Ints, costs: Float64s, threads: int = 1
    ) -> None:
        """`words` names users by their numbers, and is overwritten. `counts` is by position."""
        size = len(shortlist)
        self._threads = max(1, min(threads, len(words) // _WORTH_A_THREAD))
        self.index = _indexed(words, shortlist, self._threads)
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
        return self._losses_and_offers(users, 0)[0]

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
        """Replace those of `chosen` whom someone beats, last first, by whoever then gains most.

        `chosen` is changed in place, and may come to cost `room` more. Returns the sets gained,
        and what each place's user then added to all the others.
        """
        added, offers = self._losses_and_offers(chosen, room)
        best = np.maximum(offers, self._best_gains(room + self.costs[chosen]))
        places = np.flatnonzero(best > added)[::-1].copy()
        return _swap(self.index, self._state, chosen, places, float(room), added), added

    def _losses_and_offers(self, chosen: Ints, room: float) -> tuple[Int64s, Int64s]:
        """See `_try_dropping`."""
        chosen = chosen.astype(np.int64)
        losses, offers = np.empty((2, len(chosen)), np.int64)
        tallies = row_for_each(self._threads, len(self.counts), np.int64)

        def try_some(thread: int, first: int, last: int) -> None:
            some, tally = slice(first, last), tallies[thread]
            _try_dropping(
                self.index,
                self._state,
                chosen[some],
                float(room),
                tally,
                losses[some],
                offers[some],
            )

        run_in_threads(try_some, 0, len(chosen), self._threads, piece=1 + len(chosen) // 32)
        return losses, offers

    def _best_gains(self, limits: Float64s) -> Int64s:
        """For each limit, the largest gain of a user who costs no more."""
        by_cost = np.argsort(self.costs, kind="stable")
        best = np.maximum.accumulate(np.append(0, self.gains[by_cost]))
        return best[np.searchsorted(self.costs[by_cost], limits, "right")]

    def _change(self, users: Ints, *, adding: bool) -> Int64s:
        changes = np.empty(len(users), np.int64)
        _change(self.index, self._state, users.astype(np.int64), adding, changes)
        return changes


def _indexed(words: UInt32s, shortlist: Ints, threads: int) -> SetIndex:
    """A counting sort of the words by member. Each thread takes one part of them."""
    position = np.empty(int(shortlist.max(initial=0)) + 1, np.uint32)
    position[shortlist] = np.arange(len(shortlist))
    cuts = [len(words) * part // threads for part in range(threads + 1)]
    tallies = row_for_each(threads, len(shortlist), np.int64)
    for_each(
        lambda _, i: _rename(words[cuts[i] : cuts[i + 1]], position, tallies[i]), threads, threads
    )
    first = np.append(0, np.cumsum(tallies.sum(axis=0)))
    tallies[:] = first[:-1] + np.cumsum(tallies, axis=0) - tallies
    starts = np.empty(len(words) + _PREFETCH_AHEAD, np.uint32)
    starts[len(words) :] = 0
    index = SetIndex(words, first, starts)
    for_each(lambda _, i: _list_starts(index, cuts[i], cuts[i + 1], tallies[i]), threads, threads)
    return index


@kernel
def _rename(words: UInt32s, position: UInt32s, tally: Int64s) -> None:
    """Rename the members in `words` by `position`, and count each one's words in `tally`."""
    for at in range(np.uint64(len(words))):
        member = position[np.uint64(words[at] & MEMBER)]
        words[at] = member | (words[at] & LAST)
        tally[member] += 1


@kernel
def _list_starts(index: SetIndex, first: int, last: int, cursors: Int64s) -> None:
    """For the words from `first` to `last`, write their set's start at their member's cursor."""
    words, start = index.words, first
    while start > 0 and words[start - 1] < LAST:
        start -= 1
    for at in range(np.uint64(first), np.uint64(last)):
        word = words[at]
        member = np.uint64(word & MEMBER)
        cursor = cursors[member]
        index.starts[np.uint64(cursor)], cursors[member] = start, cursor + 1
        start = max(start, (np.int64(at) + 1) * (word >> 31))


@inlined
def _start_of(index: SetIndex, state: CoverState, entry: Any) -> Any:
    """Where the set at an entry of `index.starts` begins. A later entry's set is prefetched."""
    ahead = np.uint64(index.starts[entry + np.uint64(_PREFETCH_AHEAD)])
    prefetch(index.words, ahead)
    prefetch(state.times_covered, ahead >> _ONE)
    return np.uint64(index.starts[entry])


@inlined
def _add(index: SetIndex, state: CoverState, user: int) -> Any:
    """Choose `user`, and return their gain."""
    gain = state.gains[user]
    state.unavailable[user] = True
    for entry in range(np.uint64(index.first[user]), np.uint64(index.first[user + 1])):
        at = _start_of(index, state, entry)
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
        at = _start_of(index, state, entry)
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
    index: SetIndex, state: CoverState, users: Int64s, adding: bool, changes: Int64s
) -> None:
    """Add or drop each of `users`, and write the sets gained or lost to `changes`."""
    for step, user in enumerate(users):
        changes[step] = _add(index, state, user) if adding else _remove(index, state, user)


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
def _try_dropping(
    index: SetIndex,
    state: CoverState,
    chosen: Int64s,
    room: float,
    tally: Int64s,
    losses: Int64s,
    offers: Int64s,
) -> None:
    """Write what dropping each of `chosen` would lose, and the best offer for their place.

    An offer is the gain of a user who shares a lost set, and costs at most `room` more. `state` is
    only read, so threads can share it. `tally`, of shape (users,), is scratch.
    """
    tally[:] = 0
    for place, user in enumerate(chosen):
        limit, lost, offer = room + state.costs[user], 0, 0
        zero = place << 32  # above all that earlier places have left in the tally
        for entry in range(np.uint64(index.first[user]), np.uint64(index.first[user + 1])):
            at = _start_of(index, state, entry)
            if state.times_covered[at >> _ONE] == 1:
                lost += 1
                while True:
                    word = index.words[at]
                    member = np.uint64(word & MEMBER)
                    shared = tally[member] = max(tally[member], zero) + 1
                    gain = state.gains[member] + shared - zero
                    offer = max(offer, gain * (state.costs[member] <= limit))
                    if word >= LAST:
                        break
                    at += _ONE
        losses[place], offers[place] = state.gains[user] + lost, offer


@kernel
def _swap(
    index: SetIndex, state: CoverState, chosen: Int64s, places: Int64s, room: float, added: Int64s
) -> int:
    """See `Coverage.swap`. Only the given `places` in `chosen` are tried."""
    gained = 0
    for place in places:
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
