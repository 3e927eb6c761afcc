"""Greedy maximum coverage of a pool of RR sets, and the bounds that follow from it.

Gains here are numbers of sets. Only a shortlist of users is indexed, and it grows until no
contender outside it could have been picked, so the result is that of plain greedy.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mim_neo4j.algorithms.problem import Problem, best_few
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.rr_pool import RRPool

NOBODY = np.empty(0, np.int64)

_LEAST_SHORTLIST = 400
_FEW = 24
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
    fixed_seeds: int  # how many of the first seeds were fixed in advance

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

    def best_rivals(self, steps: int) -> Floats:
        """At each of greedy's first `steps`, the best gain per cost of a user never picked."""
        picks = np.searchsorted(self.shortlist, self.seeds)
        gains = self.counts[self.shortlist].astype(np.int64)
        gains[picks] = 0
        costs, rates = self.problem.cost_of(self.shortlist), np.empty(steps)
        for step in range(steps):
            rates[step] = (gains / costs).max(initial=self.least_rate)
            gains -= self.pool.cover(picks[step : step + 1], afresh=step == 0)
        return rates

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
        for prefix in sorted({*range(self.fixed_seeds, len(picks), stride), len(picks)}):
            gains[: len(self.shortlist)] -= pool.cover(picks[done:prefix], afresh=done == 0)
            gains[picks[:prefix]] = 0
            covered = pool.hits + int(self.gains[:prefix].sum())
            bound, done = min(bound, covered + _filling(gains, costs, problem.limit)[1]), prefix
        return bound


def greedy_cover(
    pool: RRPool, problem: Problem, fixed_seeds: Ints = NOBODY, previous: Cover | None = None
) -> Cover:
    """Greedy's seeds, beginning with `fixed_seeds`. The `previous` answer guides the shortlist."""
    counts, contenders = pool.counts(), np.flatnonzero(pool.contenders)
    rates = counts[contenders] / problem.cost_of(contenders)
    width = max(_LEAST_SHORTLIST, 4 * (problem.k or 0))
    shortlist = fixed_seeds
    if previous is not None:
        bar = 0.75 * previous.least_rate * pool.size / max(1, previous.drawn)
        width = max(width, min(int((rates > bar).sum()), 4 * len(previous.shortlist)))
        shortlist = previous.seeds
    shortlist = np.union1d(shortlist, contenders[best_few(rates, width)])
    while True:
        pool.index(shortlist)
        picks, gains = _greedy(pool, problem, counts[shortlist], shortlist, fixed_seeds)
        seeds, covered = shortlist[picks], pool.hits + int(gains.sum())
        cover = Cover(
            pool, problem, pool.size, counts, shortlist, seeds, gains, covered, len(fixed_seeds)
        )
        missed = counts[contenders] > cover.bar(contenders)
        missed[np.searchsorted(contenders, shortlist)] = False
        if not missed.any():
            return cover
        added = contenders[missed][best_few(rates[missed], 8 * len(shortlist))]
        shortlist = np.union1d(shortlist, added)


def _greedy(
    pool: RRPool, problem: Problem, counts: Ints, shortlist: Ints, fixed_seeds: Ints
) -> tuple[Ints, Ints]:
    """Positions in the shortlist, and their gains.

    Under a budget, picking by gain per cost can leave no room for a costly user who is worth more.
    So greedy runs again with other openings, and the best run stands. One is its best prefix with
    the best user who then fits, which secures half of the optimum (Greedy+ of Yaroslavtsev, Zhou
    and Avdiukhin, 2020). The others are the best single user, or each user if there are few.
    """
    costs, opening = problem.cost_of(shortlist), np.searchsorted(shortlist, fixed_seeds).tolist()
    runs = [_run(pool, problem, counts, costs, opening)]
    if problem.budget is not None and problem.costs is not None:
        open_ = np.flatnonzero(costs <= problem.limit - costs[opening].sum())
        open_ = np.setdiff1d(open_, opening)
        singles = open_ if len(open_) <= _FEW else open_[[counts[open_].argmax()]]
        openings = [runs[0].best_augmented, *([*opening, single] for single in singles.tolist())]
        runs += [_run(pool, problem, counts, costs, other) for other in openings]
    best = max(runs, key=lambda run: sum(run.gains))
    return np.array(best.picks, np.int64), np.array(best.gains, np.int64)


class _Run(NamedTuple):
    picks: list[int]
    gains: list[int]
    best_augmented: list[int]  # the prefix and one more user who together cover most


def _run(pool: RRPool, problem: Problem, counts: Ints, costs: Floats, opening: list[int]) -> _Run:
    gains, room, covered = counts.astype(np.int64), problem.limit, pool.hits
    per_set = problem.total_value / pool.size
    run, most_augmented = _Run([], [], list(opening)), 0
    while len(run.picks) < len(gains):
        level, forced = covered * per_set, len(run.picks) < len(opening)
        if forced:
            pick = opening[len(run.picks)]
        elif problem.costs is None:
            pick = int(gains.argmax())
        else:
            affordable = np.where(costs <= room, gains, -1)
            pick = int(np.argmax(problem.worth(affordable * per_set, level) / costs))
            largest = int(affordable.argmax())
            if affordable[largest] > 0 and covered + affordable[largest] > most_augmented:
                run.best_augmented[:] = [*run.picks, largest]
                most_augmented = covered + affordable[largest]
        if not forced and (costs[pick] > room or not problem.wants(gains[pick], level)):
            break
        run.gains.append(int(gains[pick]))
        gains -= pool.cover(np.array([pick]), afresh=not run.picks)
        gains[pick] = -1
        run.picks.append(pick)
        room, covered = room - costs[pick], covered + run.gains[-1]
    return run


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
