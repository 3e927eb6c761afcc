"""A search for multiplexes that cannot be sampled in reverse. It claims no guarantee.

With thresholds, a user's gain can grow as others are seeded, so lazy greedy overlooks users who
only matter together. This search never trusts an old gain:

1. RR sampling on live-edge stand-ins gives starting seed sets and a pool of candidates. ISF, which
   tries every user, gives one more start where that is affordable.
2. Greedy on simulated worlds gives another start. At each step all candidates race: few worlds
   for everyone, and ever more worlds for ever fewer users.
3. The best starts are improved by swaps: drop seeds, let greedy refill, and keep the change if it
   also wins on fresh worlds.

Work is counted in users visited and not in seconds, so that a random seed fixes the result.
"""

import math
from dataclasses import replace

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.isf import LEAST_WORLDS, isf
from mim_neo4j.algorithms.problem import Choice, Problem, best_few
from mim_neo4j.algorithms.ris import uncertified_seeds
from mim_neo4j.algorithms.surrogates import surrogates
from mim_neo4j.algorithms.tuning import TIME_LIMIT, ResolvedTuning
from mim_neo4j.algorithms.worlds import count_worlds, visits_per_trial, with_best_single
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

_WORLDS = 512
_HEAT_WORLDS, _HEAT_CUT = 8, 4  # each heat has four times the worlds, for a quarter of the users
_FINALISTS = 4
_SCREENING_VISITS = 20_000_000  # for trying all users, to find the candidates
_HEAT_VISITS = 150_000  # for a first heat; this limits the pool of candidates
_MOST_ISF_VISITS = 600_000_000
_POOL_PER_SEED = 4  # candidates from each stand-in
# Swaps may cost this many simulations of the best start for each seed, within these bounds.
_SWAP_WORLDS_PER_SEED, _LEAST_SWAP_VISITS, _MOST_SWAP_VISITS = 2500, 5_000_000, 150_000_000
_MOST_DROPPED = 3


def search(problem: Problem, tuning: ResolvedTuning) -> Choice:
    stand_ins = [replace(problem, process=process) for process in surrogates(problem.process)]
    quick = replace(tuning, samples=None, epsilon=None)
    starts = [uncertified_seeds(stand_in, quick.part("start")) for stand_in in stand_ins]
    wide = min(_POOL_PER_SEED * max(1, *map(len, starts)), int(problem.eligible.sum()))
    suggested = [
        uncertified_seeds(each.with_k(wide), replace(quick, epsilon=0.1)) for each in stand_ins
    ]

    simulator = Simulator(problem.process, problem.values, tuning.backend)
    users = np.flatnonzero(problem.eligible)
    trial = visits_per_trial(simulator, users, tuning.key)
    if simulator.compiled and trial * len(users) * LEAST_WORLDS <= _MOST_ISF_VISITS:
        starts.append(isf(problem, replace(tuning, samples=tuning.samples or LEAST_WORLDS)).seeds)

    searcher = _Searcher(problem, tuning, simulator, trial, np.concatenate(starts + suggested))
    own = with_best_single(searcher.greedy, problem, *searcher.singles)
    if problem.reach is None:
        seeds = searcher.ranked(searcher.swapped(searcher.best_of([*starts, own])))
    else:
        seeds = searcher.cheapest_of([own, *(searcher.greedy(start)[0] for start in starts)])
    stopped_by = TIME_LIMIT if tuning.seconds_left < 0 else searcher.stopped_by
    return Choice(seeds, None, stopped_by, {"samples": searcher.worlds, "swaps": searcher.swaps})


