"""The fewest, or cheapest, seeds that reach a target.

An algorithm's own estimate of its seeds is optimistic. So it lists some to spare, and fresh
simulations decide how many of them are needed.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mim_neo4j.algorithms.baselines import degree
from mim_neo4j.algorithms.problem import Choice, Problem
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.estimates import Estimate
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.errors import MimError
from mim_neo4j.spelling import option

_SPARES = (0.03, 0.03, 0.1, 0.1, 0.3, 1.0)
_PRECISION = 0.004
_MARGIN = 2  # standard errors by which the estimate must pass the target
_ROUNDING = 1 - 1e-9
_FIRST_PREFIXES = 256
_SCREENING_WORLDS = 32


def reach(
    algorithm: Callable[[Problem, ResolvedTuning], Choice],
    problem: Problem,
    tuning: ResolvedTuning,
    simulator: Simulator,
    *,
    prune: bool,
) -> Choice:
    """The shortest sufficient prefix of `algorithm`'s list; if `prune`, less any needless seeds."""
    test = _TargetTest(problem, simulator, derive(tuning.key, "reach"))
    test.check_reachable()
    listed, seeds = problem.active[:0], None
    for attempt, spare in enumerate(_SPARES):
        eligible = problem.eligible.copy()
        eligible[listed] = False
        if attempt and not eligible.any():
            break
        # If the list falls short, the algorithm goes on from it with fresh samples.
        rest = replace(
            problem, eligible=eligible, active=np.append(problem.active, listed), spare=spare
        )
        choice = algorithm(rest, tuning.part("reach", attempt))
        listed = np.append(listed, choice.seeds)
        if (seeds := test.shortest_prefix(listed)) is not None or choice.stopped_by:
            break
    if seeds is None:  # the best connected of the others make up the rest
        others = degree(problem, tuning).seeds
        listed, test.margin = np.append(listed, others[~np.isin(others, listed)]), 0
        seeds = test.shortest_prefix(listed)
        seeds = listed if seeds is None else seeds
    return replace(choice, seeds=test.pruned(seeds) if prune else seeds, guarantee=None)


class _TargetTest:
    def __init__(self, problem: Problem, simulator: Simulator, key: int) -> None:
        assert problem.reach is not None
        self._problem, self._simulator, self._key = problem, simulator, key
        self._target = problem.reach * _ROUNDING - simulator.rounding
        self._opening = SeedSteps.of([problem.active])
        self._surplus = 0.0
        self.margin = _MARGIN

    def check_reachable(self) -> None:
        problem = self._problem
        everyone = np.concatenate((problem.active, np.flatnonzero(problem.eligible)))
        most = len(everyone) if problem.values is None else problem.values[everyone].sum()
        if most < self._target:
            most = self._estimate(SeedSteps.of([everyone])).means[-1]
        if most < self._target:
            raise MimError(
                f"A reach of {problem.reach:,.10g} cannot be reached: seeding everyone who may be "
                f"seeded reaches {round(most, 2):,.10g}. Lower {option('reach')}, or allow more "
                "candidates."
            )

    def shortest_prefix(self, users: Ints) -> Ints | None:
        length = _FIRST_PREFIXES
        while True:
            if (size := self._needed(SeedSteps.prefixes(users[:length]))) is not None:
                return users[:size]
            if length >= len(users):
                return None
            length *= 4

    def pruned(self, seeds: Ints) -> Ints:
        """Later seeds can make an earlier one needless. A few worlds suggest which to test."""
        while len(seeds) > 1:
            steps, without = SeedSteps.leaving_out(seeds)
            steps = self._opening.then(steps).then(SeedSteps.of([seeds]))
            values = self._simulator.each(steps, self._key, _SCREENING_WORLDS).mean(axis=0)
            losses = values[-1] - values[without + 1]
            suspects = np.flatnonzero(losses <= self._surplus)
            # Added back cheapest and most missed first, the others are tested for all at once.
            costs = self._problem.cost_of(seeds[suspects])
            suspects = suspects[np.lexsort((-losses[suspects], costs))]
            steps = SeedSteps.of([np.delete(seeds, suspects)]).then(
                SeedSteps.prefixes(seeds[suspects])
            )
            needed = self._needed(steps) if len(suspects) else None
            if needed is None or needed > len(suspects):
                break
            needless = suspects[max(0, needed - 1) :]
            seeds = np.delete(seeds, needless)
            # With fewer seeds, each is missed at least as much as before.
            if (
                self._problem.process.submodular
                and (np.delete(losses, needless) > self._surplus).all()
            ):
                break
        return seeds

    def _needed(self, steps: SeedSteps) -> int | None:
        """How many of the `steps` reach the target, if any do. It also notes by how much."""
        estimate = self._estimate(steps)
        surplus = estimate.means - self.margin * estimate.errors - self._target
        if surplus.max() < 0:
            return None
        needed = int((surplus >= 0).argmax())
        self._surplus = float(surplus[needed])
        return needed

    def _estimate(self, steps: SeedSteps) -> Estimate:
        return self._simulator.estimate(self._opening.then(steps), self._key, precision=_PRECISION)
