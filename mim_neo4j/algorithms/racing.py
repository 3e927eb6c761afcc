"""Greedy on simulated worlds, which does not take an old gain for an upper bound.

The candidates race for each pick: there are few worlds for everyone, and ever more worlds for ever
fewer users. Bundles, which are users who only matter together, compete with the winner.
"""

from collections.abc import Callable

import numpy as np

from mim_neo4j.algorithms.bundles import bundles
from mim_neo4j.algorithms.problem import Problem, best_few
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator

FINALISTS = 4
_HEAT_WORLDS, _HEAT_CUT = 8, 4  # each heat has four times the worlds, for a quarter of the users
_SCREENING_VISITS = 20_000_000  # for trying all users, to find the candidates
_HEAT_VISITS = 150_000  # for a first heat; this limits the number of candidates
_BUNDLE_VISITS, _KEPT_BUNDLES = 500_000, 16  # for trying bundles; and how many go on competing
_FIRST_SCREENING, _SCREENING_GROWTH = 8, 3  # greedy screens again at 8, 24, 72, ... seeds
# A full race is run at every step if it visits so few users. Otherwise it waits in proportion, and
# in between only the leaders race.
_VISITS_PER_STEP, _MOST_STEPS_BETWEEN, _LEADERS = 200_000, 8, 32
_FEW_EDGES = 5000  # with fixed thresholds; up to here, bundles are sought anew at every step


