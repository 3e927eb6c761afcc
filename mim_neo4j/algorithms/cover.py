"""Greedy maximum coverage of a pool of RR sets, and who could still be picked with more sets.

Gains here are numbers of sets. Only a shortlist of users is indexed. `greedy_cover` widens it
until no contender outside it could have been picked, so its result is that of plain greedy.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mim_neo4j.algorithms.chunks import best_among, those_who
from mim_neo4j.algorithms.local_search import better_use_of_budget
from mim_neo4j.algorithms.problem import Problem, best_few, fractional_knapsack
from mim_neo4j.arrays import Floats, Int64s, Ints, Mask
from mim_neo4j.diffusion.coverage import Coverage, Goal
from mim_neo4j.diffusion.rr_pool import RRPool
from mim_neo4j.network.edges import run_starts

NOBODY = np.empty(0, np.int64)

_LEAST_SHORTLIST = 400
_HUGE_SET = 100  # members, on average
_FEW_SETS = 4  # a gain that chance alone may give
_CLOSE = 0.8  # a user who has this share of a seed's rate is shortlisted next time
# A user stays a contender unless their count lies the first number of standard deviations below
# what they need, even if the seeds' gains are too high by the second.
_OWN_DEVIATIONS, _SEED_DEVIATIONS = 3.0, 2.0


@dataclass(frozen=True, eq=False)
class Cover:
    """Greedy's answer on a pool. It is only valid for that pool until the pool next grows."""

    pool: RRPool
    problem: Problem
    drawn: int  # the pool's size at the time
    counts: Ints  # for all users
    shortlist: Ints  # sorted
    coverage: Coverage  # of the shortlist. Whoever uses it must first say who is chosen
    picks: Int64s  # the seeds' positions in the shortlist, in the order of greedy
    gains: Int64s
    rivals: Ints  # the users who came closest to being picked
    exact: bool = False  # whether it is known that no other contender could have been picked

    @property
    def seeds(self) -> Ints:
        return self.shortlist[self.picks]

    @cached_property
    def covered(self) -> int:
        """The sets that the seeds cover, apart from the pool's hits."""
        return int(self.gains.sum())

    @property
    def least_rate(self) -> float:
        """The gain for its cost that was enough to be picked; 0 if greedy ran out of users."""
        return self._least_rate(self.gains)

    def needed_counts(self, users: Ints, gains: Ints | Floats | None = None) -> Floats:
        """The count that each of `users` would need to displace seeds with these `gains`."""
        problem, gains = self.problem, self.gains if gains is None else gains
        if problem.k is not None:
            return np.full(len(users), self._least_rate(gains))
        costs = problem.cost_of(users)
        by_rate = costs * self._least_rate(gains)
        if problem.budget is None:
            return by_rate
        # A user may also fit in what is left once the last few seeds are dropped.
        spent = np.cumsum(problem.cost_of(self.seeds))
        displaced = np.append(np.cumsum(gains[::-1])[::-1], 0)
        kept = np.searchsorted(spent, problem.limit - costs, "right")
        return np.minimum(by_rate, displaced[kept])

    def covered_by(self, seeds: Ints) -> int:
        """The sets that those of some other `seeds` cover who are on the shortlist."""
        self.coverage.choose(self.picks)
        return self.covered + self.coverage.choose(np.flatnonzero(np.isin(self.shortlist, seeds)))

    def contenders_above(self, share: float) -> Ints:
        """The contenders whose count is over `share` of what they would need to be picked."""
        return np.flatnonzero(self._above(self.pool.contenders, share))

    def still_in_the_running(self) -> Mask:
        """The contenders who could yet be picked once there are more sets."""
        running = self._within_noise(self.pool.contenders)
        running[self.seeds] = True
        return running

    def wrongly_dropped(self, tolerance: float) -> Mask | None:
        """The users to take back as contenders, if they might gain over `tolerance` sets."""
        problem = self.problem
        dropped = problem.eligible & ~self.pool.contenders
        is_rival = self._above(dropped, 1)
        rivals = np.flatnonzero(is_rival)
        excess, costs = self.counts[rivals] - self.needed_counts(rivals), problem.cost_of(rivals)
        limit = problem.limit
        if problem.reach is not None:
            limit = max(float(problem.cost_of(self.seeds).sum()), costs.max(initial=0))
        if fractional_knapsack(excess, costs, limit)[1] <= tolerance:
            return None
        return is_rival | self._within_noise(dropped)

    def dropped_above(self, rate: float) -> Ints:
        """The best few users who are no longer contenders, and whose count beats `rate`."""
        problem, size = self.problem, _shortlist_size(self.problem)
        users = best_among(
            problem.eligible & ~self.pool.contenders,
            lambda some: best_few(self.counts[some] / problem.cost_of(some), size),
        )
        return users[self.counts[users] > rate * problem.cost_of(users)]

    def _above(self, mask: Mask, share: float) -> Mask:
        if self.problem.k is not None:  # everyone needs the same
            return mask & (self.counts > int(share * self.least_rate))
        return those_who(mask, lambda users: self.counts[users] > share * self.needed_counts(users))

    def _within_noise(self, mask: Mask) -> Mask:
        """The users in `mask` who may have missed being picked only by chance."""
        # The seeds' noise is taken before it is scaled to a costlier user, since it scales too.
        low = self.gains - _SEED_DEVIATIONS * self._deviations(self.gains, self.seeds)

        def could_suffice(counts: Ints, users: Ints) -> Mask:
            high = counts + _OWN_DEVIATIONS * self._deviations(counts, users)
            return high >= self.needed_counts(users, np.maximum(low, 0))

        if self.problem.k is None or self.problem.values is not None:
            return those_who(mask, lambda users: could_suffice(self.counts[users], users))
        # Only the count matters, so the least that could suffice is found once.
        anyone, counts = np.zeros(1, np.int64), range(int(self.gains.min(initial=self.drawn)) + 1)
        least = bisect_left(counts, True, key=lambda n: could_suffice(np.array([n]), anyone)[0])
        return mask & (self.counts >= least)

    def _deviations(self, counts: Ints, users: Ints) -> Floats:
        """Roots are stratified, so the part of a count that a user's own sets make has no noise."""
        values = self.problem.values
        own = self.drawn * (1 if values is None else values[users]) / self.problem.total_value
        steady = np.maximum(own - len(self.pool.batches), 0)
        return np.sqrt(np.maximum(counts - steady, 0) + 2)

    def _least_rate(self, gains: Ints | Floats) -> float:
        problem = self.problem
        spread = (self.pool.hits + self.covered) * problem.total_value / self.drawn
        if not len(gains) or (problem.reach is not None and problem.wants(1, spread)):
            return 0.0
        return float((gains / problem.cost_of(self.seeds)).min())


