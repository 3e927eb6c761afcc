"""Greedy maximum coverage of a pool of RR sets, and the bounds that follow from it.

Gains here are numbers of sets. Only a shortlist of users is indexed, and it grows until no
contender outside it could have been picked, so the result is that of plain greedy.
"""

from dataclasses import dataclass

import numpy as np

from mim_neo4j.algorithms.problem import Problem, best_few
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.rr_pool import RRPool

NOBODY = np.empty(0, np.int64)

_LEAST_SHORTLIST = 400
# A user stays a contender unless their count lies this many standard deviations below the bar,
# which may itself lie too high by the second number.
_OWN_DEVIATIONS, _BAR_DEVIATIONS = 3.0, 2.0
_MOST_BOUND_WORK = 20_000_000  # prefixes times shortlisted users


@dataclass(frozen=True, eq=False)
class Cover:
    """Greedy's answer. It can question the pool until that next grows or narrows."""

    pool: RRPool
    problem: Problem
    drawn: int  # the pool's size at the time
    counts: Ints  # for all users
    shortlist: Ints
    seeds: Ints
    gains: Ints
    covered: int  # sets, the pool's hits included
    sure: int  # how many of the first seeds were fixed in advance

    @property
    def least_rate(self) -> float:
        """The gain per cost that was enough to be picked; 0 if greedy ran out of useful users."""
        problem, level = self.problem, self.covered * self.problem.total_value / self.drawn
        costs = problem.cost_of(self.seeds)
        unmet = problem.wants(1, level) and problem.reach is not None
        if unmet or not len(costs):
            return 0.0
        return float((self.gains / costs).min())

    def bar(self, users: Ints) -> Floats:
        """The count that each of `users` would need to have a chance of being picked."""
        problem = self.problem
        if problem.k is not None:
            return np.full(len(users), self.least_rate)
        costs = problem.cost_of(users)
        spent = np.cumsum(problem.cost_of(self.seeds))
        displaced = np.append(np.cumsum(self.gains[::-1])[::-1], 0)
        by_rate = costs * self.least_rate
        if problem.budget is None:
            return by_rate
        return np.minimum(
            by_rate, displaced[np.searchsorted(spent, problem.limit - costs, "right")]
        )

    def covered_by(self, seeds: Ints) -> int:
        """The sets that other shortlisted seeds cover. They must include the sure ones."""
        repeats = self.pool.repeats(np.searchsorted(self.shortlist, seeds))
        return self.pool.hits + int(self.counts[seeds].sum()) - repeats

    def still_in_the_running(self) -> Mask:
        """The contenders who could yet be picked once there are more sets."""
        pool, problem = self.pool, self.problem
        users = np.flatnonzero(pool.contenders)
        counts, bar = self.counts[users], self.bar(users)
        # Roots are stratified, so the part of a count that a user's own sets make has no noise.
        own = (
            pool.size
            * (1 if problem.values is None else problem.values[users])
            / problem.total_value
        )
        steady = np.maximum(own - pool.batches, 0)
        high = counts + _OWN_DEVIATIONS * np.sqrt(np.maximum(counts - steady, 0) + 2)
        low = bar - _BAR_DEVIATIONS * np.sqrt(np.maximum(bar - steady, 0) + 2)
        running = np.zeros_like(pool.contenders)
        running[users[high >= low]] = running[self.seeds] = True
        return running

    def upper_bound(self) -> float:
        """No seeds that fit the budget cover more sets than this.

        For any prefix of the seeds, the best seeds add at most the best gains that fit the budget.
        A user who is not shortlisted is taken to gain their whole count.
        """
        problem, pool = self.problem, self.pool
        outside = problem.eligible.copy()
        outside[self.shortlist] = False
        others = np.flatnonzero(outside)
        others = others[_filling(self.counts[others], problem.cost_of(others), problem.limit)[0]]
        users = np.concatenate((self.shortlist, others))
        gains, costs = self.counts[users].astype(np.int64), problem.cost_of(users)
        picks = np.searchsorted(self.shortlist, self.seeds)
        stride = 1 + len(picks) * len(users) // _MOST_BOUND_WORK
        bound, done = float(pool.size), 0
        for prefix in sorted({*range(self.sure, len(picks), stride), len(picks)}):
            gains[: len(self.shortlist)] -= pool.cover(picks[done:prefix], afresh=done == 0)
            gains[picks[:prefix]] = 0
            covered = pool.hits + int(self.gains[:prefix].sum())
            bound, done = min(bound, covered + _filling(gains, costs, problem.limit)[1]), prefix
        return bound


