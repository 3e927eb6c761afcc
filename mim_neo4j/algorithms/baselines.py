"""What the algorithms are measured against: the paper's ES and BSN, degree, and chance."""

import numpy as np

from mim_neo4j.algorithms.by_layer import LayerAlgorithm, LayerSeeds, distinct_seeds, seed_layers
from mim_neo4j.algorithms.problem import Choice, Problem
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Floats, Ints


def even_seed(problem: Problem, tuning: ResolvedTuning, algorithm: LayerAlgorithm = None) -> Choice:
    """The same number of seeds in each layer. The first layers get any that are left over."""
    layers = seed_layers(problem, tuning, algorithm, score=True)
    turns = sorted(
        (j, index) for index, layer in enumerate(layers) for j in range(1, len(layer.sets))
    )
    split = np.bincount([index for _, index in turns[: problem.k]], minlength=len(layers))
    return _choice(problem, layers, split.tolist())


def best_single(
    problem: Problem, tuning: ResolvedTuning, algorithm: LayerAlgorithm = None
) -> Choice:
    """All seeds in the layer where, with no help from the others, they spread furthest."""
    layers = seed_layers(problem, tuning, algorithm, score=True)
    best = max(layers, key=lambda layer: layer.spreads[-1])
    return _choice(
        problem, layers, [len(layer.sets) - 1 if layer is best else 0 for layer in layers]
    )


def degree(problem: Problem, tuning: ResolvedTuning) -> Choice:
    """The users with the most out-edges over all layers; with costs, the most for their cost."""
    return Choice(by_score(problem.process.out_degrees, problem))


def random(problem: Problem, tuning: ResolvedTuning) -> Choice:
    users = np.random.default_rng(tuning.key).permutation(np.flatnonzero(problem.eligible))
    return Choice(affordable(users, problem))


def _choice(problem: Problem, layers: list[LayerSeeds], split: list[int]) -> Choice:
    assert problem.k is not None
    seeds = distinct_seeds(layers, split, [layer.spreads for layer in layers], problem.k)
    spare = problem.process.users_in_no_layer
    seeds = np.append(seeds, spare[problem.eligible[spare]])[: problem.k]
    names = [layer.name for layer in problem.process.layers]
    stopped_by = next((layer.stopped_by for layer in layers if layer.stopped_by), None)
    return Choice(seeds, None, stopped_by, {"split": dict(zip(names, split, strict=True))})


def by_score(scores: Floats | Ints, problem: Problem) -> Ints:
    """The users with the highest scores for their cost."""
    users = np.flatnonzero(problem.eligible)
    rates = scores[users] / problem.cost_of(users)
    return affordable(users[np.argsort(-rates, kind="stable")], problem)


def affordable(users: Ints, problem: Problem) -> Ints:
    """Go down the list, taking each user who still fits."""
    taken, room = [users[:0]], problem.limit
    while len(users := users[problem.cost_of(users) <= room]):
        spent = np.cumsum(problem.cost_of(users))
        count = int(np.searchsorted(spent, room, "right"))
        taken.append(users[:count])
        users, room = users[count:], room - spent[count - 1]
    return np.concatenate(taken)
