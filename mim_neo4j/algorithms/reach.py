"""The fewest, or cheapest, seeds that reach a target.

An algorithm's own estimate of its seeds is optimistic. So it lists some to spare, and fresh
simulations decide how many of them are needed.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mim_neo4j.algorithms.baselines import degree
from mim_neo4j.algorithms.effort import Effort
from mim_neo4j.algorithms.problem import Choice, Problem
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.scripts import Script
from mim_neo4j.diffusion.simulator import Estimate, Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.errors import MimError

_SPARES = (0.03, 0.03, 0.1, 0.1, 0.3, 1.0)
_PRECISION = 0.004
_SURE = 2  # standard errors by which the estimate must pass the target
_ROUNDING = 1 - 1e-9
_FIRST_PREFIXES = 256
_SCREENING_WORLDS = 32


def reach(
    algorithm: Callable[[Problem, Effort], Choice],
    problem: Problem,
    effort: Effort,
    simulator: Simulator,
    *,
    prune: bool,
) -> Choice:
    """The shortest sufficient prefix of `algorithm`'s list; if `prune`, less any needless seeds."""
    judge = _Judge(problem, simulator, derive(effort.key, "reach"))
    judge.check_reachable()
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
        choice = algorithm(rest, effort.part("reach", attempt))
        listed = np.append(listed, choice.seeds)
        if (seeds := judge.shortest_prefix(listed)) is not None or choice.stopped_by:
            break
    if seeds is None:  # the best connected of the others make up the rest
        others = degree(problem, effort).seeds
        listed, judge.sure = np.append(listed, others[~np.isin(others, listed)]), 0
        seeds = judge.shortest_prefix(listed)
        seeds = listed if seeds is None else seeds
    return replace(choice, seeds=judge.pruned(seeds) if prune else seeds, guarantee=None)


class _Judge:
    def __init__(self, problem: Problem, simulator: Simulator, key: int) -> None:
        assert problem.reach is not None
        self._problem, self._simulator, self._key = problem, simulator, key
        self._target = problem.reach * _ROUNDING - simulator.rounding
        self._opening = Script.of([problem.active])
        self._surplus = 0.0
        self.sure = _SURE

    def check_reachable(self) -> None:
        problem = self._problem
        everyone = np.concatenate((problem.active, np.flatnonzero(problem.eligible)))
        most = len(everyone) if problem.values is None else problem.values[everyone].sum()
        if most < self._target:
            most = self._estimate(Script.of([everyone])).means[-1]
        if most < self._target:
            raise MimError(
                f"A reach of {problem.reach:,.10g} cannot be reached: seeding everyone who may be "
                f"seeded reaches {round(most, 2):,.10g}. Lower --reach, or allow more candidates."
            )

    def shortest_prefix(self, users: Ints) -> Ints | None:
        length = _FIRST_PREFIXES
        while True:
            if (size := self._needed(Script.prefixes(users[:length]))) is not None:
                return users[:size]
            if length >= len(users):
                return None
            length *= 4

    def pruned(self, seeds: Ints) -> Ints:
        """Later seeds can make an earlier one needless. A few worlds suggest which to test."""
        while len(seeds) > 1:
            script, without = Script.leaving_out(seeds)
            script = self._opening.then(script).then(Script.of([seeds]))
            values = self._simulator.each(script, self._key, _SCREENING_WORLDS).mean(axis=0)
            losses = values[-1] - values[without + 1]
            suspects = np.flatnonzero(losses <= self._surplus)
            # Added back cheapest and most missed first, the others are tested for all at once.
            costs = self._problem.cost_of(seeds[suspects])
            suspects = suspects[np.lexsort((-losses[suspects], costs))]
            script = Script.of([np.delete(seeds, suspects)]).then(Script.prefixes(seeds[suspects]))
            steps = self._needed(script) if len(suspects) else None
            if steps is None or steps > len(suspects):
                break
            needless = suspects[max(0, steps - 1) :]
            seeds = np.delete(seeds, needless)
            # With fewer seeds, each is missed at least as much as before.
            if (
                self._problem.process.submodular
                and (np.delete(losses, needless) > self._surplus).all()
            ):
                break
        return seeds

    def _needed(self, script: Script) -> int | None:
        """How many steps of `script` are enough, if any are. Notes by how much."""
        estimate = self._estimate(script)
        surplus = estimate.means - self.sure * estimate.errors - self._target
        if surplus.max() < 0:
            return None
        steps = int((surplus >= 0).argmax())
        self._surplus = float(surplus[steps])
        return steps

    def _estimate(self, script: Script) -> Estimate:
        return self._simulator.estimate(self._opening.then(script), self._key, precision=_PRECISION)
