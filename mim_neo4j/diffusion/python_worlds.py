"""Simulated worlds for a multiplex in which some layer's model is written in Python.

It answers the same jobs as `compiled_worlds`, but by running whole cascades, hop by hop.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import assert_never

import numpy as np

from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.backend import Shard
from mim_neo4j.diffusion.compiled_worlds import Job, Outcome
from mim_neo4j.diffusion.process import DiffusionLayer, Process
from mim_neo4j.diffusion.seed_steps import UNDO
from mim_neo4j.errors import MimError
from mim_neo4j.network.custom import LayerGraph, Ongoing
from mim_neo4j.network.models import Mechanism
from mim_neo4j.progress import Advance
from mim_neo4j.spelling import option

_Step = Callable[[Mask, Ints], Iterable[int] | Ongoing]
_MOST_QUIET_HOPS = 100_000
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
        self._immune = np.isin(np.arange(self._process.size), self._process.immune)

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
            seeds, states = list(held), [self._active(job, world, held)]
            for step, size in enumerate(job.steps.sizes):
                if size == UNDO:
                    del seeds[-1], states[-1]
                else:
                    seeds.append(additions[step])
                    states.append(self._active(job, world, seeds))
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
            for hop, by_layer in enumerate(self._hops(key, world, seeds, self._immune)):
                ties = np.bincount(np.concatenate(by_layer), minlength=len(values))
                table[min(hop, shape[0] - 1)] += [
                    (values[new] / ties[new]).sum() for new in by_layer
                ]
        return table

    def _active(self, job: Job, world: int, additions: list[Ints]) -> Mask:
        active, immune = np.zeros(self._process.size, bool), self._immune.copy()
        immune[job.immune] = True
        if additions:
            seeds = np.concatenate(additions)
            active[seeds] = True
            for by_layer in self._hops(job.key, world, seeds, immune):
                active[np.concatenate(by_layer)] = True
        return active

    def _hops(self, key: int, world: int, seeds: Ints, immune: Mask) -> Iterator[list[Ints]]:
        """For each hop, the users whom each layer newly activates."""
        layers, size = self._process.in_draw_order, self._process.size
        # Each user has one draw for their infectious period, whatever the layer.
        periods = cache(lambda: 1 - np.random.default_rng((key, world, len(layers))).random(size))
        steps = [
            _start(layer, graph, np.random.default_rng((key, world, index)), periods)
            for index, (layer, graph) in enumerate(zip(layers, self._graphs, strict=True))
        ]
        active = np.zeros(size, bool)
        active[seeds] = True
        fresh, hop, quiet_hops = active.copy(), 0, 0
        busy: list[str] = []
        while (fresh.any() or busy) and hop != self._process.max_hops:
            by_layer, busy, closed = [], [], active | immune
            for layer, step in zip(layers, steps, strict=True):
                named = step(active[layer.members], np.flatnonzero(fresh[layer.members]))
                if isinstance(named, Ongoing):
                    named = named.activated
                    busy += [] if closed[layer.members].all() else [layer.name]
                users = layer.members[_checked(named, layer)]
                by_layer.append(users[~closed[users]])
            yield by_layer
            fresh[:] = False
            fresh[np.concatenate(by_layer)] = True
            active |= fresh
            hop, quiet_hops = hop + 1, 0 if fresh.any() else quiet_hops + 1
            if busy and quiet_hops == _MOST_QUIET_HOPS and self._process.max_hops is None:
                raise MimError(
                    f"The model of layer {busy[0]!r} still had more to do after {quiet_hops:,} "
                    "hops on which nobody activated. Return Ongoing only while someone may yet "
                    f"activate, or set {option('max_hops')}."
                )


def _start(
    layer: DiffusionLayer,
    graph: LayerGraph,
    rng: np.random.Generator,
    period_draws: Callable[[], Floats],
) -> _Step:
    """The step function of one layer for one cascade; see `LayerModel`."""
    source, target = graph.source, graph.target
    match layer.mechanism:
        case Mechanism.PYTHON:
            assert layer.python_model is not None
            return layer.python_model.start(graph, rng)
        case Mechanism.INDEPENDENT_EDGES:
            live = rng.random(len(source)) < graph.weight
            return lambda active, fresh: target[live & active[source]]
        case Mechanism.REPEATED_TRIES:
            periods = _first_success(period_draws()[layer.source], np.float64(layer.recovery))
            delays = _first_success(1 - rng.random(len(source)), graph.weight)
            return _delayed(graph, np.where(delays <= periods, delays, np.inf))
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


def _first_success(draws: Floats, chance: Floats | np.float64) -> Floats:
    """The geometric number of tries that each draw from (0, 1] stands for."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(chance > 0, 1 + np.floor(np.log(draws) / np.log1p(-chance)), np.inf)


def _delayed(graph: LayerGraph, delays: Floats) -> _Step:
    """Each edge succeeds so many hops after its source activates."""

    def step(active: Mask, fresh: Ints) -> Ints | Ongoing:
        waiting = active[graph.source] & ~active[graph.target] & np.isfinite(delays)
        delays[waiting] -= 1
        reached = graph.target[waiting & (delays == 0)]
        return Ongoing(reached) if (delays[waiting] > 0).any() else reached

    return step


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
