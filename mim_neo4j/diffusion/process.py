"""The diffusion process in numbers alone: who is linked to whom, by which rule, for how long."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.network.custom import LayerGraph, LayerModel
from mim_neo4j.network.edges import run_totals
from mim_neo4j.network.multiplex import Layer, Multiplex
from mim_neo4j.network.raw import NO_LAYER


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

    @cached_property
    def draw_ranks(self) -> list[int]:
        """Each layer's place in the order in which layers take their random draws.

        That order goes by what the layers hold, so listing them in another changes no result.
        """

        def contents(index: int) -> tuple[object, ...]:
            c = self.channels[index]
            sums = c.source.sum(), c.target.sum(), c.weight.sum()
            return len(c.source), len(c.members), *sums, c.rule.value, c.name

        return np.argsort(sorted(range(len(self.channels)), key=contents)).tolist()

    @property
    def in_draw_order(self) -> list[Channel]:
        return [self.channels[index] for index in np.argsort(self.draw_ranks)]

    @property
    def users_in_no_layer(self) -> Ints:
        members = np.concatenate([channel.members for channel in self.channels])
        return np.flatnonzero(np.bincount(members, minlength=self.size) == 0)

    def covering_all_users(self) -> "Process":
        """This process, with a further layer without edges for the users who are in none."""
        users, no_ends = self.users_in_no_layer.astype(np.int32), np.empty(0, np.int32)
        rest = Channel(NO_LAYER, Rule.IC, users, no_ends, no_ends, np.empty(0))
        return replace(self, channels=(*self.channels, rest)) if len(users) else self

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
