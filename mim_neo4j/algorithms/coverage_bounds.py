"""Upper bounds on the RR sets that any seeds within the budget can cover.

Give each set j a number y_j from 0 to 1. A set that some seed covers counts 1, which is at most
(1 - y_j) plus y_j for each of its seeds. So no seeds cover more than

    the sum of (1 - y_j) over all sets  +  the most that the seeds' scores can add up to,

where a user's score is the sum of y over their sets. The second term is at most a fractional
knapsack. This is the dual of the coverage LP. It holds for every y on every sample, so searching
for a good y costs no confidence. Sets that were only counted keep y = 1, so a user who was not
stored scores their whole count. The bounds leave out the pool's hits.
"""

import math

import numpy as np

from mim_neo4j.algorithms.chunks import best_among
from mim_neo4j.algorithms.cover import Cover, sorted_union
from mim_neo4j.algorithms.problem import fractional_knapsack
from mim_neo4j.arrays import Floats, Int64s, Ints, UInt32s
from mim_neo4j.diffusion.buffers import row_for_each
from mim_neo4j.diffusion.reverse import CROWD, LAST
from mim_neo4j.diffusion.stored_sets import UNIT, dual_step
from mim_neo4j.diffusion.threads import for_each

_MOST_PREFIXES = 16
_FIRST_Y = 0.4  # of a set with one seed
_DUAL_STEP, _PRIMAL_STEP = 0.5, 4.0
_RISE, _BACKING_OFF = 1.002, 0.4
_LEAST_STEPS, _MOST_RETRIES = 4, 3
_WORDS_PER_USER = 30  # the projection takes as long for a user as a pass does for so many words


def greedy_bound(cover: Cover, limit: float) -> float:
    """OPIM-C's bound, which sets y to 0 on the sets that a prefix of the seeds covers.

    It takes the best of some evenly spaced prefixes. The seeds may cost `limit`.
    """
    users = _could_matter(cover)
    knapsack = _Knapsack(cover, users, limit)
    stages = np.array_split(cover.seeds, min(_MOST_PREFIXES, max(1, len(cover.seeds))))
    lost = cover.pool.covered_by_stage(users, stages)
    scores, done = cover.counts[users].astype(np.int64), 0
    bound = knapsack.best(scores)
    for seeds, lost_now in zip(stages, lost, strict=True):
        scores, done = scores - lost_now, done + len(seeds)
        scores[np.searchsorted(users, cover.seeds[:done])] = 0
        bound = min(bound, cover.gains[:done].sum() + knapsack.best(scores))
    return float(bound + cover.pool.cut)


def lp_bound(
    cover: Cover,
    limit: float,
    most_steps: int,
    most_words: float = math.inf,
    close_enough: float = 0,
) -> float:
    """The best bound on some steps of the primal-dual method of Chambolle and Pock (2011).

    The primal x says how much of each user is a seed, and starts at the cover's seeds. Each step is
    one pass over the sets, and all steps together read about `most_words` at most. A bound
    of `close_enough` ends them early.
    """
    users = _could_matter(cover)
    knapsack, costs = _Knapsack(cover, users, limit), cover.problem.cost_of(users)
    sets = cover.pool.thin_sets(users, np.append(cover.seeds, cover.pool.sentinels), CROWD)
    dual = _Dual(sets.blocks, len(users), cover.pool.threads)
    other_sets = cover.counts[users] - sets.counts

    x: Floats = np.zeros(len(users))
    x[np.searchsorted(users, cover.seeds)] = 1
    slack, scores = dual.step((1 - _FIRST_Y) * x, 1.0)
    bound = last = slack + knapsack.best(other_sets + scores)
    step_sizes = _PRIMAL_STEP / np.maximum(cover.counts[users], 1)
    affordable = most_words / (1 + dual.words + _WORDS_PER_USER * len(users))
    steps = int(min(most_steps, max(_LEAST_STEPS, affordable)))
    for step in range(steps + _MOST_RETRIES):
        moved = _projected(x + step_sizes * (other_sets + scores), step_sizes, costs, limit)
        slack, scores = dual.step(2 * moved - x, _DUAL_STEP)
        before, last = last, slack + knapsack.best(other_sets + scores)
        x, bound = moved, min(bound, last)
        if last > before * _RISE:  # the steps are too long for these sets, and overshoot
            step_sizes *= _BACKING_OFF
            steps += 1
        if step + 1 == steps or sets.crowded + bound <= close_enough:
            break
    return float(sets.crowded + bound)


