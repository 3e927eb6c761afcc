"""How high each user would rank if only one layer existed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.influence import own_spreads
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Floats, Ints

_WORK_SHARE = 0.15  # for all layers together, as a share of the work on the multiplex


class LayerRanks(NamedTuple):
    """For each user, the layer in which they rank highest. It is -1 if they rank in none."""

    layer: Ints
    rank: Ints
    spread: Floats


def ranks_of(spreads: Floats) -> Ints:
    """From 1 for the largest. Equal spreads share the best of their ranks."""
    return 1 + np.searchsorted(np.sort(-spreads), -spreads)


def layer_ranks(problem: Problem, tuning: ResolvedTuning) -> LayerRanks:
    process = problem.process
    best = LayerRanks(np.full(process.size, -1), np.full(process.size, -1), np.zeros(process.size))
    members = sum(len(layer.members) for layer in process.layers)
    with progress.task("Ranking in each layer", len(process.layers)) as advance:
        for index in np.argsort(process.draw_ranks).tolist():
            users = process.layers[index].members
            alone = Problem(
                process.single_layer(index),
                problem.eligible[users],
                np.flatnonzero(np.isin(users, problem.active)),
                values=None if problem.values is None else problem.values[users],
            )
            if alone.eligible.any() and alone.total_value:
                own = replace(tuning.part("layer", process.draw_ranks[index]), samples=None)
                work_share = _WORK_SHARE * max(len(users) / members, 0.02)
                spreads = own_spreads(alone, own, work_share).means[alone.eligible]
                users, ranks = users[alone.eligible], ranks_of(spreads)
                better = (best.layer[users] < 0) | (ranks < best.rank[users])
                for column, values in zip(
                    best, (index, ranks[better], spreads[better]), strict=True
                ):
                    column[users[better]] = values
            advance(1)
    return best
