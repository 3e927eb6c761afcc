"""Reverse influence sampling over the whole multiplex, with a certificate.

With IC and LT layers, the users who can trigger a user are the union of one independent draw for
each layer. The multiplex is thus a triggering model, and the share of RR sets that seeds meet
estimates their spread. The pool of sets doubles until one of the reasons in `Stop` holds.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import cache

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.certificate import CONFIDENCE, MOST_POOLS, Certifier
from mim_neo4j.algorithms.convergence import TOLERANCE, Convergence
from mim_neo4j.algorithms.cover import (
    NOBODY,
    Cover,
    checked,
    completed,
    greedy_cover,
    has_huge_sets,
    rough_cover,
)
from mim_neo4j.algorithms.coverage_bounds import greedy_bound, lp_bound
from mim_neo4j.algorithms.dilution import capped_values, without_sure_value
from mim_neo4j.algorithms.fixed_seeds import safe_seeds, worth_fixing
from mim_neo4j.algorithms.local_search import swapped
from mim_neo4j.algorithms.problem import GREEDY_RATIO, Choice, Guarantee, Problem
from mim_neo4j.algorithms.sampling import Doubling
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.rr_pool import MOST_SETS, RRPool, make_sampler
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

_USUAL_EPSILON = 0.1  # even settled seeds must be certified to 1 - 1/e - this
_MOST_SETS_PER_ROOT, _MOST_SETS_AT_LEAST = 4096, 1 << 21
_MOST_CERTIFY_VISITS, _MOST_CERTIFY_VISITS_PER_USER = 300_000_000, 3000
_COSTLY_VISITS = 30_000_000
_HELD_OUT_HITS = 25_000  # more would tighten the ratio by under 2.5%
_USUAL_LP_STEPS, _CERTIFY_LP_STEPS = 10, 50
_CHEAP_LP_WORDS, _LP_WORDS_PER_VISIT = 3_000_000, 2  # that the usual steps may read in all
_GOOD_LP_RATIO = 0.75  # below this, the steps may not have caught up with greedy's bound
_CHEAP_CHECK_WORDS = 3_000_000
_USUAL_WASTE = 0.025  # the share of the certificate that fixed seeds may cost
_MOST_ACTIVE_HITS = 0.02  # as a share of the gain, for seeds to be fixed
_COMPARISON_WORLDS = 1000


class Stop(Enum):
    """Why sampling ends."""

    SETTLED = auto()  # a further doubling would hardly improve the seeds
    EPSILON = auto()  # greedy's bound certifies 1 - 1/e - `epsilon`
    CERTIFIED = auto()  # the certificate has reached `certify`
    UNCERTIFIABLE = auto()  # more sets would not get it there, or would take too long
    ALL_SETS = auto()  # the pool has the `samples` that were asked for, or the most that it may
    LIMIT = auto()  # time or memory has run out


def ris(
    problem: Problem, tuning: ResolvedTuning, simulator: Callable[[], Simulator] | None = None
) -> Choice:
    """`simulator` gives one for `problem`. It is only called if one is needed."""
    simulator = simulator or _lazy_simulator(problem, tuning)
    if (open_problem := without_sure_value(problem)) is None:
        seeds = np.flatnonzero(problem.eligible)[: problem.k or 0]
        return Choice(seeds, Guarantee(1.0, CONFIDENCE), None, {"samples": 0})
    run = _Run(open_problem, tuning, simulator)
    if (capped := capped_values(open_problem)) is not None:
        capped_tuning = replace(tuning.part("capped"), certify=None)
        run.rival_seeds = uncertified_seeds(replace(open_problem, values=capped), capped_tuning)
    return run.choose()


def uncertified_seeds(problem: Problem, tuning: ResolvedTuning) -> Ints:
    """The seeds alone, for callers who only take them as a suggestion."""
    return _Run(problem, tuning, _lazy_simulator(problem, tuning), certifies=False).choose().seeds


def certify(problem: Problem, tuning: ResolvedTuning, seeds: Ints, goal: float) -> Guarantee:
    """A certificate for `seeds` that were chosen otherwise. Sampling ends if it reaches `goal`."""
    if (open_problem := without_sure_value(problem)) is None:
        return Guarantee(1.0, CONFIDENCE)
    tuning = replace(tuning, samples=None, epsilon=None, certify=None)
    return _Run(open_problem, tuning, _lazy_simulator(problem, tuning)).certify(seeds, goal)


def _lazy_simulator(problem: Problem, tuning: ResolvedTuning) -> Callable[[], Simulator]:
    return cache(lambda: Simulator(problem.process, problem.values, tuning.backend))


class _Run:
    def __init__(
        self,
        problem: Problem,
        tuning: ResolvedTuning,
        simulator: Callable[[], Simulator],
        *,
        certifies: bool = True,
    ) -> None:
        self._problem, self._tuning, self._simulator = problem, tuning, simulator
        self._certifies = certifies and problem.reach is None
        self.rival_seeds: Ints | None = None  # returned in place of ours if they spread further

        sampler = make_sampler(problem.process, problem.values, tuning.backend.threads)
        self._pool = RRPool(sampler, problem.eligible, problem.active, tuning.key, tuning.backend)
        self._certifier = Certifier(self._pool, problem.active)
        usual = max(_MOST_SETS_AT_LEAST, _MOST_SETS_PER_ROOT * len(sampler.roots))
        has_goal = self._certifies and (tuning.epsilon or tuning.certify)
        self._most_sets = MOST_SETS if has_goal else min(tuning.samples or usual, MOST_SETS)
        self._fixed: Ints = NOBODY
        self._pools = 0
        self._begin_pool()

    def choose(self) -> Choice:
        while True:
            cover = self._double()
            settled = self._convergence.settled(cover)
            stop = self._forced_stop()
            if stop is None and not settled and self._fix_seeds(cover):
                continue
            if stop or self._may_stop(cover, settled):
                cover = self._without_shortcuts(cover)
                seeds, guarantee, stop = self._finish(cover, stop)
                if stop is not None:
                    details = {"samples": self._pool.size}
                    return Choice(seeds, guarantee, self._doubling.stopped_by, details)
            self._pool.narrow(cover.still_in_the_running())

    def certify(self, seeds: Ints, goal: float) -> Guarantee:
        while True:
            cover = self._double()
            last = self._convergence.settled(cover) or self._forced_stop()
            if not last and not self._convergence.has_enough_sets(cover):
                self._fix_seeds(cover)
                continue
            least_gain = self._certifier.least_gain(seeds, self._pool.size)
            guarantee = self._guarantee(least_gain, self._upper_bound(cover, cover))
            if last or guarantee.ratio >= goal:
                return guarantee
            if not self._fix_seeds(cover):
                self._pool.narrow(cover.still_in_the_running())

    def _begin_pool(self) -> None:
        self._rest = self._problem.given(self._fixed)
        self._doubling = Doubling(self._pool, self._tuning)
        self._futile_fix = 0  # the most seeds that were tried for fixing, and saved too little
        self._convergence = Convergence(self._simulator, self._tuning.key, len(self._fixed) > 0)
        self._cover: Cover | None = None
        self._pools, self._visits_before = self._pools + 1, self._pool.visits

    def _double(self) -> Cover:
        self._convergence.patient = self.rival_seeds is None
        enough = None if self._tuning.samples else self._convergence.enough_sets
        self._doubling.grow(self._most_sets, enough)
        pool = self._pool
        self._cover = rough_cover(pool, self._rest, self._cover)
        # Checking the shortlist takes a pass over the pool, so a large one waits until the end.
        cheap = pool.words < _CHEAP_CHECK_WORDS and not has_huge_sets(pool)
        cheap = cheap and self._convergence.has_enough_sets(self._cover)
        self._is_checked = cheap or self._rest.k is None
        if self._is_checked:
            self._cover = checked(self._cover)
        return self._cover

    def _forced_stop(self) -> Stop | None:
        if self._doubling.stopped_by:
            return Stop.LIMIT
        return Stop.ALL_SETS if self._pool.size >= self._most_sets else None

    def _may_stop(self, cover: Cover, settled: bool) -> bool:
        """Whether it is worth finishing the seeds and trying to certify them."""
        if self._tuning.epsilon is not None:
            return True
        return settled and self._tuning.samples is None

    def _fix_seeds(self, cover: Cover) -> bool:
        """Begin a new pool whose sets end at some more fixed seeds, if that pays."""
        tuning, pool = self._tuning, self._pool
        # Once sets end at fixed seeds, the upper bound must count the active users' hits as gain.
        many_active_hits = not len(self._fixed) and pool.hits > _MOST_ACTIVE_HITS * cover.covered
        strict = tuning.epsilon is not None and tuning.epsilon <= 4 * TOLERANCE
        if self._pools == MOST_POOLS or many_active_hits or strict:
            return False
        most_waste = min(_USUAL_WASTE, (1 - (tuning.certify or 0)) / 4)
        visits = pool.visits - self._visits_before
        safe = safe_seeds(cover, visits, most_waste, len(self._fixed))
        if len(safe) <= 2 * self._futile_fix:
            return False
        if not len(seeds := worth_fixing(cover, safe, visits)):
            self._futile_fix = len(safe)
            return False
        self._fixed = np.append(self._fixed, seeds)
        self._begin_pool()
        pool.restart(self._rest.eligible, self._rest.active, derive(tuning.key, self._pools))
        return True

    def _without_shortcuts(self, cover: Cover) -> Cover:
        """`cover`, made again if it may have missed users who were dropped or not shortlisted."""
        if self._rest.k is None:
            cover = self._cover = completed(cover)
        elif not self._is_checked:
            cover = self._cover = checked(cover)
        pool, tolerance = self._pool, self._convergence.tolerance_in_sets(cover)
        while not self._doubling.stopped_by:
            if (back := cover.wrongly_dropped(tolerance)) is None:
                break
            pool.redraw(pool.contenders | back)
            cover = self._cover = greedy_cover(pool, self._rest, cover)
        return cover

    def _finish(
        self, cover: Cover, stop: Stop | None
    ) -> tuple[Ints, Guarantee | None, Stop | None]:
        """The final seeds on this pool, their guarantee, and a reason to stop if there is one."""
        tuning, greedy = self._tuning, cover
        if self._rest.reach is None:
            picks, gains = swapped(cover.coverage, cover.picks, cover.gains, self._rest.limit)
            cover = replace(cover, picks=picks, gains=gains)
        seeds = self._better_of(np.append(self._fixed, cover.seeds))
        if not self._certifies:
            enough = tuning.epsilon is None or self._convergence.has_enough_sets(cover)
            return seeds, None, stop or (Stop.SETTLED if enough else None)

        least_gain = self._certifier.least_gain(seeds, self._held_out_size(cover))
        if tuning.epsilon is not None and stop is None:
            # The best seeds need not include the fixed ones, so they get the whole budget.
            bound = greedy_bound(greedy, self._problem.limit)
            if not self._reaches_floor(cover, least_gain, bound, tuning.epsilon):
                return seeds, None, None
            stop = Stop.EPSILON
        bound = self._upper_bound(cover, greedy)
        guarantee = self._guarantee(least_gain, bound)
        if stop is None and tuning.certify is not None:
            stop = self._certify_stop(guarantee.ratio, self._attainable(cover, bound))
        elif stop is None and self._reaches_floor(cover, least_gain, bound, _USUAL_EPSILON):
            stop = Stop.SETTLED
        return seeds, guarantee, stop

    def _upper_bound(self, cover: Cover, greedy: Cover) -> float:
        """The most sets that any seeds could cover. They need not include the fixed ones."""
        limit, thorough = self._problem.limit, self._tuning.certify is not None
        with progress.task("Bounding the best possible seeds"):
            if thorough and not self._doubling.stopped_by:
                bound = lp_bound(cover, limit, _CERTIFY_LP_STEPS)
            else:
                words = max(_CHEAP_LP_WORDS, _LP_WORDS_PER_VISIT * self._pool.visits)
                bound = lp_bound(cover, limit, _USUAL_LP_STEPS, words)
            if self._attainable(cover, bound) < _GOOD_LP_RATIO:
                bound = min(bound, greedy_bound(greedy, limit))
        return bound

    def _attainable(self, cover: Cover, bound: float) -> float:
        """The ratio that `bound` would certify if there were no sampling noise."""
        return self._gain(cover.covered) / max(1, self._gain(bound))

    def _reaches_floor(self, cover: Cover, least_gain: float, bound: float, epsilon: float) -> bool:
        # With costs or fixed seeds, even endless sampling may not confirm 1 - 1/e.
        floor = min(GREEDY_RATIO, self._attainable(cover, bound)) - epsilon
        return self._guarantee(least_gain, bound).ratio >= floor

    def _certify_stop(self, ratio: float, attainable: float) -> Stop | None:
        tuning, pool = self._tuning, self._pool
        assert tuning.certify is not None
        if ratio >= tuning.certify:
            return Stop.CERTIFIED
        most_visits = max(_MOST_CERTIFY_VISITS, _MOST_CERTIFY_VISITS_PER_USER * pool.sampler.users)
        too_long = pool.visits > most_visits and tuning.deadline == math.inf
        out_of_reach = attainable - ratio < (tuning.certify - attainable) / 2
        return Stop.UNCERTIFIABLE if too_long or out_of_reach else None

    def _held_out_size(self, cover: Cover) -> int:
        tuning, size = self._tuning, self._pool.size
        if tuning.certify is not None and not self._doubling.stopped_by:
            return size
        wanted = _HELD_OUT_HITS if tuning.epsilon is None else 100 / tuning.epsilon**2
        enough = max(wanted, _HELD_OUT_HITS) * size / max(1, self._gain(cover.covered))
        share = 1 / 2 if self._pool.visits < _COSTLY_VISITS else 1 / 8
        cheap = tuning.epsilon is not None or self._convergence.is_cheap(cover)
        return max(
            1, int(min(enough, size if cheap and not self._doubling.stopped_by else share * size))
        )

    def _gain(self, covered: float) -> float:
        """`covered` sets, and those that fixed seeds may have added to the active users' hits."""
        return covered + (self._pool.hits if len(self._fixed) else 0)

    def _guarantee(self, least_gain: float, most_covered: float) -> Guarantee:
        return self._certifier.guarantee(least_gain, self._gain(most_covered))

    def _better_of(self, seeds: Ints) -> Ints:
        if self.rival_seeds is None:
            return seeds
        steps = SeedSteps.of([self._problem.active, seeds, None, self.rival_seeds])
        key = derive(self._tuning.key, "rival")
        spreads = self._simulator().estimate(steps, key, _COMPARISON_WORLDS).means
        return seeds if spreads[1] > spreads[3] else self.rival_seeds
