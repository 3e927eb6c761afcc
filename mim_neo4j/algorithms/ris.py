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

from mim_neo4j.algorithms.certificate import CONFIDENCE, MOST_POOLS, Certificate, Certifier
from mim_neo4j.algorithms.convergence import TOLERANCE, Convergence
from mim_neo4j.algorithms.cover import (
    NOBODY,
    Cover,
    checked,
    completed,
    greedy_cover,
    has_huge_sets,
    overlooks_much,
    rough_cover,
)
from mim_neo4j.algorithms.dilution import capped_values, without_sure_value
from mim_neo4j.algorithms.fixed_seeds import (
    most_to_fix,
    safe_seeds,
    seed_on_trust,
    was_safe_to_trust,
    worth_fixing,
)
from mim_neo4j.algorithms.local_search import swapped
from mim_neo4j.algorithms.problem import Choice, Guarantee, Problem, Sampling
from mim_neo4j.algorithms.sampling import Doubling
from mim_neo4j.algorithms.sentinels import Sentinels
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.rr_pool import MOST_SETS, RRPool, make_sampler
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

_USUAL_EPSILON = 0.1  # even settled seeds must be certified to 1 - 1/e - this
_MOST_SETS_PER_ROOT, _MOST_SETS_AT_LEAST = 4096, 1 << 21
# Without a time limit, `certify` is given up after the larger of these amounts of work.
_MOST_CERTIFY_VISITS, _MOST_CERTIFY_VISITS_PER_USER = 300_000_000, 3000
_USUAL_RATIO, _USUAL_NOISE, _CHEAP_VISITS = 0.92, 0.04, 12_000_000
_CHEAP_CHECK_WORDS = 3_000_000
_USUAL_WASTE = 0.025  # the share of the certificate that fixed seeds may cost
_MOST_ACTIVE_HITS = 0.02  # as a share of the gain, for sets to be ended early
_FEW_SEEDS = 32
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
    rival_seeds = None
    if (capped := capped_values(open_problem)) is not None:
        capped_tuning = replace(tuning.part("capped"), certify=None)
        rival_seeds = uncertified_seeds(replace(open_problem, values=capped), capped_tuning)
    return _Run(open_problem, tuning, simulator, rival_seeds=rival_seeds).choose()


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
        rival_seeds: Ints | None = None,
    ) -> None:
        """`rival_seeds` are returned in place of this run's, unless they spread less far."""
        self._problem, self._tuning, self._simulator = problem, tuning, simulator
        self._certifies, self._rival_seeds = certifies and problem.reach is None, rival_seeds
        sampler = make_sampler(problem.process, problem.values, tuning.backend.threads)
        self._pool = RRPool(sampler, problem.eligible, problem.active, tuning.key, tuning.backend)
        self._certifier = Certifier(self._pool, problem, tuning)
        usual = max(_MOST_SETS_AT_LEAST, _MOST_SETS_PER_ROOT * sampler.root_count)
        has_goal = self._certifies and (tuning.epsilon or tuning.certify)
        self._most_sets = MOST_SETS if has_goal else min(tuning.samples or usual, MOST_SETS)
        self._fixed: Ints = NOBODY
        self._trusted: Ints = NOBODY  # a fixed seed who is yet to be checked
        self._cover: Cover  # of the pool, once that has sets
        self._pools = 0
        self._begin_pool()

    def choose(self) -> Choice:
        tuning = self._tuning
        while True:
            stop = self._double()
            settled = not (tuning.samples or tuning.epsilon) and self._settled()
            if not stop and not settled and self._fix_seeds():
                continue
            if settled and not stop and len(self._trusted):
                trusted, self._trusted = self._trusted, NOBODY
                if not was_safe_to_trust(self._cover, trusted):
                    self._start_again_with(NOBODY)
                    continue
            if stop or settled or tuning.epsilon:
                if self._undo_shortcuts() and not stop and not tuning.epsilon:
                    self._convergence.start_over_from(self._cover)
                elif (choice := self._finish(stop)) is not None:
                    return choice
            self._pool.narrow(self._cover.still_in_the_running())
            self._cut_sets()

    def certify(self, seeds: Ints, goal: float) -> Guarantee:
        while True:
            stop = self._double()
            last = stop or self._settled()
            if last or self._convergence.has_enough_sets(self._cover):
                self._undo_shortcuts()
                cover, hurried = self._cover, stop is Stop.LIMIT
                least_gain = self._certifier.least_gain(cover, seeds, hurried=hurried)
                guarantee = self._certifier.by_lp(cover, least_gain, hurried=hurried).guarantee
                if last or guarantee.ratio >= goal:
                    return guarantee
            if not self._fix_seeds():
                self._pool.narrow(self._cover.still_in_the_running())

    def _begin_pool(self) -> None:
        self._rest = self._problem.given(self._fixed)
        self._doubling = Doubling(self._pool, self._tuning)
        self._convergence = Convergence(
            self._simulator,
            self._tuning.key,
            fixed=len(self._fixed) > 0,
            patient=self._rival_seeds is None,
        )
        self._sentinels: Sentinels | None = None
        self._shortlist_holds = False
        self._futile_fix = 0  # the most seeds that were tried for fixing, and saved too little
        self._pools, self._visits_before = self._pools + 1, self._pool.visits

    def _double(self) -> Stop | None:
        """Grow the pool and cover it. Returns a reason to stop if it cannot grow again."""
        pool, previous = self._pool, None
        if pool.size:  # its counts are out of date, and take much memory
            previous = self._cover = replace(self._cover, counts=NOBODY)
        self._doubling.grow(self._most_sets, self._convergence.enough_sets)
        self._cover = rough_cover(pool, self._rest, previous)
        # Checking the shortlist takes a pass over the pool, so a large one waits until the end.
        # So does one whose shortlist has passed a check, since that keeps its rivals.
        cheap = pool.words < _CHEAP_CHECK_WORDS and not has_huge_sets(pool)
        due = cheap and not self._shortlist_holds and self._convergence.has_enough_sets(self._cover)
        if self._rest.k is None or due:
            self._cover = checked(self._cover)
            self._shortlist_holds = self._cover.exact
        if self._doubling.stopped_by:
            return Stop.LIMIT
        return Stop.ALL_SETS if pool.size >= self._most_sets else None

    def _settled(self) -> bool:
        return self._convergence.settled(self._cover)

    def _fix_seeds(self) -> bool:
        """Begin a new pool whose sets end at some more fixed seeds, if that pays."""
        tuning, pool = self._tuning, self._pool
        strict = tuning.epsilon is not None and tuning.epsilon <= 4 * TOLERANCE
        if self._pools + len(self._trusted) == MOST_POOLS or strict or self._has_many_active_hits():
            return False
        most_waste = min(_USUAL_WASTE, (1 - (tuning.certify or 0)) / 4)
        visits = pool.visits - self._visits_before
        if self._pools == 1 and not (tuning.samples or tuning.epsilon or tuning.certify):
            self._trusted = seed_on_trust(self._cover, visits)
            if len(self._trusted):
                self._start_again_with(self._trusted)
                pool.watch(self._problem.process.out_neighbours(self._trusted))
                return True
        most = most_to_fix(self._cover, visits, most_waste, len(self._fixed))
        if most <= 2 * self._futile_fix:
            return False
        if most > _FEW_SEEDS and not len(
            worth_fixing(self._cover, self._cover.seeds[:most], visits)
        ):
            self._futile_fix = most  # a trial costs less than judging so many
            return False
        safe = safe_seeds(self._cover, visits, most)
        if (
            len(safe) > 2 * self._futile_fix
            and not self._cover.exact
            and overlooks_much(self._cover)
        ):
            self._cover = completed(self._cover)
            self._convergence.start_over_from(self._cover)
            most = most_to_fix(self._cover, visits, most_waste, len(self._fixed))
            safe = safe_seeds(self._cover, visits, most)
        if len(safe) <= 2 * self._futile_fix:
            return False
        if not len(seeds := worth_fixing(self._cover, safe, visits)):
            self._futile_fix = len(safe)
            return False
        self._start_again_with(np.append(self._fixed, seeds))
        return True

    def _cut_sets(self) -> None:
        """Give the pool sentinels, if it has none and is ready for them."""
        cover = self._cover
        # Greedy's bound, on which `epsilon` stops, would be much looser on cut sets.
        if self._tuning.epsilon or self._sentinels or self._has_many_active_hits():
            return
        if not self._convergence.has_dominant_seeds(cover):
            self._sentinels = Sentinels.of(cover)
        if self._sentinels:
            self._pool.cut_at(self._sentinels.users)

    def _has_many_active_hits(self) -> bool:
        """The upper bound counts a set that ends early as gain, even if an active user is in it."""
        return not len(self._fixed) and self._pool.hits > _MOST_ACTIVE_HITS * self._cover.covered

    def _start_again_with(self, fixed: Ints) -> None:
        self._fixed = fixed
        self._begin_pool()
        key = derive(self._tuning.key, self._pools)
        self._pool.restart(self._rest.eligible, self._rest.active, key)

    def _undo_shortcuts(self) -> bool:
        """Cover again with any users who were wrongly dropped, or left off the shortlist.

        Returns whether that made a real difference.
        """
        pool, before = self._pool, self._cover.covered
        tolerance = self._convergence.tolerance_in_sets(self._cover)
        cover = completed(self._cover, tolerance / 4)
        while (
            not self._doubling.stopped_by and (back := cover.wrongly_dropped(tolerance)) is not None
        ):
            pool.redraw(pool.contenders | back)
            cover = greedy_cover(pool, self._rest, cover)
        self._cover = cover
        return cover.covered - before > 2 * tolerance

    def _finish(self, stop: Stop | None) -> Choice | None:
        """The final seeds and their guarantee; or None if there is no reason yet to stop."""
        tuning, hurried = self._tuning, stop is Stop.LIMIT
        cover = self._cover if self._rest.reach is not None else self._swapped(retry=not hurried)
        ranked = self._sentinels.ranked(cover) if self._sentinels else cover.seeds
        seeds, guarantee = self._better_of(np.append(self._fixed, ranked)), None
        if self._certifies:
            least_gain = self._certifier.least_gain(cover, seeds, hurried=hurried)
            if tuning.epsilon and not stop:
                if not self._certifier.by_greedy(self._cover, least_gain).passes(tuning.epsilon):
                    return None
                stop = Stop.EPSILON
            certificate = self._certifier.by_lp(cover, least_gain, hurried=hurried)
            guarantee, stop = certificate.guarantee, stop or self._reason_to_stop(certificate)
        elif not tuning.epsilon or self._convergence.has_enough_sets(cover):
            stop = stop or Stop.SETTLED
        if not stop:
            return None
        pool = self._pool
        sampling = Sampling(
            pool.size, pool.visits, np.append(cover.shortlist, cover.rivals), cover.counts
        )
        return Choice(seeds, guarantee, self._doubling.stopped_by, {"samples": pool.size}, sampling)

    def _swapped(self, *, retry: bool) -> Cover:
        """The cover after swaps.

        Users were dropped for being weaker than greedy's last seed. If later seeds have left an
        early one far weaker than that, the best of those users get another chance.
        """
        cover, pool = self._cover, self._pool
        picks, gains, rate = swapped(cover.coverage, cover.picks, cover.gains, self._rest.limit)
        if retry and len(picks):
            margin = (
                2 * self._convergence.tolerance_in_sets(cover) / cover.coverage.costs[picks].mean()
            )
            if rate + margin < cover.least_rate and len(back := cover.dropped_above(rate + margin)):
                contenders = pool.contenders.copy()
                contenders[back] = True
                pool.redraw(contenders)
                rivals = np.append(cover.rivals, back)
                self._cover = greedy_cover(pool, self._rest, replace(cover, rivals=rivals))
                return self._swapped(retry=False)
        return replace(cover, picks=picks, gains=gains)

    def _reason_to_stop(self, certificate: Certificate) -> Stop | None:
        """For seeds that have settled."""
        goal, ratio, pool = self._tuning.certify, certificate.guarantee.ratio, self._pool
        if goal is None:
            # Seeds may settle early by luck. If only noise then keeps the certificate low, go on.
            noisy = (
                _USUAL_RATIO - _USUAL_NOISE
                <= ratio
                < _USUAL_RATIO
                <= certificate.attainable - _USUAL_NOISE
            )
            # With fixed seeds, a doubling is only cheap if finding them took most of the work.
            cheap = pool.visits < _CHEAP_VISITS and (
                not len(self._fixed) or pool.visits < 2 * self._visits_before
            )
            return (
                Stop.SETTLED
                if certificate.passes(_USUAL_EPSILON) and not (noisy and cheap)
                else None
            )
        if ratio >= goal:
            return Stop.CERTIFIED
        most_visits = max(_MOST_CERTIFY_VISITS, _MOST_CERTIFY_VISITS_PER_USER * pool.sampler.users)
        too_long = pool.visits > most_visits and self._tuning.deadline == math.inf
        out_of_reach = certificate.attainable - ratio < (goal - certificate.attainable) / 2
        return Stop.UNCERTIFIABLE if too_long or out_of_reach else None

    def _better_of(self, seeds: Ints) -> Ints:
        if self._rival_seeds is None:
            return seeds
        steps = SeedSteps.of([self._problem.active, seeds, None, self._rival_seeds])
        key = derive(self._tuning.key, "rival")
        spreads = self._simulator().estimate(steps, key, _COMPARISON_WORLDS).means
        if spreads[1] > spreads[3]:
            return seeds
        # The rival's order ignores the largest values, so those who reach them are put first.
        shared = seeds[np.isin(seeds, self._rival_seeds)]
        return np.append(shared, self._rival_seeds[~np.isin(self._rival_seeds, shared)])
