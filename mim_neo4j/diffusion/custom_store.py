"""Simulated worlds for a multiplex in which some layer's model is written in Python.

It answers the same jobs as `world_store`, but by running whole cascades, hop by hop.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.crew import Seat
from mim_neo4j.diffusion.process import Channel, Process, Rule
from mim_neo4j.diffusion.scripts import POP
from mim_neo4j.diffusion.world_store import Job, Outcome, own_worlds
from mim_neo4j.errors import MimError
from mim_neo4j.network.custom import LayerGraph
from mim_neo4j.progress import Advance

_Step = Callable[[Mask, Ints], Iterable[int]]
_SLACK = 1 - 1e-9  # so that sums which meet a threshold exactly activate


@dataclass(frozen=True, eq=False)
class CustomStage:
    process: Process
    values: Ints
    bytes_per_world = 0


class CustomStore:
    def __init__(self, stage: CustomStage, seat: Seat) -> None:
        self._process, self._seat = stage.process, seat
        self._values = stage.values if len(stage.values) else np.ones(stage.process.size, np.int64)
        self._graphs = [channel.as_graph() for channel in stage.process.in_draw_order]
        self._held: list[Ints] = []

    def hold(self, worlds: int) -> None:
        self._held = []

    def run(self, job: Job, advance: Advance | None = None) -> Outcome:
        first, last = own_worlds(job, self._seat)
        worlds = range(max(first, job.first), last)
        answers = np.zeros((len(worlds), len(job.script.steps)), np.int64)
        tally = np.zeros(self._process.size if job.tally else 0, np.uint32)
        held = self._held if job.held else []
        pushes = np.split(job.script.users, np.cumsum(job.script.steps.clip(0))[:-1])
        seeds, visits = list(held), 0
        for row, world in enumerate(worlds):
            seeds, states = list(held), [self._active(job.key, world, held)]
            for step, size in enumerate(job.script.steps):
                if size == POP:
                    del seeds[-1], states[-1]
                else:
                    seeds.append(pushes[step])
                    states.append(self._active(job.key, world, seeds))
                    visits += 5000 + self._process.size  # in the time of compiled visits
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
        for world in range(*self._seat.part(worlds)):
            for hop, by_layer in enumerate(self._hops(key, world, seeds)):
                ties = np.bincount(np.concatenate(by_layer), minlength=len(values))
                table[min(hop, shape[0] - 1)] += [
                    (values[new] / ties[new]).sum() for new in by_layer
                ]
        return table

    def _active(self, key: int, world: int, pushes: list[Ints]) -> Mask:
        active = np.zeros(self._process.size, bool)
        if pushes:
            seeds = np.concatenate(pushes)
            active[seeds] = True
            for by_layer in self._hops(key, world, seeds):
                active[np.concatenate(by_layer)] = True
        return active

    def _hops(self, key: int, world: int, seeds: Ints) -> Iterator[list[Ints]]:
        """For each hop, the users whom each layer newly activates."""
        channels = self._process.in_draw_order
        steps = [
            _start(channel, graph, np.random.default_rng((key, world, layer)))
            for layer, (channel, graph) in enumerate(zip(channels, self._graphs, strict=True))
        ]
        active = np.zeros(self._process.size, bool)
        active[seeds] = True
        fresh, hop = active.copy(), 0
        while fresh.any() and hop != self._process.max_hops:
            by_layer = []
            for channel, step in zip(channels, steps, strict=True):
                named = step(active[channel.members], np.flatnonzero(fresh[channel.members]))
                users = channel.members[_checked(named, channel)]
                by_layer.append(users[~active[users]])
            yield by_layer
            fresh[:] = False
            fresh[np.concatenate(by_layer)] = True
            active |= fresh
            hop += 1


def _start(channel: Channel, graph: LayerGraph, rng: np.random.Generator) -> _Step:
    if channel.model is not None:
        return channel.model.start(graph, rng)
    source, target = graph.source, graph.target
    if channel.rule is Rule.IC:
        live = rng.random(len(source)) < graph.weight
        return lambda active, fresh: target[live & active[source]]
    weight = np.ones(len(source)) if channel.rule is Rule.MAJORITY else graph.weight
    need = 1 - rng.random(graph.size)[target] if channel.need is None else channel.need
    return lambda active, fresh: target[
        np.bincount(target, weight * active[source], graph.size)[target] >= need * _SLACK
    ]


def _checked(named: Iterable[int], channel: Channel) -> Ints:
    size = len(channel.members)
    users = np.asarray(
        list(named) if isinstance(named, Iterable) and not isinstance(named, np.ndarray) else named
    )
    if users.shape == (0,):
        return np.empty(0, np.int64)
    if users.ndim != 1 or users.dtype.kind not in "iu" or users.min() < 0 or users.max() >= size:
        raise MimError(
            f"The model of layer {channel.name!r} must return user numbers from 0 to {size - 1}, "
            f"but returned {np.array2string(users, threshold=6)}. Turn a mask into numbers with "
            "numpy.flatnonzero."
        )
    return np.unique(users)
