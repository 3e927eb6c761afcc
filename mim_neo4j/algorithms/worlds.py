"""What the algorithms that search on simulated worlds share."""

from collections.abc import Callable

import numpy as np

from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.tuning import MAX_MEMORY, ResolvedTuning
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

_PILOT_USERS, _PILOT_WORLDS = 256, 8
_LEAST_WORLDS = 8  # even past the memory limit
PYTHON_WORLDS = 100


def visits_per_trial(simulator: Simulator, users: Ints, key: int) -> float:
    """The mean work of trying one of `users` in one world, from a small pilot."""
    pilot, before = users[:: 1 + len(users) // _PILOT_USERS], simulator.visits
    simulator.each(SeedSteps.trials(pilot), derive(key, "pilot"), _PILOT_WORLDS)
    return max(1.0, (simulator.visits - before) / (_PILOT_WORLDS * max(1, len(pilot))))


def count_worlds(
    simulator: Simulator, tuning: ResolvedTuning, usual: int
) -> tuple[int, str | None]:
    """How many worlds to hold, and the limit that made it fewer than wanted, if one did."""
    if simulator.process.deterministic:
        return 1, None
    wanted = tuning.samples or (usual if simulator.compiled else PYTHON_WORLDS)
    fit = max(_LEAST_WORLDS, tuning.bytes_left() // max(1, simulator.bytes_per_world))
    return (wanted, None) if wanted <= fit else (fit, MAX_MEMORY)


def with_best_single(
    greedy: Callable[[Ints], tuple[Ints, float]], problem: Problem, users: Ints, gains: Floats
) -> Ints:
    """The seeds of `greedy(opening)`, which also returns their value.

    Under a budget, picking by gain per cost can leave no room for one costly user who is worth
    more. So greedy runs again, opening with the best single user, and the better run is returned.
    """
    seeds, value = greedy(users[:0])
    if problem.budget is None or not len(users) or users[gains.argmax()] in seeds:
        return seeds
    others, other_value = greedy(users[[np.argmax(gains)]])
    return others if other_value > value else seeds
