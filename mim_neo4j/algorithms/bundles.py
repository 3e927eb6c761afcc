"""Bundles: users who activate one target only if they are seeded together.

Under a fixed threshold, each of them may gain almost nothing alone, so no search that adds one seed
at a time will find them.
"""

import numpy as np

from mim_neo4j.algorithms.problem import Problem, best_few
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.process import DiffusionLayer
from mim_neo4j.network.edges import run_starts, run_totals

_SLACK = 1 - 1e-9  # so that weights which meet a threshold exactly are enough


def bundles(problem: Problem, active: Mask, allowed: Mask, room: float, most: int) -> list[Ints]:
    """For inactive targets, the `allowed` in-neighbours that they still need, if two or more.

    Each bundle costs at most `room`. If there are over `most`, those with the most out-edges for
    their cost are kept, counting the target's.
    """
    found: dict[tuple[int, ...], float] = {}
    for layer in problem.process.layers:
        if layer.threshold is not None:
            for users, promise in _of_layer(layer, problem, active, allowed, room, most):
                key = tuple(sorted(users.tolist()))
                found[key] = max(promise, found.get(key, 0))
    keys = sorted(found)
    return [np.array(keys[i]) for i in best_few(np.array([found[key] for key in keys]), most)]


def _of_layer(
    layer: DiffusionLayer, problem: Problem, active: Mask, allowed: Mask, room: float, most: int
) -> list[tuple[Ints, float]]:
    assert layer.threshold is not None
    degrees = problem.process.out_degrees
    missing = layer.threshold * _SLACK - run_totals(
        layer.target, layer.weight * active[layer.source]
    )
    edges = np.flatnonzero(
        (allowed & ~active)[layer.source] & ~active[layer.target] & (missing > 0)
    )
    source, target = layer.source[edges], layer.target[edges]

    # Each target takes its in-neighbours by weight for their cost, until it has enough.
    rates = layer.weight[edges] / problem.cost_of(source)
    edges = edges[np.lexsort((-degrees[source], -rates, target))]
    edges = edges[_before_in_run(target, layer.weight[edges]) < missing[edges]]
    if not len(edges):
        return []
    source, starts = layer.source[edges], run_starts(layer.target[edges])
    sizes, costs = (
        np.diff(starts, append=len(edges)),
        np.add.reduceat(problem.cost_of(source), starts),
    )
    enough = np.add.reduceat(layer.weight[edges], starts) >= missing[edges[starts]]
    usable = np.flatnonzero(enough & (sizes > 1) & (costs <= room))
    promise = (
        np.add.reduceat(degrees[source], starts) + degrees[layer.target[edges[starts]]]
    ) / costs
    return [
        (source[starts[i] : starts[i] + sizes[i]], float(promise[i]))
        for i in usable[best_few(promise[usable], most)]
    ]


def _before_in_run(sorted_keys: Ints, values: Floats) -> Floats:
    """For each element, the sum of the earlier values that share its key."""
    before, starts = np.cumsum(values) - values, run_starts(sorted_keys)
    return before - np.repeat(before[starts], np.diff(starts, append=len(values)))
