"""Seeds for several scenarios at once: the largest worst share of each scenario's best spread.

No efficient algorithm approximates this with k seeds (He and Kempe, KDD 2016), so there is no
guarantee. Each scenario gets a pool of RR sets over one common shortlist. Greedy covers all pools
together, and gives more weight to those whose share lags. Swaps then raise the lowest shares.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.cover import NOBODY
from mim_neo4j.algorithms.problem import Choice, Problem, best_few
from mim_neo4j.algorithms.ris import ris
from mim_neo4j.algorithms.robust_simulation import best_by_simulation
from mim_neo4j.algorithms.sampling import Doubling
from mim_neo4j.algorithms.surrogates import surrogates
from mim_neo4j.algorithms.tuning import TIME_LIMIT, ResolvedTuning
from mim_neo4j.arrays import Floats, Int64s, Ints
from mim_neo4j.diffusion.coverage import Coverage
from mim_neo4j.diffusion.rr_pool import RRPool, make_sampler
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

# A scenario whose share is higher by 1 / sharpness has e times less weight. Swaps begin with the
# gentler value, under which they can trade a little of the lowest share for much of the next.
_SHARPNESS = (100, 400)
_MOST_SWAP_ROUNDS = 3  # at each sharpness
_FEW_CHOICES = 2000  # seeds times shortlisted users; up to here, swaps begin from every start
_LEAST_ALL_ROUND = 400
_LEAST_VISITS = 1_000_000  # that a pool may take
_FIXED_SHARE = 1 / 16  # of the seeds, where sets are huge
_PRECISION = 0.004  # of the simulations that correct a pool's share


def robust(problems: Sequence[Problem], bests: Sequence[Choice], tuning: ResolvedTuning) -> Choice:
    """`problems` differ only in their processes, and `bests` are the seeds found for each alone."""
    scenarios = [
        _Scenario(problem, best, tuning.part("robust", number))
        for number, (problem, best) in enumerate(zip(problems, bests, strict=True))
    ]
    shortlist = _shortlist(problems[0], scenarios)
    for scenario in scenarios:
        scenario.sample(shortlist, NOBODY)
    search = _Search(problems[0], scenarios, shortlist, tuning)
    with progress.task("Balancing the scenarios"):
        picks = search.filled(NOBODY)
        # Huge sets leave a pool too small. Once the first seeds are fixed, they end early.
        if len(picks) > 2 and any(scenario.cut_short for scenario in scenarios):
            search.fixed = picks[: math.ceil(_FIXED_SHARE * len(picks))]
            for scenario in scenarios:
                if scenario.cut_short:
                    scenario.sample(shortlist, shortlist[search.fixed])
        for scenario in scenarios:
            scenario.calibrate(shortlist, picks)
        own = [np.searchsorted(shortlist, best.seeds) for best in bests]
        starts = [search.filled(search.fixed), *(p for p in own if np.isin(search.fixed, p).all())]
        if len(picks) * len(shortlist) > _FEW_CHOICES:
            starts = [max(starts, key=search.worst_share)]
        seeds = shortlist[search.ranked(max(map(search.swapped, starts), key=search.worst_share))]
    if not all(problem.process.live_edge for problem in problems):
        seeds = best_by_simulation(problems, [best.seeds for best in bests], seeds, tuning)
    limits = [*(best.stopped_by for best in bests), *(one.stopped_by for one in scenarios)]
    stopped_by = TIME_LIMIT if tuning.seconds_left < 0 else next(filter(None, limits), None)
    return Choice(seeds, None, stopped_by, {"samples": sum(one.sets for one in scenarios)})


def _shortlist(problem: Problem, scenarios: "list[_Scenario]") -> Ints:
    """Those who came close in some scenario, and those who do well on average, if nowhere best."""
    users = np.flatnonzero(problem.eligible)
    average = np.zeros(len(users))
    for sampling in filter(None, (scenario.sampling for scenario in scenarios)):
        rates = sampling.counts[users] / problem.cost_of(users)
        average += rates / (rates.max() or 1)
    all_round = users[best_few(average, max(_LEAST_ALL_ROUND, 4 * (problem.k or 0)))]
    return np.unique(np.concatenate([all_round, *(scenario.suggested for scenario in scenarios)]))


class _Scenario:
    """One scenario's pool. Seeds have the share `(hits + covered) * share_per_set` there."""

    def __init__(self, problem: Problem, best: Choice, tuning: ResolvedTuning) -> None:
        self._problem, self._best_seeds, self._tuning = problem, best.seeds, tuning
        sampled = problem
        if not problem.process.live_edge:
            sampled = replace(problem, process=surrogates(problem.process)[0])
            best = ris(sampled, replace(tuning, samples=None))
        self.sampling = best.sampling
        shortlist = best.seeds if best.sampling is None else best.sampling.shortlist
        self.suggested = np.concatenate((self._best_seeds, best.seeds, shortlist))
        sampler = make_sampler(sampled.process, problem.values, tuning.backend.threads)
        self._pool = RRPool(sampler, problem.eligible, problem.active, tuning.key, tuning.backend)

    def sample(self, shortlist: Ints, fixed: Ints) -> None:
        """Draw as many sets as `ris` needed, or as many as the same work buys."""
        problem, pool = self._problem, self._pool
        listed = np.zeros(problem.process.size, bool)
        listed[shortlist] = True
        pool.restart(listed, np.append(problem.active, fixed), derive(self._tuning.key, len(fixed)))
        wanted, visits = (self.sampling.sets, self.sampling.visits) if self.sampling else (1, 0)
        doubling, before = Doubling(pool, self._tuning), pool.visits
        while pool.size < wanted and pool.visits - before <= max(visits, _LEAST_VISITS) / 2:
            doubling.grow(wanted)
            if doubling.stopped_by:
                break
        self.sets, self.hits, self.stopped_by = pool.size, pool.hits, doubling.stopped_by
        self.cut_short = pool.size < wanted / 4 and not doubling.stopped_by
        self._is_exact = problem.process.live_edge and not len(fixed)
        costs = problem.cost_of(shortlist).astype(float)
        counts = pool.counts()[shortlist]
        self.coverage = Coverage(pool.sets_among(shortlist), shortlist, counts, costs, pool.threads)
        self.covered = 0
        self.choose(np.searchsorted(shortlist, self._best_seeds))
        self.share_per_set = 1 / max(1, self.hits + self.covered)

    def calibrate(self, shortlist: Ints, picks: Int64s) -> None:
        """If the pool cannot score the best seeds, make it give `picks` their simulated share."""
        if self._is_exact:
            return
        problem, tuning = self._problem, self._tuning
        simulator = Simulator(problem.process, problem.values, tuning.backend)
        steps = SeedSteps.of([problem.active, shortlist[picks], None, self._best_seeds])
        spreads = simulator.estimate(steps, derive(tuning.key, "share"), precision=_PRECISION).means
        self.choose(picks)
        if spreads[1] and spreads[3]:
            self.share_per_set = spreads[1] / spreads[3] / max(1, self.hits + self.covered)

    def choose(self, picks: Int64s) -> None:
        self.covered += self.coverage.choose(picks)


