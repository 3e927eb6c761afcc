"""Robust seeds by simulation, for scenarios whose thresholds RR sets can only approximate."""

from collections.abc import Sequence

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

_PRECISION = 0.004  # of the simulations that compare whole sets
_SWAP_VISITS, _PYTHON_SHARE = 50_000_000, 0.1  # the work on a round of swaps, in each scenario
_LEAST_WORLDS, _MOST_WORLDS, _MOST_ROUNDS = 16, 2000, 3


def best_by_simulation(
    problems: Sequence[Problem], bests: Sequence[Ints], offer: Ints, tuning: ResolvedTuning
) -> Ints:
    """The set with the largest worst share: `offer`, one of the scenarios' `bests`, or a mix."""
    judges = [_Judge(problem, best, tuning) for problem, best in zip(problems, bests, strict=True)]

    def best_of(sets: list[Ints], purpose: str) -> Ints:
        key = derive(tuning.key, "robust", purpose)
        return sets[int(np.min([judge.shares(sets, key) for judge in judges], axis=0).argmax())]

    with progress.task("Simulating the scenarios"), progress.without_bars():
        seeds = start = best_of([*bests, offer], "start")
        users = np.unique(np.concatenate([*bests, offer]))
        for _ in range(_MOST_ROUNDS):
            before, seeds = seeds, _swap_each(problems[0], judges, seeds, users, tuning)
            if np.array_equal(before, seeds):
                break
        # Swaps owe some of their gain to luck, so they must win again in fresh worlds.
        return start if np.array_equal(start, seeds) else best_of([start, seeds], "end")


def _swap_each(
    problem: Problem, judges: "list[_Judge]", seeds: Ints, users: Ints, tuning: ResolvedTuning
) -> Ints:
    """Give each place in `seeds`, last first, to the one of `users` with the best worst share."""
    seeds = seeds.copy()
    for place in range(len(seeds))[::-1]:
        if tuning.seconds_left < 0:
            break
        kept, others = np.delete(seeds, place), np.setdiff1d(users, seeds)
        room = problem.limit - problem.cost_of(kept).sum()
        tried = np.append(seeds[place], others[problem.cost_of(others) <= room])
        shares = np.min([judge.shares_with_each(kept, tried) for judge in judges], axis=0)
        seeds[place] = tried[shares.argmax()]
    return seeds


class _Judge:
    """Gives spreads in one scenario as shares of its best seeds' spread in the same worlds."""

    def __init__(self, problem: Problem, best: Ints, tuning: ResolvedTuning) -> None:
        self._simulator = simulator = Simulator(problem.process, problem.values, tuning.backend)
        self._active, self._best, self._key = problem.active, best, derive(tuning.key, "swaps")
        self._worlds, steps = 1, SeedSteps.of([problem.active, best])
        if not problem.process.deterministic:
            simulator.each(steps, self._key, _LEAST_WORLDS)
            # Trying the other users costs about one more cascade for each scenario.
            per_world = 4 * max(1, len(best)) * simulator.visits / _LEAST_WORLDS
            visits = _SWAP_VISITS * (1 if simulator.compiled else _PYTHON_SHARE)
            self._worlds = int(np.clip(visits / per_world, _LEAST_WORLDS, _MOST_WORLDS))
        self._best_spread = simulator.estimate(steps, self._key, self._worlds).means[-1]

    def shares(self, sets: list[Ints], key: int) -> Floats:
        trials = (step for seeds in (self._best, *sets) for step in (seeds, None))
        worlds = 1 if self._worlds == 1 else None
        estimate = self._simulator.estimate(
            SeedSteps.of([self._active, *trials]), key, worlds, precision=_PRECISION
        )
        return _shares(estimate.means[3::2], estimate.means[1])

    def shares_with_each(self, kept: Ints, users: Ints) -> Floats:
        steps = SeedSteps.of([np.concatenate((self._active, kept))]).then(SeedSteps.trials(users))
        spreads = self._simulator.estimate(steps, self._key, self._worlds).means[1::2]
        return _shares(spreads, self._best_spread)


def _shares(spreads: Floats, best: float) -> Floats:
    return spreads / best if best else np.ones(len(spreads))