def greedy_cover(
    pool: RRPool, problem: Problem, sure: Ints = NOBODY, previous: Cover | None = None
) -> Cover:
    """Greedy's seeds, beginning with `sure`. The `previous` answer guides the shortlist."""
    counts, contenders = pool.counts(), np.flatnonzero(pool.contenders)
    rates = counts[contenders] / problem.cost_of(contenders)
    width = max(_LEAST_SHORTLIST, 4 * (problem.k or 0))
    shortlist = sure
    if previous is not None:
        bar = 0.75 * previous.least_rate * pool.size / max(1, previous.drawn)
        width = max(width, min(int((rates > bar).sum()), 4 * len(previous.shortlist)))
        shortlist = previous.seeds
    shortlist = np.union1d(shortlist, contenders[best_few(rates, width)])
    while True:
        pool.index(shortlist)
        picks, gains = _greedy(pool, problem, counts[shortlist], shortlist, sure)
        seeds, covered = shortlist[picks], pool.hits + int(gains.sum())
        cover = Cover(pool, problem, pool.size, counts, shortlist, seeds, gains, covered, len(sure))
        missed = counts[contenders] > cover.bar(contenders)
        missed[np.searchsorted(contenders, shortlist)] = False
        if not missed.any():
            return cover
        added = contenders[missed][best_few(rates[missed], 8 * len(shortlist))]
        shortlist = np.union1d(shortlist, added)


def _greedy(
    pool: RRPool, problem: Problem, counts: Ints, shortlist: Ints, sure: Ints
) -> tuple[Ints, Ints]:
    """Positions in the shortlist, and their gains.

    Under a budget, picking by gain per cost can leave no room for one costly user who is worth
    more. So each prefix is also tried with the best user who still fits, which secures half of the
    optimum (Greedy+ of Yaroslavtsev, Zhou and Avdiukhin, 2020).
    """
    costs, per_set = problem.cost_of(shortlist), problem.total_value / pool.size
    opening = np.searchsorted(shortlist, sure).tolist()
    best_opening, best_covered = opening, 0

    def run(opening: list[int]) -> tuple[Ints, Ints]:
        nonlocal best_opening, best_covered
        gains, room, covered = counts.astype(np.int64), problem.limit, pool.hits
        picks: list[int] = []
        picked_gains = []
        while len(picks) < len(shortlist):
            level = covered * per_set
            if len(picks) < len(opening):
                pick = opening[len(picks)]
            elif problem.costs is None:
                pick = int(gains.argmax())
            else:
                open_ = np.where(costs <= room, gains, -1)
                pick, largest = (
                    int(x.argmax()) for x in (problem.worth(open_ * per_set, level) / costs, open_)
                )
                if open_[largest] > 0 and covered + open_[largest] > best_covered:
                    best_opening, best_covered = [*picks, largest], covered + open_[largest]
            if len(picks) >= len(opening) and (
                costs[pick] > room or not problem.wants(gains[pick], level)
            ):
                break
            gain = int(gains[pick])
            gains -= pool.cover(np.array([pick]), afresh=not picks)
            gains[pick] = -1
            picks.append(pick)
            picked_gains.append(gain)
            room, covered = room - costs[pick], covered + gain
        return np.array(picks, np.int64), np.array(picked_gains, np.int64)

    picks, gains = run(opening)
    if problem.budget is not None and best_covered > pool.hits + gains.sum():
        return run(best_opening)
    return picks, gains


def _filling(gains: Ints, costs: Floats, limit: float) -> tuple[Ints, float]:
    """The fractional knapsack: which items it takes from, and its value."""
    if not len(gains):
        return NOBODY, 0.0
    rates = gains / costs
    items = best_few(rates, int(min(limit / costs.min() + 1, len(gains))))
    items = items[np.argsort(-rates[items], kind="stable")]
    room = limit - (np.cumsum(costs[items]) - costs[items])
    items, room = items[room > 0], room[room > 0]
    return items, float((gains[items] * np.minimum(1, room / costs[items])).sum())
