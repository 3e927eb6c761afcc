"""Run a single-layer algorithm on every layer, in parallel: the first step of KSN, ES and BSN."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.imm import imm
from mim_neo4j.algorithms.isf import isf
from mim_neo4j.algorithms.problem import Choice, Guarantee, Problem
from mim_neo4j.algorithms.ris import ris
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.backend import Backend, LocalBackend
from mim_neo4j.diffusion.process import DiffusionLayer
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.errors import MimError, unknown
from mim_neo4j.network.custom import LayerGraph
from mim_neo4j.spelling import option

# Given a layer and j, returns j of its users' numbers.
LayerFunction = Callable[[LayerGraph, int], Iterable[int]]
LayerAlgorithm = Literal["imm", "celf++", "ris"] | LayerFunction | None

_BUILT_IN: dict[str, Callable[[Problem, ResolvedTuning], Choice]] = {
    "imm": imm,
    "celf++": isf,
    "ris": ris,
}
_PROFIT_PRECISION = 0.004


@dataclass(frozen=True, eq=False)
class LayerSeeds:
    """One layer's answers: `sets[j]` is the paper's T_ij, from j = 0."""

    algorithm: str
    sets: Sequence[Ints]
    spreads: Floats  # of each set, in this layer alone; empty unless asked for
    guarantee: Guarantee | None = None  # that holds for every j
    stopped_by: str | None = None


@dataclass(frozen=True, eq=False)
class _Job:
    """All that one layer's run needs. No other layer is in it."""

    problem: Problem
    algorithm: str | LayerFunction
    tuning: ResolvedTuning
    score: bool


def seed_layers(
    problem: Problem, tuning: ResolvedTuning, algorithm: LayerAlgorithm, *, score: bool
) -> list[LayerSeeds]:
    """Each layer's seed sets of every size up to k, as users of the multiplex."""
    assert problem.k is not None
    process, jobs = problem.process, []
    for index, layer in enumerate(process.layers):
        eligible = problem.eligible[layer.members]
        k = min(problem.k, int(eligible.sum()))
        alone = Problem(process.single_layer(index), eligible, problem.active, k=k)
        part = tuning.part("layer", process.draw_ranks[index])
        own_tuning = replace(part, backend=LocalBackend(1))  # `map` gives the job its real one
        jobs.append(_Job(alone, algorithm_for(layer, algorithm), own_tuning, score))
    return [
        replace(answer, sets=[layer.members[users] for users in answer.sets])
        for layer, answer in zip(
            process.layers, tuning.backend.map(_seed_layer, jobs, "Seeding each layer"), strict=True
        )
    ]


def spreads_of(sets: Sequence[Ints], simulator: Simulator, key: int) -> Floats:
    """The spread of each set, all on the same fresh worlds. The first set is empty."""
    if len(sets) == 1:
        return np.zeros(1)
    if all(np.array_equal(users, sets[-1][:j]) for j, users in enumerate(sets)):
        steps, answers = SeedSteps.prefixes(sets[-1]), slice(None)
    else:
        steps, answers = (
            SeedSteps.of(step for users in sets[1:] for step in (users, None)),
            slice(None, None, 2),
        )
    return np.append(0, simulator.estimate(steps, key, precision=_PROFIT_PRECISION).means[answers])


def distinct_seeds(
    layers: Sequence[LayerSeeds], split: Sequence[int], profits: Sequence[Floats], k: int
) -> Ints:
    """The union of the chosen sets, best first, made up to k from the layers' next best users.

    Layers can choose the same user, which would otherwise leave budget unspent.
    """
    chosen: list[tuple[float, int]] = []
    spare: list[tuple[float, int]] = []
    for layer, size, profit in zip(layers, split, profits, strict=True):
        # Made non-increasing, so that noise cannot reorder one layer's users.
        gains = np.minimum.accumulate(np.diff(profit)).tolist()
        chosen += zip(gains, layer.sets[size].tolist(), strict=False)
        spare += zip(gains, layer.sets[-1].tolist(), strict=False)
    ranked = [
        user for part in (chosen, spare) for _, user in sorted(part, key=lambda pair: -pair[0])
    ]
    return np.array(list(dict.fromkeys(ranked))[:k], np.int64)


def algorithm_for(layer: DiffusionLayer, algorithm: LayerAlgorithm) -> str | LayerFunction:
    if algorithm is None:
        return "imm" if layer.live_edge else "celf++"
    if callable(algorithm):
        return algorithm
    if algorithm not in _BUILT_IN:
        raise unknown("layer algorithm", algorithm, _BUILT_IN)
    if algorithm != "celf++" and not layer.live_edge:
        raise MimError(
            f"{algorithm} samples in reverse, which is wrong for layer {layer.name!r} "
            f"with the model {layer.description}. Use {option('layer_algorithm', 'celf++')}, or "
            "leave it out to use imm wherever that is right."
        )
    return algorithm


def _seed_layer(job: _Job, backend: Backend) -> LayerSeeds:
    problem, tuning = job.problem, replace(job.tuning, backend=backend)
    sizes = range((problem.k or 0) + 1)
    choice = Choice(np.empty(0, np.int64))
    with progress.without_bars():
        if callable(job.algorithm):
            name = getattr(job.algorithm, "__name__", type(job.algorithm).__name__)
            graph = problem.process.layers[0].as_graph()
            sets = [
                _checked(job.algorithm(graph, j), j, graph, problem) if j else choice.seeds
                for j in sizes
            ]
        else:
            name = job.algorithm
            if problem.k:
                choice = _BUILT_IN[name](problem, tuning)
            sets = [choice.seeds[:j] for j in sizes]
        spreads: Floats = np.empty(0)
        if job.score:
            spreads = spreads_of(
                sets, Simulator(problem.process, None, backend), derive(tuning.key, "spread")
            )
    # The certificate of ris covers k seeds, but not each smaller budget.
    return LayerSeeds(
        name, sets, spreads, None if name == "ris" else choice.guarantee, choice.stopped_by
    )


def _checked(answer: Iterable[int], j: int, graph: LayerGraph, problem: Problem) -> Ints:
    users = np.array(list(answer) if isinstance(answer, Iterable) else [])
    fits = users.shape == (j,) and users.dtype.kind in "iu" and len(set(users.tolist())) == j
    if not (fits and 0 <= users.min() <= users.max() < graph.size):
        raise MimError(
            f"Asked for {j} seeds of layer {graph.name!r}, the layer algorithm returned "
            f"{answer!r}. It must return that many distinct numbers from 0 to {graph.size - 1}."
        )
    if not problem.eligible[users].all():
        raise MimError(
            "Your layer algorithm chose a user who may not be seeded. It is not told of candidates "
            "or exclusions, so leave those out, or use a built-in layer algorithm."
        )
    return users