def greedy_cover(pool: RRPool, problem: Problem, previous: Cover | None = None) -> Cover:
    """Plain greedy's seeds. The `previous` answer guides the shortlist."""
    return completed(rough_cover(pool, problem, previous))


def completed(cover: Cover, least_gain: float = -math.inf) -> Cover:
    """`cover`, made anew on wider shortlists until nobody outside could have been picked.

    It also ends once a wider shortlist has gained no more than `least_gain` sets.
    """
    while not cover.exact:
        before, cover = cover.covered, checked(cover)
        if cover.covered - before <= least_gain:
            break
    return cover


def overlooks_much(cover: Cover) -> bool:
    """Whether some contender would add far more to the seeds than the last of them did."""
    users = np.setdiff1d(cover.contenders_above(2), cover.seeds, assume_unique=True)
    gains = cover.counts[users] - cover.pool.covered_by_stage(users, [cover.seeds])[0]
    return bool((gains > 2 * cover.needed_counts(users) + _FEW_SETS).any())


def rough_cover(pool: RRPool, problem: Problem, previous: Cover | None = None) -> Cover:
    """Greedy on a shortlist: the users with the best counts, and `previous`'s seeds and rivals."""
    counts, size = pool.counts(), _shortlist_size(problem)
    degrees = problem.process.out_degrees if has_huge_sets(pool) else None
    most_degree = 1 if degrees is None else max(1, degrees.max())

    def best_rates(users: Ints) -> Ints:
        scores: Ints | Floats = counts[users]
        if degrees is not None:  # nearly everyone ties, so let degree decide
            scores = scores + 3 * degrees[users] / most_degree
        return best_few(scores if problem.costs is None else scores / problem.cost_of(users), size)

    shortlist = best_among(pool.contenders, best_rates)
    rivals: Ints = NOBODY
    if previous is not None:
        rivals = previous.rivals[pool.contenders[previous.rivals]]
        shortlist = sorted_union(shortlist, np.concatenate((previous.seeds, rivals)))
    return _cover(pool, problem, counts, shortlist, rivals)


