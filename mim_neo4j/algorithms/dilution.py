"""Keep a few very large values from crowding everyone else out of the RR sets.

Roots are drawn in proportion to value. Sets that are rooted at users who are sure to be reached
say nothing about which seeds are better.
"""

from dataclasses import replace

import numpy as np

from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.arrays import Floats
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator


def without_sure_value(problem: Problem) -> Problem | None:
    """`problem` with no value on those whom the already active users reach in every world.

    Every gain stays the same. Returns None if no value is left. The process must be live-edge.
    """
    if not len(problem.active):
        return problem
    layers = [la.with_edges(np.flatnonzero(la.weight >= 1)) for la in problem.process.layers]
    simulator = Simulator(replace(problem.process, layers=tuple(layers)), None, LocalBackend(1))
    reached = simulator.estimate(SeedSteps.of([problem.active]), 0, 1, tally=True).activation > 0
    values = np.where(reached, 0.0, 1.0 if problem.values is None else problem.values)
    if not values.any():
        return None
    reach = problem.reach and problem.reach - (problem.total_value - values.sum())
    return replace(problem, values=values, reach=reach)


def capped_values(problem: Problem) -> Floats | None:
    """The values, with those that dwarf all smaller ones together cut down to that sum.

    Seeds that are best under these values, and reach the capped users for certain, are also best
    under the true ones. Returns None if no value needs a cap.
    """
    if problem.values is None or problem.reach is not None:
        return None
    ascending = np.sort(problem.values[problem.values > 0])
    smaller = np.cumsum(ascending)[:-1]
    # Most users must lie below the cap, or it would flatten values that merely vary a lot.
    gaps = np.flatnonzero(ascending[1:] > 2 * smaller)
    gaps = gaps[2 * (gaps + 1) >= len(ascending)]
    return np.minimum(problem.values, smaller[gaps[0]]) if len(gaps) else None
