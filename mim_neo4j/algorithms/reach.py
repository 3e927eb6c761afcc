"""The fewest, or cheapest, seeds that reach a target.

An algorithm's own estimate of its seeds is optimistic. So it lists some to spare, and fresh
simulations decide how many of them are needed.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mim_neo4j.algorithms.effort import Effort
from mim_neo4j.algorithms.problem import Choice, Problem
from mim_neo4j.arrays import Ints, Mask
from mim_neo4j.diffusion.scripts import Script
from mim_neo4j.diffusion.simulator import Estimate, Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.errors import MimError

_SPARES = (0.03, 0.15, 1.0)
_PRECISION = 0.004
_SURE = 2  # standard errors by which the estimate must pass the target
_ROUNDING = 1 - 1e-9
_FIRST_PREFIXES = 256
_SCREENING_WORLDS, _MOST_DROPS_TRIED = 32, 8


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
    for spare in _SPARES:
        choice = algorithm(replace(problem, spare=spare), effort)
        seeds = judge.shortest_prefix(choice.seeds)
        if seeds is not None:
            break
    else:  # the target is about all that can be reached: go on with everyone else
        everyone = np.concatenate(
            (choice.seeds, np.setdiff1d(np.flatnonzero(problem.eligible), choice.seeds))
        )
        judge.sure = 0
        seeds = judge.shortest_prefix(everyone)
        seeds = everyone if seeds is None else seeds
    return replace(choice, seeds=judge.pruned(seeds) if prune else seeds, guarantee=None)


class _Judge:
    def __init__(self, problem: Problem, simulator: Simulator, key: int) -> None:
        assert problem.reach is not None
        self._problem, self._simulator, self._key = problem, simulator, key
        self._target = problem.reach * _ROUNDING
        self._opening = Script.of([problem.active])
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
            enough = self._enough(self._estimate(Script.prefixes(users[:length])))
            if enough.any():
                return users[: enough.argmax()]
            if length >= len(users):
                return None
            length *= 4

    def pruned(self, seeds: Ints) -> Ints:
        """Later seeds can make an earlier one needless. A few worlds suggest which to test."""
        for _ in range(_MOST_DROPS_TRIED):
            if len(seeds) < 2:
                break
            script, without = Script.leaving_out(seeds)
            script = self._opening.then(script).then(Script.of([seeds]))
            values = self._simulator.each(script, self._key, _SCREENING_WORLDS).mean(axis=0)
            # The last seed is needed by the others, or the prefix would have been shorter.
            losses = values[-1] - values[without + 1]
            suspects = np.flatnonzero(losses[:-1] < losses[-1])
            suspects = suspects[
                np.lexsort((losses[suspects], -self._problem.cost_of(seeds[suspects])))
            ]
            suspects = suspects[:_MOST_DROPS_TRIED]
            if not len(suspects):
                break
            script, without = Script.leaving_out(seeds[suspects])
            enough = self._enough(
                self._estimate(Script.of([np.delete(seeds, suspects)]).then(script))
            )
            needless = suspects[enough[without + 2]]
            if not len(needless):
                break
            seeds = np.delete(seeds, needless[0])
        return seeds

    def _estimate(self, script: Script) -> Estimate:
        return self._simulator.estimate(self._opening.then(script), self._key, precision=_PRECISION)

    def _enough(self, estimate: Estimate) -> Mask:
        return estimate.means - self.sure * estimate.errors >= self._target