def has_huge_sets(pool: RRPool) -> bool:
    return pool.words > _HUGE_SET * pool.size


def checked(cover: Cover) -> Cover:
    """`cover` with its rivals, and made anew if its shortlist may have missed a seed."""
    users, closeness = _closeness(cover)
    unlisted = np.ones(len(cover.counts), bool)
    unlisted[cover.shortlist] = False
    most = 8 * len(cover.shortlist)
    rivals = users[best_few(closeness, min(int((closeness > _CLOSE).sum()), most))]
    if not (closeness[unlisted[users]] > 1).any():
        return replace(cover, rivals=rivals, exact=True)
    missed = np.flatnonzero(unlisted[users] & (closeness > _CLOSE))
    shortlist = sorted_union(cover.shortlist, users[missed[best_few(closeness[missed], most)]])
    return _cover(cover.pool, cover.problem, cover.counts, shortlist, rivals)


def _shortlist_size(problem: Problem) -> int:
    return max(_LEAST_SHORTLIST, 4 * (problem.k or 0))


def _cover(pool: RRPool, problem: Problem, counts: Ints, shortlist: Ints, rivals: Ints) -> Cover:
    costs = problem.cost_of(shortlist).astype(float)
    coverage = Coverage(
        pool.sets_among(shortlist), shortlist, counts[shortlist], costs, pool.threads
    )
    picks, gains = _greedy(coverage, pool, problem)
    return Cover(pool, problem, pool.size, counts, shortlist, coverage, picks, gains, rivals)


def _closeness(cover: Cover) -> tuple[Ints, Floats]:
    """Some contenders, and an upper bound on how close each came to being picked; 1 is a tie.

    The others did not come `_CLOSE`. A count is such a bound, but a loose one for a user whose sets
    the first seeds cover. So if that lets many users through, their gains after 1, 2, 4, ... seeds
    are compared with the least of the gains that greedy took until the next such point.
    """
    problem, users = cover.problem, cover.contenders_above(_CLOSE)
    counts = cover.counts[users]
    closeness = counts / np.maximum(cover.needed_counts(users), 0.5)
    if problem.k is None or len(users) <= 2 * _shortlist_size(problem):
        return users, closeness
    ends = np.minimum(2 ** np.arange(len(cover.picks).bit_length() + 1), len(cover.picks))
    ends = np.unique(ends)
    lost = cover.pool.covered_by_stage(users, np.split(cover.seeds, ends[:-1])[:-1])
    gains, closeness = counts.astype(np.int64), np.zeros(len(users))
    for stage, end in enumerate(ends):
        np.maximum(closeness, gains / max(0.5, cover.gains[end - 1]), out=closeness)
        gains -= lost[stage] if stage < len(lost) else 0
    return users, closeness


def sorted_union(users: Ints, others: Ints) -> Ints:
    """Sorted. For numbers, sorting is much faster than the hashing of `np.union1d`."""
    both = np.sort(np.concatenate((users, others)))
    return both[run_starts(both)]


def _greedy(coverage: Coverage, pool: RRPool, problem: Problem) -> tuple[Int64s, Int64s]:
    """The seeds' positions in the shortlist, and their gains."""
    if problem.reach is None:
        picks, gains = coverage.fill(Goal(problem.limit, least_gain=int(problem.k is None)))
        if problem.costs is None:
            return picks, gains
        return better_use_of_budget(coverage, picks, problem.limit)
    target = problem.reach * pool.size / problem.total_value
    needed, priced = target - pool.hits, problem.costs is not None
    picks, gains = coverage.fill(Goal(problem.limit, enough=needed, gains_are_capped=priced))
    spare = coverage.fill(Goal(problem.limit, enough=needed + target * problem.spare - gains.sum()))
    return np.append(picks, spare[0]), np.append(gains, spare[1])