class _Search:
    """Users are positions in the shortlist. `fixed` ones are never swapped out."""

    def __init__(
        self, problem: Problem, scenarios: list[_Scenario], shortlist: Ints, tuning: ResolvedTuning
    ) -> None:
        self._problem, self._scenarios, self._tuning = problem, scenarios, tuning
        self._costs = problem.cost_of(shortlist)
        self.fixed: Int64s = NOBODY

    def worst_share(self, picks: Int64s) -> float:
        self._choose(picks)
        return float(self._shares().min())

    def filled(self, picks: Int64s, among: Int64s | None = None) -> Int64s:
        """`picks`, and those whom greedy adds while there is room, from `among` if it is given."""
        self._choose(picks)
        chosen, room = picks.tolist(), self._problem.limit - self._costs[picks].sum()
        open_ = (
            np.isin(np.arange(len(self._costs)), among) if among is not None else self._costs > 0
        )
        open_[picks] = False
        while (open_ := open_ & (self._costs <= room)).any():
            # Early on all shares are far from their end, so small differences say little.
            shares = self._shares()
            weights = np.exp(-_SHARPNESS[0] / 5 * (shares - shares.min()))
            gains = weights @ self._gains()
            best = int(np.where(open_, gains / self._costs, -1).argmax())
            if among is None and not self._problem.wants(gains[best], 0):
                break
            self._change(best, Coverage.add, 1)
            chosen.append(best)
            open_[best], room = False, room - self._costs[best]
        return np.array(chosen, np.int64)

    def ranked(self, picks: Int64s) -> Int64s:
        return self.filled(self.fixed, among=picks)

    def swapped(self, picks: Int64s) -> Int64s:
        """`picks`, after replacing one seed at a time while that raises the lowest shares."""
        best = picks
        for sharpness in _SHARPNESS:
            for _ in range(_MOST_SWAP_ROUNDS):
                before, picks = picks, self.filled(self._swap_each(picks, sharpness))
                best = max(best, picks, key=self.worst_share)
                if np.array_equal(before, picks):
                    break
        return best

    def _swap_each(self, picks: Int64s, sharpness: float) -> Int64s:
        self._choose(picks := picks.copy())
        for place in np.flatnonzero(~np.isin(picks, self.fixed))[::-1]:
            if self._tuning.seconds_left < 0:
                break
            dropped = picks[place]
            self._change(dropped, Coverage.remove, -1)
            gains, shares = self._gains(), self._shares()
            room = self._problem.limit - self._costs[picks].sum() + self._costs[dropped]
            # Only a user who beats the dropped one in some scenario can be better.
            users = np.flatnonzero(
                (gains > gains[:, [dropped]]).any(axis=0) & (self._costs <= room)
            )
            users = np.append(dropped, users)
            lags = -sharpness * (shares[:, None] + gains[:, users])
            picks[place] = users[np.logaddexp.reduce(lags, axis=0).argmin()]
            self._change(picks[place], Coverage.add, 1)
        return picks

    def _choose(self, picks: Int64s) -> None:
        for scenario in self._scenarios:
            scenario.choose(picks)

    def _change(self, user: int, change: Callable[[Coverage, Ints], Int64s], sign: int) -> None:
        for scenario in self._scenarios:
            scenario.covered += sign * int(change(scenario.coverage, np.array([user]))[0])

    def _shares(self) -> Floats:
        return np.array([(one.hits + one.covered) * one.share_per_set for one in self._scenarios])

    def _gains(self) -> Floats:
        """What each user would add to each share: shape (scenarios, shortlist)."""
        return np.array([one.coverage.gains * one.share_per_set for one in self._scenarios])