class RacingGreedy:
    def __init__(
        self,
        problem: Problem,
        tuning: ResolvedTuning,
        simulator: Simulator,
        worlds: int,
        fresh_key: Callable[[], int],
    ) -> None:
        self._problem, self._tuning, self._simulator = problem, tuning, simulator
        self._worlds, self._fresh_key = worlds, fresh_key
        self._heat = min(_HEAT_WORLDS, worlds)
        self._last_gains = np.zeros(problem.process.size)
        self.took_bundles = False
        layers = problem.process.layers
        self._threshold_edges = sum(len(la.source) for la in layers if la.threshold is not None)

    def nominate(self, trial: float, suggested: Ints) -> None:
        """Set `candidates` to the `suggested` users and the best of the others.

        `single_gains` is then what each gains alone. `trial` is the work of trying one user in one
        world.
        """
        problem = self._problem
        self._heat_trial = trial * self._heat
        users = np.flatnonzero(problem.eligible)
        most = int(_SCREENING_VISITS / self._heat_trial) + 1
        self._screened = users[best_few(problem.process.out_degrees[users], most)]
        self.candidates = np.unique(suggested)
        self.hold(users[:0])
        self.screen()
        self.first_candidates = self.candidates
        worlds = range(min(_HEAT_CUT * self._heat, self._worlds))
        self.single_gains = self._simulator.gains(self.candidates, worlds=worlds)
        self._last_gains[self.candidates] = self.single_gains

    def screen(self) -> None:
        """Add to the `candidates` those who gain most beside the seeds that are held now.

        A user who adds little alone may add much once others have raised their targets' loads.
        """
        users = np.setdiff1d(self._screened, self.candidates)
        for heat, visits in enumerate((_HEAT_CUT * _HEAT_VISITS, _HEAT_VISITS)):
            if not len(users):
                return
            worlds = min(self._heat * _HEAT_CUT**heat, self._simulator.held)
            before = self._simulator.visits
            gains = self._simulator.gains(users, worlds=range(worlds))
            visits_per_gain = (self._simulator.visits - before) / max(gains.sum(), 1e-300)
            order = np.argsort(-gains / self._problem.cost_of(users), kind="stable")
            work = np.cumsum(gains[order]) * visits_per_gain * self._heat / worlds
            users = np.union1d(
                users[order[: np.searchsorted(work, visits) + 1]], users[gains.argmax()]
            )
        self.candidates = np.union1d(self.candidates, users)

    def hold(self, seeds: Ints, worlds: int | None = None) -> None:
        """Hold fresh worlds in which `seeds` have spread."""
        everyone = np.concatenate((self._problem.active, seeds))
        self._simulator.hold(self._fresh_key(), worlds or self._worlds, everyone)

    def greedy(self, opening: Ints, with_bundles: bool = True) -> tuple[Ints, float]:
        """`opening` and the users that greedy adds to it, and their spread."""
        self.hold(opening)
        seeds = self.extended(opening, opening[:0], self._problem.limit, with_bundles)
        return seeds, self._simulator.held_spread

    def extended(
        self, opening: Ints, banned: Ints, limit: float, with_bundles: bool = True
    ) -> Ints:
        """`opening`, who must be held, and those whom greedy adds up to a cost of `limit`."""
        problem, simulator = self._problem, self._simulator
        seeds, room = opening, limit - problem.cost_of(opening).sum()
        taken, finalists = np.append(opening, banned), opening[:0]
        screened_at = max(len(opening), _FIRST_SCREENING / _SCREENING_GROWTH)
        groups: list[Ints] | None = None
        next_full_race = 0
        while problem.wants(1, simulator.held_spread):
            if len(seeds) >= _SCREENING_GROWTH * screened_at and self._tuning.seconds_left > 0:
                self.screen()
                screened_at = next_full_race = len(seeds)
            users = np.setdiff1d(self.candidates, taken)
            if not len(users := users[problem.cost_of(users) <= room]):
                break
            full, before = len(seeds) >= next_full_race, simulator.visits
            if not full:
                rates = self.rates(self._last_gains[users], problem.cost_of(users))
                users = users[best_few(rates, _LEADERS)]
            finalists, gains = self._race(users, np.intersect1d(finalists, users), full)
            if full:
                wait = min((simulator.visits - before) // _VISITS_PER_STEP, _MOST_STEPS_BETWEEN)
                next_full_race = len(seeds) + wait
            rates = self.rates(gains, problem.cost_of(finalists))
            best, gain = finalists[[rates.argmax()]], gains[rates.argmax()]
            if with_bundles and (groups is None or self._threshold_edges <= _FEW_EDGES):
                groups = self.best_bundles(seeds, taken, room)[0]
            if winner := self._better_bundle(groups or [], taken, room, rates.max()):
                (best, gain), self.took_bundles = winner, True
            if not problem.wants(gain, simulator.held_spread):
                break
            simulator.add(best)
            seeds, taken = np.append(seeds, best), np.append(taken, best)
            room -= problem.cost_of(best).sum()
        return seeds

    def best_bundles(self, seeds: Ints, taken: Ints, room: float) -> tuple[list[Ints], Floats]:
        """The most promising bundles beside `seeds`, who must be held, and their rough gains."""
        problem, simulator = self._problem, self._simulator
        too_few = problem.k is not None and room < 2
        if not self._threshold_edges or too_few or self._tuning.seconds_left < 0:
            return [], np.empty(0)
        steps = SeedSteps.of([np.concatenate((problem.active, seeds))])
        active = simulator.estimate(steps, self._fresh_key(), self._heat, tally=True).activation
        allowed = problem.eligible.copy()
        allowed[taken] = False
        most = max(_KEPT_BUNDLES, int(_BUNDLE_VISITS / (4 * self._heat_trial)))
        if not (groups := bundles(problem, active > 0.5, allowed, room, most)):
            return [], np.empty(0)
        gains = simulator.joint_gains(groups, range(self._heat))
        by_rate = best_few(self.rates(gains, self._costs(groups)), _KEPT_BUNDLES)
        best = np.union1d(by_rate, best_few(gains, FINALISTS))
        return [groups[i] for i in best], gains[best]

    def rates(self, gains: Floats, costs: Floats) -> Floats:
        return self._problem.worth(gains, self._simulator.held_spread) / costs

    def _costs(self, groups: list[Ints]) -> Floats:
        return np.array([self._problem.cost_of(group).sum() for group in groups])

    def _better_bundle(
        self, groups: list[Ints], taken: Ints, room: float, rate: float
    ) -> tuple[Ints, float] | None:
        """What is left of one of `groups`, and its gain, if that beats `rate`."""
        simulator = self._simulator
        groups = [group[~np.isin(group, taken)] for group in groups]
        groups = [g for g in groups if len(g) and self._problem.cost_of(g).sum() <= room]
        for worlds in sorted({min(_HEAT_CUT * self._heat, simulator.held), simulator.held}):
            if not groups:
                return None
            gains = simulator.joint_gains(groups, range(worlds))
            rates = self.rates(gains, self._costs(groups))
            best = [i for i in np.argsort(-rates, kind="stable")[:2] if rates[i] > rate]
            groups, gains = [groups[i] for i in best], gains[best]
        return (groups[0], float(gains[0])) if groups else None

    def _race(self, users: Ints, last_finalists: Ints, full: bool) -> tuple[Ints, Floats]:
        """The finalists among `users`, and their gains. The last finalists skip the heats.

        Unless the race is `full`, the users are leaders already, and skip the first heat.
        """
        simulator = self._simulator
        if self._tuning.seconds_left < 0:
            return users, self._last_gains[users]
        totals, done, upto = np.zeros(len(users)), 0, _HEAT_WORLDS * (1 if full else _HEAT_CUT)
        while done < simulator.held:
            upto = min(upto, simulator.held) if len(users) > FINALISTS else simulator.held
            totals += simulator.gains(users, worlds=range(done, upto)) * (upto - done)
            done, upto = upto, upto * _HEAT_CUT
            self._last_gains[users] = totals / done
            through = np.isin(users, last_finalists) & (done < simulator.held)
            rates = self.rates(totals / done, self._problem.cost_of(users))
            through[best_few(rates, max(FINALISTS, len(users) // _HEAT_CUT))] = True
            users, totals = users[through], totals[through]
        best = best_few(self.rates(totals / done, self._problem.cost_of(users)), FINALISTS)
        return users[best], totals[best] / done