def _could_matter(cover: Cover) -> Ints:
    """The seeds, and the contenders whose whole count would be too high a score to leave."""
    return sorted_union(cover.contenders_above(0.9), np.append(cover.seeds, cover.pool.sentinels))


class _Knapsack:
    """The most that scores can add up to, if all who are not among `users` score their count."""

    def __init__(self, cover: Cover, users: Ints, limit: float) -> None:
        problem, outside = cover.problem, cover.problem.eligible.copy()
        outside[users] = False
        others = best_among(
            outside,
            lambda some: fractional_knapsack(cover.counts[some], problem.cost_of(some), limit)[0],
        )
        self._other_scores, self._limit = cover.counts[others], limit
        self._costs = problem.cost_of(np.append(users, others))

    def best(self, scores: Floats | Ints) -> float:
        everyone = np.append(scores, self._other_scores).astype(float)
        return fractional_knapsack(everyone, self._costs, self._limit)[1]


class _Dual:
    """The y of some blocks of sets. It starts at 0."""

    def __init__(self, blocks: list[UInt32s], users: int, threads: int) -> None:
        self._blocks, self._users, self.words = blocks, users, sum(map(len, blocks))
        self._threads = max(1, min(threads, len(blocks)))
        sizes = [np.count_nonzero(block >= LAST) for block in blocks]
        self._y, self._sets = [np.zeros(size + 1, np.int32) for size in sizes], sum(sizes)
        self._sums = np.empty((self._threads, max(sizes, default=0) + 1), np.int64)

    def step(self, x: Floats, size: float) -> tuple[float, Floats]:
        """Move y towards the sets that `x` leaves uncovered. Returns sum(1 - y), and the scores."""
        whole_x, whole_size = np.rint(x * UNIT).astype(np.int32), int(size * UNIT)
        scores: Int64s = row_for_each(self._threads, self._users, np.int64)
        totals = [0] * len(self._blocks)

        def step_block(thread: int, i: int) -> None:
            buffers = self._sums[thread], scores[thread]
            totals[i] = dual_step(self._blocks[i], whole_x, self._y[i], whole_size, *buffers)

        for_each(step_block, len(self._blocks), self._threads)
        return self._sets - sum(totals) / UNIT, scores.sum(axis=0) / UNIT


def _projected(x: Floats, step_sizes: Floats, costs: Floats, limit: float) -> Floats:
    """The nearest point to `x` that lies from 0 to 1 and costs at most `limit`.

    It is `x - price * step_sizes * costs`, clipped. Its cost is linear in the price between the
    points where a user starts to fall from 1 or arrives at 0.
    """
    # A dot product would wake the threads of BLAS, which then spin on the cores that we need.
    if (np.clip(x, 0, 1) * costs).sum() <= limit:
        return np.clip(x, 0, 1)
    speeds = step_sizes * costs
    prices = np.concatenate(((x - 1) / speeds, x / speeds))
    order = np.argsort(-prices)
    slopes = np.cumsum(np.concatenate((-speeds * costs, speeds * costs))[order])
    spent = np.append(0, np.cumsum(slopes[:-1] * -np.diff(prices[order])))
    return np.clip(x - np.interp(limit, spent, prices[order]) * speeds, 0, 1)
