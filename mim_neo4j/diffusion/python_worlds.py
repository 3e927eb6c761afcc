"""Simulated worlds for a multiplex in which some layer's model is written in Python.

It answers the same jobs as `compiled_worlds`, but by running whole cascades, hop by hop.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.backend import Shard
from mim_neo4j.diffusion.compiled_worlds import Job, Outcome
from mim_neo4j.diffusion.process import DiffusionLayer, Process
from mim_neo4j.diffusion.seed_steps import UNDO
from mim_neo4j.errors import MimError
from mim_neo4j.network.custom import LayerGraph
from mim_neo4j.network.models import Mechanism
from mim_neo4j.progress import Advance

_Step = Callable[[Mask, Ints], Iterable[int]]
_CASCADE_OVERHEAD = 5000  # one cascade in Python takes as long as this many visits in a kernel
_SLACK = 1 - 1e-9  # so that sums which meet a threshold exactly activate


@dataclass(frozen=True, eq=False)
class PythonInput:
    process: Process
    values: Ints


class PythonWorlds:
    def __init__(self, simulation: PythonInput, shard: Shard) -> None:
        self._process, self._shard = simulation.process, shard
        self._values = (
            simulation.values
            if len(simulation.values)
            else np.ones(simulation.process.size, np.int64)
        )
        self._graphs = [layer.as_graph() for layer in simulation.process.in_draw_order]
        self._held: list[Ints] = []

    def hold(self, worlds: int) -> None:
        self._held = []

    def run(self, job: Job, advance: Advance | None = None) -> Outcome:
        first, last = job.worlds_of(self._shard)
        worlds = range(max(first, job.first), last)
        answers = np.zeros((len(worlds), len(job.steps.sizes)), np.int64)
        tally = np.zeros((int(job.tally), self._process.size), np.uint32)
        held = self._held if job.held else []
        additions = np.split(job.steps.users, np.cumsum(job.steps.sizes.clip(0))[:-1])
        seeds, visits = list(held), 0
        for row, world in enumerate(worlds):
            seeds, states = list(held), [self._active(job.key, world, held)]
            for step, size in enumerate(job.steps.sizes):
                if size == UNDO:
                    del seeds[-1], states[-1]
                else:
                    seeds.append(additions[step])
                    states.append(self._active(job.key, world, seeds))
                    visits += _CASCADE_OVERHEAD + self._process.size
                answers[row, step] = self._values[states[-1]].sum() - self._values[states[0]].sum()
            if job.tally:
                tally += states[-1] & ~states[0]
            if advance:
                advance(1)
        if job.keep:
            self._held = seeds
        return Outcome(answers if job.each else answers.sum(axis=0, keepdims=True), tally, visits)

    def trace(
        self, key: int, worlds: int, seeds: Ints, values: Floats, shape: tuple[int, int]
    ) -> Floats:
        table = np.zeros(shape)
        for world in range(*self._shard.part(worlds)):
            for hop, by_layer in enumerate(self._hops(key, world, seeds)):
                ties = np.bincount(np.concatenate(by_layer), minlength=len(values))
                table[min(hop, shape[0] - 1)] += [
                    (values[new] / ties[new]).sum() for new in by_layer
                ]
        return table

    def _active(self, key: int, world: int, additions: list[Ints]) -> Mask:
        active = np.zeros(self._process.size, bool)
        if additions:
            seeds = np.concatenate(additions)
            active[seeds] = True
            for by_layer in self._hops(key, world, seeds):
                active[np.concatenate(by_layer)] = True
        return active

    def _hops(self, key: int, world: int, seeds: Ints) -> Iterator[list[Ints]]:
        """For each hop, the users whom each layer newly activates."""
        layers = self._process.in_draw_order
        steps = [
            _start(layer, graph, np.random.default_rng((key, world, index)))
            for index, (layer, graph) in enumerate(zip(layers, self._graphs, strict=True))
        ]
        active = np.zeros(self._process.size, bool)
        active[seeds] = True
        fresh, hop = active.copy(), 0
        while fresh.any() and hop != self._process.max_hops:
            by_layer = []
            for layer, step in zip(layers, steps, strict=True):
                named = step(active[layer.members], np.flatnonzero(fresh[layer.members]))
                users = layer.members[_checked(named, layer)]
                by_layer.append(users[~active[users]])
            yield by_layer
            fresh[:] = False
            fresh[np.concatenate(by_layer)] = True
            active |= fresh
            hop += 1


def _start(layer: DiffusionLayer, graph: LayerGraph, rng: np.random.Generator) -> _Step:
    """The step function of one layer for one cascade; see `LayerModel`."""
    source, target = graph.source, graph.target
    match layer.mechanism:
        case Mechanism.PYTHON:
            assert layer.python_model is not None
            return layer.python_model.start(graph, rng)
        case Mechanism.INDEPENDENT_EDGES:
            live = rng.random(len(source)) < graph.weight
            return lambda active, fresh: target[live & active[source]]
        case Mechanism.ONE_EDGE | Mechanism.DRAWN_THRESHOLD:
            threshold: Floats = 1 - rng.random(graph.size)[target]
        case Mechanism.FIXED_THRESHOLD:
            assert layer.threshold is not None
            threshold = layer.threshold
        case _:
            assert_never(layer.mechanism)
    return lambda active, fresh: target[
        np.bincount(target, graph.weight * active[source], graph.size)[target] >= threshold * _SLACK
    ]


def _checked(named: Iterable[int], layer: DiffusionLayer) -> Ints:
    size = len(layer.members)
    users = np.asarray(
        list(named) if isinstance(named, Iterable) and not isinstance(named, np.ndarray) else named
    )
    if users.shape == (0,):
        return np.empty(0, np.int64)
    if users.ndim != 1 or users.dtype.kind not in "iu" or users.min() < 0 or users.max() >= size:
        raise MimError(
            f"The model of layer {layer.name!r} must return user numbers from 0 to {size - 1}, "
            f"but returned {np.array2string(users, threshold=6)}. Turn a mask into numbers with "
            "numpy.flatnonzero."
        )
    return np.unique(users)
