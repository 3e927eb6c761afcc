"""A search for multiplexes that cannot be sampled in reverse. It claims no guarantee.

With thresholds, a user's gain can grow as others are seeded, so lazy greedy overlooks users who
only matter together. This search has four parts:

1. If there are few enough sets of k users, it tries them all.
2. RR sampling on live-edge surrogates gives starting sets of seeds, and candidates. ISF, which
   tries every user, gives one more start where that is affordable.
3. Greedy on simulated worlds gives another start; see `racing`.
4. The best start is improved by swaps: drop seeds and let greedy refill, or add too many and drop
   the weakest. A change is kept if it also wins on fresh worlds.

Work is counted in users visited and not in seconds, so that a random seed fixes the result.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import count

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.exhaustive import best_of_all_sets
from mim_neo4j.algorithms.isf import LEAST_WORLDS, isf_seeds
from mim_neo4j.algorithms.problem import Choice, Problem, best_few
from mim_neo4j.algorithms.racing import FINALISTS, RacingGreedy
from mim_neo4j.algorithms.ris import uncertified_seeds
from mim_neo4j.algorithms.surrogates import surrogates
from mim_neo4j.algorithms.tuning import TIME_LIMIT, ResolvedTuning
from mim_neo4j.algorithms.worlds import count_worlds, visits_per_trial, with_best_single
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

# So many worlds are held that running the seeds in all of them visits about this many users.
_CASCADE_VISITS, _LEAST_HELD_WORLDS, _MOST_HELD_WORLDS = 1_500_000, 192, 512
_MOST_ISF_VISITS, _CHEAP_GREEDY_VISITS = 40_000_000, 15_000_000
_CANDIDATES_PER_SEED = 4  # from each surrogate
# Swaps may cost this many simulations of the best start for each seed, within these bounds.
_SWAP_WORLDS_PER_SEED, _LEAST_SWAP_VISITS, _MOST_SWAP_VISITS = 5000, 5_000_000, 45_000_000
_OVERSHOOT, _OVERSHOOTS = 0.2, 2  # as a share of the budget, and how often in each round
_MORE_WORLDS = 4  # times as many, to choose among the weakest seeds and their near equals
_MOST_DROPPED = 3  # in a random swap
_FAILURES_PER_SEED = 6  # in a row, after which swapping ends
_SCREENING_WORLDS, _RANKING_WORLDS = 32, 64


def search(problem: Problem, tuning: ResolvedTuning) -> Choice:
    simulator = Simulator(problem.process, problem.values, tuning.backend)
    users = np.flatnonzero(problem.eligible)
    trial = visits_per_trial(simulator, users, tuning.key)
    starts = []
    if tuning.seconds_left > 0:
        starts = best_of_all_sets(problem, simulator, trial, derive(tuning.key, "all sets"))
    if starts and problem.process.deterministic:
        searcher = _Searcher(problem, tuning, simulator, starts[0])
        return Choice(searcher.ranked(starts[0]), None, None, {"samples": 1, "swaps": 0})

    approximations = [replace(problem, process=each) for each in surrogates(problem.process)]
    quick = replace(tuning, samples=None, epsilon=None)
    starts += [uncertified_seeds(each, quick.part("start")) for each in approximations]
    wide = min(_CANDIDATES_PER_SEED * max(1, *map(len, starts)), len(users))
    rough = replace(quick, epsilon=0.1)
    suggested = [uncertified_seeds(each.with_k(wide), rough) for each in approximations]
    if simulator.compiled and trial * len(users) * LEAST_WORLDS <= _MOST_ISF_VISITS:
        few_worlds = replace(tuning, samples=tuning.samples or LEAST_WORLDS)
        starts.append(isf_seeds(problem, few_worlds, simulator).seeds)

    searcher = _Searcher(problem, tuning, simulator, starts[0])
    racing = searcher.racing
    racing.nominate(trial, np.concatenate(starts + suggested))
    before = simulator.visits
    own = with_best_single(racing.greedy, problem, racing.first_candidates, racing.single_gains)
    if racing.took_bundles and simulator.visits - before <= _CHEAP_GREEDY_VISITS:
        starts.append(racing.greedy(own[:0], with_bundles=False)[0])  # it may end somewhere better
    if problem.reach is None:
        seeds = searcher.ranked(searcher.swapped(searcher.best_of([*starts, own])))
    else:
        seeds = searcher.cheapest_of([own, *(racing.greedy(start)[0] for start in starts)])
    stopped_by = TIME_LIMIT if tuning.seconds_left < 0 else searcher.stopped_by
    return Choice(seeds, None, stopped_by, {"samples": searcher.worlds, "swaps": searcher.swaps})


class _Searcher:
    def __init__(
        self, problem: Problem, tuning: ResolvedTuning, simulator: Simulator, typical_seeds: Ints
    ) -> None:
        self._problem, self._tuning, self._simulator = problem, tuning, simulator
        self._keys, self.swaps = count(), 0
        pilot_worlds, before = 8, simulator.visits
        simulator.each(SeedSteps.of([self._with_active(typical_seeds)]), tuning.key, pilot_worlds)
        self._cascade = max(1, simulator.visits - before) / pilot_worlds  # in visits
        usual = np.clip(_CASCADE_VISITS / self._cascade, _LEAST_HELD_WORLDS, _MOST_HELD_WORLDS)
        self.worlds, self.stopped_by = count_worlds(simulator, tuning, int(usual))
        self._most_worlds = count_worlds(simulator, tuning, _MORE_WORLDS * int(usual))[0]
        self.racing = RacingGreedy(problem, tuning, simulator, self.worlds, self._fresh_key)

    def best_of(self, starts: list[Ints]) -> Ints:
        """The start with the largest spread. Those that trail clearly are dropped early."""
        for worlds in (1 + self.worlds // 4, 4 * self.worlds):
            shared = reduce(np.intersect1d, starts)
            rests = (step for seeds in starts for step in (np.setdiff1d(seeds, shared), None))
            steps = SeedSteps.of([self._with_active(shared), *rests])
            spreads = self._simulator.each(steps, self._fresh_key(), worlds)[:, 1::2]
            best = spreads.mean(axis=0).argmax()
            behind = spreads[:, [best]] - spreads
            close = behind.mean(axis=0) <= 3 * behind.std(axis=0) / math.sqrt(worlds)
            if close.sum() == 1 or worlds == 4 * self.worlds:
                break
            starts = [seeds for seeds, keep in zip(starts, close, strict=True) if keep]
        return starts[best]

    def cheapest_of(self, lists: list[Ints]) -> Ints:
        """The list that gets to the reach at least cost, or else the one that gets furthest."""
        problem, key = self._problem, self._fresh_key()

        def cost_and_shortfall(seeds: Ints) -> tuple[float, float]:
            steps = SeedSteps.of([problem.active]).then(SeedSteps.prefixes(seeds))
            spreads = self._simulator.estimate(steps, key, 2 * self.worlds).means
            enough = spreads + self._simulator.rounding >= (problem.reach or 0)
            cost = problem.cost_of(seeds[: enough.argmax()]).sum() if enough.any() else math.inf
            return cost, -spreads[-1]

        return min(lists, key=cost_and_shortfall)

    def swapped(self, seeds: Ints) -> Ints:
        """`seeds` after as many swaps as the work allows."""
        simulator, failures = self._simulator, 0
        wanted = self._cascade * _SWAP_WORLDS_PER_SEED * len(seeds)
        allowed = int(np.clip(wanted, _LEAST_SWAP_VISITS, _MOST_SWAP_VISITS))
        self._seeds, began = seeds, simulator.visits
        most_visits = began + allowed
        with progress.task("Swapping seeds", allowed) as advance:
            for offer in self._offers(allowed):
                failures += 1
                if offer is not None and self._wins(offer, self._seeds):
                    self._seeds, failures, self.swaps = offer, 0, self.swaps + 1
                advance(simulator.visits - began)
                began = simulator.visits
                exhausted = simulator.visits >= most_visits or self._tuning.seconds_left < 0
                if exhausted or failures >= _FAILURES_PER_SEED * len(self._seeds):
                    break
        return self._seeds

    def ranked(self, seeds: Ints) -> Ints:
        """`seeds` in the order in which greedy would take them."""
        self.racing.hold(seeds[:0], min(self.worlds, _RANKING_WORLDS))
        order, gains = [], self._simulator.gains(seeds)
        while len(seeds):
            costs = self._problem.cost_of(seeds)
            leaders = best_few(gains / costs, 2 * FINALISTS)
            gains[leaders] = self._simulator.gains(seeds[leaders])
            best = leaders[self.racing.rates(gains[leaders], costs[leaders]).argmax()]
            self._simulator.add(seeds[[best]])
            order.append(seeds[best])
            seeds, gains = np.delete(seeds, best), np.delete(gains, best)
        return np.array(order, np.int64)

    def _offers(self, allowed: int) -> Iterator[Ints | None]:
        """Sets of seeds to try in place of the present ones, which may change in between."""
        nobody = self._seeds[:0]
        if not len(self._seeds) or self._tuning.seconds_left < 0:
            return
        yield from self._offers_with_bundles()
        rng = np.random.default_rng(self._fresh_key())
        # Every move runs the other seeds again, so moves of one seed may be too dear to try.
        singles = len(self._seeds) * self._cascade * self.worlds <= allowed / 2
        for round_ in count():
            for _ in range(_OVERSHOOTS):
                yield self._overshot_and_pruned()
            weakest = self._weakest_first(self._seeds)[0]
            if not singles:
                some = weakest[: 1 + len(weakest) // 4]
                yield self._refilled(some, nobody, nobody, _MORE_WORLDS * self.worlds)
                continue
            for index in range(len(weakest)):
                some = weakest[[index]]
                if round_:
                    size = min(len(weakest), int(rng.integers(2, _MOST_DROPPED, endpoint=True)))
                    some = rng.choice(self._seeds, size, replace=False)
                yield self._refilled(some, nobody, some[:1], self.worlds)

    def _offers_with_bundles(self) -> Iterator[Ints | None]:
        """Put in a bundle that would gain more than the weakest seeds who must make room."""
        problem, seeds = self._problem, self._seeds
        self.racing.hold(seeds, min(self.worlds, _SCREENING_WORLDS))
        groups, gains = self.racing.best_bundles(seeds, seeds, problem.limit)
        if not groups:
            return
        weakest, losses = self._weakest_first(seeds)
        for index in np.argsort(-gains, kind="stable")[:FINALISTS]:
            dropped = self._too_many(weakest, problem.limit - problem.cost_of(groups[index]).sum())
            if self._seeds is seeds and gains[index] > losses[:dropped].sum():
                yield self._refilled(weakest[:dropped], groups[index], seeds[:0], self.worlds)

    def _overshot_and_pruned(self) -> Ints:
        """Add seeds past the budget, and then drop those who are missed least.

        This finds users who are only good beside seeds that a refill would have dropped first.
        """
        problem, seeds = self._problem, self._seeds
        extra = max(_OVERSHOOT * problem.limit, problem.cost_of(seeds).mean())
        self.racing.hold(seeds, 1 + self.worlds // 2)
        self.racing.screen()
        seeds = self.racing.extended(seeds, seeds[:0], problem.limit + extra)
        for limit in (problem.limit + extra / 2, problem.limit):
            weakest = self._weakest_first(seeds)[0]
            seeds = weakest[self._too_many(weakest, limit) :]
        return seeds

    def _too_many(self, seeds: Ints, limit: float) -> int:
        """How many of the first `seeds` must go for the rest to cost at most `limit`."""
        costs_of_rest = np.append(np.cumsum(self._problem.cost_of(seeds)[::-1])[::-1], 0)
        return int(np.argmax(costs_of_rest <= limit))

    def _refilled(self, dropped: Ints, inserted: Ints, banned: Ints, worlds: int) -> Ints | None:
        """The seeds without `dropped`, with `inserted`, and with what greedy then adds.

        Returns None if even the worlds that greedy chose on prefer the present seeds.
        """
        simulator, kept = self._simulator, np.setdiff1d(self._seeds, dropped)
        self.racing.hold(kept, min(worlds, self._most_worlds))
        before = simulator.held_spread + simulator.joint_gains([dropped], range(simulator.held))[0]
        simulator.add(inserted)
        offer = self.racing.extended(np.union1d(kept, inserted), banned, self._problem.limit)
        return offer if simulator.held_spread > before else None

    def _wins(self, offer: Ints, seeds: Ints) -> bool:
        """Whether `offer` beats `seeds` by a standard error, on fresh worlds."""
        added, dropped = np.setdiff1d(offer, seeds), np.setdiff1d(seeds, offer)
        if not len(added) or (self._problem.k is not None and len(added) < len(dropped)):
            return False
        kept = self._with_active(np.intersect1d(offer, seeds))
        steps = SeedSteps.of([kept, added, None, dropped])
        answers = self._simulator.each(steps, self._fresh_key(), self.worlds)
        margins = answers[:, 1] - answers[:, 3]
        return bool(margins.mean() > margins.std() / math.sqrt(self.worlds))

    def _weakest_first(self, seeds: Ints) -> tuple[Ints, Floats]:
        """`seeds` by what dropping each alone would lose for their cost, and those losses."""
        steps, without = SeedSteps.leaving_out(seeds)
        steps = SeedSteps.of([self._problem.active]).then(steps).then(SeedSteps.of([seeds]))
        spreads = self._simulator.each(steps, self._fresh_key(), 1 + self.worlds // 4).mean(axis=0)
        losses = spreads[-1] - spreads[without + 1]
        order = np.argsort(losses / self._problem.cost_of(seeds), kind="stable")
        return seeds[order], losses[order]

    def _with_active(self, seeds: Ints) -> Ints:
        return np.concatenate((self._problem.active, seeds))

    def _fresh_key(self) -> int:
        return derive(self._tuning.key, "worlds", next(self._keys))
