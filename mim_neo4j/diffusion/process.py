"""The diffusion process in numbers alone: who is linked to whom, by which rule, for how long."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.network.custom import LayerGraph, LayerModel
from mim_neo4j.network.edges import run_totals
from mim_neo4j.network.multiplex import Layer, Multiplex


class Rule(Enum):
    """How a layer activates its users. The values name the rules in messages."""

    IC = "ic"
    LT = "lt"
    SATURATED = "saturated lt"
    THRESHOLD = "threshold"
    MAJORITY = "majority"
    CUSTOM = "custom"


@dataclass(frozen=True, eq=False)
class Channel:
    """One layer's edges, sorted by target and then by source, and its rule."""

    name: str
    rule: Rule
    members: Ints
    source: Ints
    target: Ints
    weight: Floats
    # Per edge, what its target needs: a sum of weights (threshold) or a head count (majority).
    need: Floats | None = None
    model: LayerModel | None = None

    @property
    def live_edge(self) -> bool:
        """Whether a cascade is plain reachability in a random subgraph, as RR sampling needs."""
        return self.rule in (Rule.IC, Rule.LT)

    def alone(self) -> "Channel":
        """This layer with its members renumbered from 0."""
        number = np.zeros(int(self.members.max(initial=0)) + 1, np.int32)
        members = number[self.members] = np.arange(len(self.members), dtype=np.int32)
        return replace(
            self, members=members, source=number[self.source], target=number[self.target]
        )

    def as_graph(self) -> LayerGraph:
        """The view of this layer that users' own models and algorithms get."""
        alone = self.alone()
        source, target, weight = alone.source.view(), alone.target.view(), alone.weight.view()
        source.flags.writeable = target.flags.writeable = weight.flags.writeable = False
        return LayerGraph(self.name, len(self.members), source, target, weight)


@dataclass(frozen=True, eq=False)
class Process:
    size: int
    channels: tuple[Channel, ...]
    max_hops: int | None = None

    @classmethod
    def of(cls, multiplex: Multiplex, max_hops: int | None = None) -> "Process":
        return cls(multiplex.size, tuple(map(_channel, multiplex.layers)), max_hops)

    @property
    def hop_limit(self) -> int:
        """For the kernels: -1 if there is none, or none that a cascade could run into."""
        return -1 if self.max_hops is None or self.max_hops >= self.size else self.max_hops

    @property
    def live_edge(self) -> bool:
        return all(channel.live_edge for channel in self.channels)

    @property
    def deterministic(self) -> bool:
        """Whether all worlds are the same."""
        return all(
            channel.need is not None
            or (channel.rule is not Rule.CUSTOM and bool(np.isin(channel.weight, (0, 1)).all()))
            for channel in self.channels
        )

    @property
    def submodular(self) -> bool:
        """Whether gains can only shrink as seeds are added, as greedy's guarantee needs."""
        # Mossel and Roch's (2010) proof for saturated LT does not cover a hop limit.
        return all(
            channel.live_edge
            or (channel.rule is Rule.SATURATED and self.hop_limit < 0)
            or bool(getattr(channel.model, "submodular", False))
            for channel in self.channels
        )

    def out_degrees(self) -> Ints:
        """Each user's out-edges, over all layers."""
        return np.bincount(np.concatenate([c.source for c in self.channels]), minlength=self.size)

    def layer(self, index: int) -> "Process":
        """One layer as a single network. Its user i is this process's `channel.members[i]`."""
        alone = self.channels[index].alone()
        return Process(len(alone.members), (alone,), self.max_hops)


def _channel(layer: Layer) -> Channel:
    model = layer.settings.model
    edges = (layer.members, layer.source, layer.target, layer.weight)
    if not isinstance(model, str):
        return Channel(layer.name, Rule.CUSTOM, *edges, model=model)
    rule = Rule.SATURATED if layer.saturated else Rule(model)
    need = None
    if layer.thresholds is not None:
        need = layer.thresholds[np.searchsorted(layer.members, layer.target)]
    elif rule is Rule.MAJORITY:
        neighbours = run_totals(layer.target, np.ones(len(layer.target)))
        need = np.maximum(1, np.ceil(neighbours * layer.settings.fraction - 1e-9))
    return Channel(layer.name, rule, *edges, need=need)
