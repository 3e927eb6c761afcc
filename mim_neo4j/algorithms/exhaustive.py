"""Try every set of k seeds, where there are few enough."""

import math
from itertools import combinations

import numpy as np

from mim_neo4j.algorithms.problem import Problem, best_few
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator

_MOST_SETS, _MOST_PREFIXES, _MOST_VISITS = 500_000, 40_000, 30_000_000
_LEAST_WORLDS, _MOST_WORLDS = 16, 256
_FINALISTS = 12


def best_of_all_sets(problem: Problem, simulator: Simulator, trial: float, key: int) -> list[Ints]:
    """The best few sets on some worlds, or none if trying all would take too long.

    `trial` is the work of trying one user in one world. If all worlds are the same, the result is
    just the best set.
    """
    users, k = np.flatnonzero(problem.eligible), problem.k
    if k is None or len(users) > _MOST_SETS or min(k, len(users) - k) > 20:
        return []
    sets, deterministic = math.comb(len(users), k), problem.process.deterministic
    prefixes = math.comb(len(users) - 1, k - 1)
    if sets > _MOST_SETS or prefixes > _MOST_PREFIXES:
        return []
    worlds = min(int(_MOST_VISITS / ((sets + k * prefixes) * trial)), _MOST_WORLDS)
    if worlds < (1 if deterministic else _LEAST_WORLDS):
        return []

    # Add each choice of the first k - 1 seeds once, and try every later user on top of it.
    firsts = np.array(list(combinations(range(len(users) - 1), k - 1)), np.int64)
    lasts = [users[first.max(initial=-1) + 1 :] for first in firsts]
    parts, undo = [SeedSteps.of([problem.active])], SeedSteps.of([None])
    for first, last in zip(firsts, lasts, strict=True):
        opening = SeedSteps(np.array([k - 1]), users[first].astype(np.uint32))
        parts += [opening, SeedSteps.trials(last), undo]
    everything = SeedSteps(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    spreads = simulator.estimate(everything, key, 1 if deterministic else worlds).means

    # Choice i takes up 2 steps of its own and 2 for each last user, after the active users' step.
    first_of_set = np.repeat(np.arange(len(firsts)), [len(last) for last in lasts])
    spreads = spreads[2 * (np.arange(sets) + first_of_set + 1)]
    last_of_set = np.concatenate(lasts)
    return [
        np.append(users[firsts[first_of_set[best]]], last_of_set[best])
        for best in best_few(spreads, 1 if deterministic else _FINALISTS)
    ]