class _Searcher:
    def __init__(
        self,
        problem: Problem,
        tuning: ResolvedTuning,
        simulator: Simulator,
        trial: float,
        suggested: Ints,
    ) -> None:
        """`trial` is the work of trying one user in one world."""
        self._problem, self._tuning, self._simulator = problem, tuning, simulator
        self.worlds, self.stopped_by = count_worlds(simulator, tuning, _WORLDS)
        self.swaps = self._draws = 0

        users = np.flatnonzero(problem.eligible)
        heat = min(_HEAT_WORLDS, self.worlds)
        trial *= heat
        users = users[
            best_few(problem.process.out_degrees[users], int(_SCREENING_VISITS / trial) + 1)
        ]
        self._hold(users[:0])
        gains = simulator.gains(users, worlds=range(heat))
        order = np.argsort(-gains / problem.cost_of(users), kind="stable")
        work = np.cumsum(gains[order]) / max(gains.mean(), 1e-300) * trial
        screened = users[order[: np.searchsorted(work, _HEAT_VISITS) + _FINALISTS]]
        self._pool = np.union1d(np.append(screened, users[gains.argmax()]), suggested)
        self.singles = (
            self._pool,
            simulator.gains(self._pool, worlds=range(min(4 * heat, self.worlds))),
        )

    def greedy(self, opening: Ints, banned: Ints | None = None) -> tuple[Ints, float]:
        """`opening` and the users that greedy adds to it, and their value."""
        problem, simulator = self._problem, self._simulator
        self._hold(opening)
        seeds, room = opening, problem.limit - problem.cost_of(opening).sum()
        users = np.setdiff1d(self._pool, opening if banned is None else np.append(opening, banned))
        finalists = users[:0]
        while len(users := users[problem.cost_of(users) <= room]) and problem.wants(
            1, simulator.held_spread
        ):
            finalists, gains = self._race(users, np.intersect1d(finalists, users))
            best = self._rates(finalists, gains).argmax(axis=0, keepdims=True)
            if not problem.wants(gains[best[0]], simulator.held_spread):
                break
            simulator.add(finalists[best])
            seeds, users = np.append(seeds, finalists[best]), users[users != finalists[best]]
            room -= problem.cost_of(finalists[best])[0]
        return seeds, simulator.held_spread

    def best_of(self, starts: list[Ints]) -> Ints:
        steps = SeedSteps.of(step for seeds in starts for step in (self._with_active(seeds), None))
        values = self._simulator.estimate(steps, self._fresh_key(), 4 * self.worlds).means[::2]
        return starts[values.argmax()]

    def cheapest_of(self, lists: list[Ints]) -> Ints:
        """The list that gets to the reach at least cost, or else the one that gets furthest."""
        problem, key = self._problem, self._fresh_key()

        def standing(seeds: Ints) -> tuple[float, float]:
            steps = SeedSteps.of([problem.active]).then(SeedSteps.prefixes(seeds))
            values = self._simulator.estimate(steps, key, 2 * self.worlds).means
            enough = values + self._simulator.rounding >= (problem.reach or 0)
            cost = problem.cost_of(seeds[: enough.argmax()]).sum() if enough.any() else math.inf
            return cost, -values[-1]

        return min(lists, key=standing)

    def swapped(self, seeds: Ints) -> Ints:
        """Try to replace each seed, weakest first; then random pairs and triples."""
        simulator, rng = self._simulator, np.random.default_rng(self._fresh_key())
        before = simulator.visits
        self._hold(seeds)
        wanted = (simulator.visits - before) / self.worlds * _SWAP_WORLDS_PER_SEED * len(seeds)
        allowed = int(np.clip(wanted, _LEAST_SWAP_VISITS, _MOST_SWAP_VISITS))
        untried, failures = self._weakest_first(seeds), 0
        with progress.task("Swapping seeds", allowed) as advance:
            while (
                simulator.visits < before + allowed
                and failures < 6 * len(seeds)
                and self._tuning.seconds_left > 0
            ):
                began = simulator.visits
                if len(untried):
                    dropped, untried = untried[:1], untried[1:]
                else:
                    count = min(len(seeds), int(rng.integers(2, _MOST_DROPPED, endpoint=True)))
                    dropped = rng.choice(seeds, count, replace=False)
                kept = seeds[~np.isin(seeds, dropped)]
                offer = self.greedy(kept, banned=dropped[:1])[0]
                failures += 1
                if self._wins(kept, offer[len(kept) :], dropped):
                    seeds, failures, self.swaps = offer, 0, self.swaps + 1
                advance(simulator.visits - began)
        return seeds

    def ranked(self, seeds: Ints) -> Ints:
        """`seeds` in the order in which greedy would take them."""
        self._hold(seeds[:0], min(self.worlds, _WORLDS // 4))
        order = []
        gains = self._simulator.gains(seeds)
        while len(seeds):
            leaders = best_few(gains / self._problem.cost_of(seeds), 2 * _FINALISTS)
            gains[leaders] = self._simulator.gains(seeds[leaders])
            best = leaders[self._rates(seeds[leaders], gains[leaders]).argmax()]
            self._simulator.add(seeds[[best]])
            order.append(seeds[best])
            seeds, gains = np.delete(seeds, best), np.delete(gains, best)
        return np.array(order, np.int64)

    def _race(self, users: Ints, seeded: Ints) -> tuple[Ints, Floats]:
        """The finalists among `users`, and their gains. The `seeded` skip the heats."""
        simulator = self._simulator
        if self._tuning.seconds_left < 0:  # fall back on the gains that users have alone
            gains = self.singles[1][np.searchsorted(self._pool, users)]
            return users, gains
        totals, done, upto = np.zeros(len(users)), 0, _HEAT_WORLDS
        while done < simulator.held:
            upto = min(upto, simulator.held) if len(users) > _FINALISTS else simulator.held
            totals += simulator.gains(users, worlds=range(done, upto)) * (upto - done)
            done, upto = upto, upto * _HEAT_CUT
            through = np.isin(users, seeded) & (done < simulator.held)
            through[
                best_few(
                    self._rates(users, totals / done), max(_FINALISTS, len(users) // _HEAT_CUT)
                )
            ] = True
            users, totals = users[through], totals[through]
        best = best_few(self._rates(users, totals / done), _FINALISTS)
        return users[best], totals[best] / done

    def _wins(self, kept: Ints, added: Ints, dropped: Ints) -> bool:
        """Whether `added` beats `dropped` beside `kept`, by a standard error, on fresh worlds."""
        if self._problem.k is not None and len(added) < len(dropped):
            return False
        steps = SeedSteps.of([self._with_active(kept), added, None, dropped])
        answers = self._simulator.each(steps, self._fresh_key(), self.worlds)
        margins = answers[:, 1] - answers[:, 3]
        return bool(margins.mean() > margins.std() / math.sqrt(self.worlds))

    def _weakest_first(self, seeds: Ints) -> Ints:
        steps, without = SeedSteps.leaving_out(seeds)
        steps = SeedSteps.of([self._problem.active]).then(steps)
        values = self._simulator.each(steps, self._fresh_key(), 1 + self.worlds // 4).mean(axis=0)
        return seeds[np.argsort(-values[without + 1], kind="stable")]

    def _rates(self, users: Ints, gains: Floats) -> Floats:
        return self._problem.worth(gains, self._simulator.held_spread) / self._problem.cost_of(
            users
        )

    def _hold(self, seeds: Ints, worlds: int | None = None) -> None:
        self._simulator.hold(self._fresh_key(), worlds or self.worlds, self._with_active(seeds))

    def _with_active(self, seeds: Ints) -> Ints:
        return np.concatenate((self._problem.active, seeds))

    def _fresh_key(self) -> int:
        self._draws += 1
        return derive(self._tuning.key, "worlds", self._draws)
