"""The diffusion process without ids or settings: edges, how they activate, and a hop limit."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import assert_never

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.errors import MimError
from mim_neo4j.network.custom import LayerGraph, LayerModel
from mim_neo4j.network.models import Mechanism
from mim_neo4j.network.multiplex import Layer, Multiplex
from mim_neo4j.network.raw import NO_LAYER
from mim_neo4j.spelling import option

_LIVE_EDGE = Mechanism.INDEPENDENT_EDGES, Mechanism.ONE_EDGE, Mechanism.REPEATED_TRIES


@dataclass(frozen=True, eq=False)
class DiffusionLayer:
    """One layer's edges, sorted by target and then by source, and how they activate users."""

    name: str
    mechanism: Mechanism
    members: Ints  # int32: the users with an account in the layer, sorted
    source: Ints  # int32, for each edge
    target: Ints
    weight: Floats
    threshold: Floats | None = None  # for each edge, that of its target; for FIXED_THRESHOLD
    python_model: LayerModel | None = None  # for PYTHON
    description: str = ""  # of the model, for messages
    recovery: float = 1.0  # for REPEATED_TRIES

    @classmethod
    def of(cls, layer: Layer) -> "DiffusionLayer":
        model, given = layer.settings.diffusion_model, layer.settings.model
        mechanism, weight, threshold, recovery = model.activation(layer)
        edges = layer.members, layer.source, layer.target, weight
        python_model = None if isinstance(given, str) else given
        description = model.describe(layer)
        return cls(layer.name, mechanism, *edges, threshold, python_model, description, recovery)

    @property
    def live_edge(self) -> bool:
        """Whether a cascade is plain reachability in a random subgraph, as RR sampling needs."""
        return self.mechanism in _LIVE_EDGE

    @property
    def deterministic(self) -> bool:
        """Whether the layer is known to act alike in every world."""
        match self.mechanism:
            case Mechanism.INDEPENDENT_EDGES | Mechanism.ONE_EDGE | Mechanism.DRAWN_THRESHOLD:
                return bool(np.isin(self.weight, (0, 1)).all())
            case Mechanism.REPEATED_TRIES:
                return not self.recovery or bool(np.isin(self.weight, (0, 1)).all())
            case Mechanism.FIXED_THRESHOLD:
                return True
            case Mechanism.PYTHON:
                return False
        assert_never(self.mechanism)

    def submodular(self, hops_limited: bool) -> bool:
        """Whether a seed's gain is known only to shrink as other seeds are added."""
        match self.mechanism:
            case Mechanism.INDEPENDENT_EDGES | Mechanism.ONE_EDGE | Mechanism.REPEATED_TRIES:
                return True
            case Mechanism.DRAWN_THRESHOLD:
                return not hops_limited  # Mossel and Roch's (2010) proof has no hop limit
            case Mechanism.FIXED_THRESHOLD:
                return False
            case Mechanism.PYTHON:
                return bool(getattr(self.python_model, "submodular", False))
        assert_never(self.mechanism)

    def chances(self, edges: Ints) -> Floats:
        """For some edges, the chance that an active source alone activates the target."""
        weight = self.weight[edges]
        if self.mechanism is not Mechanism.REPEATED_TRIES:
            return weight
        ends = weight + self.recovery * (1 - weight)  # the chance that a step is the edge's last
        return np.divide(weight, ends, np.zeros(len(weight)), where=ends > 0)

    def with_edges(self, edges: Ints) -> "DiffusionLayer":
        """This layer with only some edges. Their weights and thresholds stay as they are."""
        return replace(
            self,
            source=self.source[edges],
            target=self.target[edges],
            weight=self.weight[edges],
            threshold=None if self.threshold is None else self.threshold[edges],
        )

    def renumbered(self) -> "DiffusionLayer":
        """This layer with its members numbered from 0."""
        number = np.zeros(int(self.members.max(initial=0)) + 1, np.int32)
        members = number[self.members] = np.arange(len(self.members), dtype=np.int32)
        return replace(
            self, members=members, source=number[self.source], target=number[self.target]
        )

    def as_graph(self) -> LayerGraph:
        """The view of this layer that callers' own models and algorithms get."""
        alone = self.renumbered()
        source, target, weight = alone.source.view(), alone.target.view(), alone.weight.view()
        source.flags.writeable = target.flags.writeable = weight.flags.writeable = False
        return LayerGraph(self.name, len(self.members), source, target, weight)


@dataclass(frozen=True, eq=False)
class Process:
    size: int  # users, who are numbered from 0
    layers: tuple[DiffusionLayer, ...]
    max_hops: int | None = None
    # They never activate. Their edges are gone, except from layers with a model in Python.
    immune: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def of(cls, multiplex: Multiplex, max_hops: int | None = None) -> "Process":
        layers = tuple(map(DiffusionLayer.of, multiplex.layers))
        for layer in () if max_hops is None else layers:
            if layer.mechanism is Mechanism.REPEATED_TRIES and layer.recovery < 1:
                raise MimError(
                    f"{option('max_hops')} cannot be used with the model sir of layer "
                    f"{layer.name!r}. There an edge may take many steps to succeed, and the "
                    "simulation only works out whether it does, and not when. Leave the limit out."
                )
        return cls(multiplex.size, layers, max_hops)

    def with_immune(self, users: Ints) -> "Process":
        """This process, in which the sorted `users` never activate."""
        if not len(users):
            return self
        kept = np.ones(self.size, bool)
        kept[users] = False
        layers = tuple(
            layer
            if layer.mechanism is Mechanism.PYTHON
            else layer.with_edges(np.flatnonzero(kept[layer.source] & kept[layer.target]))
            for layer in self.layers
        )
        return replace(self, layers=layers, immune=np.union1d(self.immune, users))

    def on(self, multiplex: Multiplex) -> "Process":
        """The same hop limit and immune users, on a multiplex with the same users."""
        return Process.of(multiplex, self.max_hops).with_immune(self.immune)

    @cached_property
    def draw_ranks(self) -> list[int]:
        """Each layer's place in the order in which layers take their random draws.

        That order depends on what the layers hold, so listing them differently changes no result.
        """

        def contents(index: int) -> tuple[object, ...]:
            layer = self.layers[index]
            sums = layer.source.sum(), layer.target.sum(), layer.weight.sum()
            return len(layer.source), len(layer.members), *sums, layer.description, layer.name

        return np.argsort(sorted(range(len(self.layers)), key=contents)).tolist()

    @property
    def in_draw_order(self) -> list[DiffusionLayer]:
        return [self.layers[index] for index in np.argsort(self.draw_ranks)]

    @property
    def users_in_no_layer(self) -> Ints:
        members = np.concatenate([layer.members for layer in self.layers])
        return np.flatnonzero(np.bincount(members, minlength=self.size) == 0)

    def covering_all_users(self) -> "Process":
        """This process, with a further layer without edges for the users who are in none."""
        users, no_ends = self.users_in_no_layer.astype(np.int32), np.empty(0, np.int32)
        rest = DiffusionLayer(
            NO_LAYER, Mechanism.INDEPENDENT_EDGES, users, no_ends, no_ends, np.empty(0)
        )
        return replace(self, layers=(*self.layers, rest)) if len(users) else self

    @property
    def hop_limit(self) -> int:
        """For the kernels: -1 if there is none, or none that a cascade could run into."""
        return -1 if self.max_hops is None or self.max_hops >= self.size else self.max_hops

    @property
    def live_edge(self) -> bool:
        return all(layer.live_edge for layer in self.layers)

    @property
    def deterministic(self) -> bool:
        """Whether all worlds are the same."""
        return all(layer.deterministic for layer in self.layers)

    @property
    def submodular(self) -> bool:
        """Whether gains can only shrink as seeds are added, as greedy's guarantee needs."""
        return all(layer.submodular(self.hop_limit >= 0) for layer in self.layers)

    @cached_property
    def out_degrees(self) -> Ints:
        """Each user's out-edges, over all layers."""
        degrees = np.zeros(self.size, np.int32)
        for layer in self.layers:
            np.add.at(degrees, layer.source, np.int32(1))
        return degrees

    def out_neighbours(self, users: Ints) -> Ints:
        """The targets of these users' edges, over all layers. They may repeat."""
        listed = np.zeros(self.size, bool)
        listed[users] = True
        return np.concatenate([layer.target[listed[layer.source]] for layer in self.layers])

    def single_layer(self, index: int) -> "Process":
        """One layer as a network of its own. Its user i is `self.layers[index].members[i]`."""
        alone = self.layers[index].renumbered()
        immune = np.flatnonzero(np.isin(self.layers[index].members, self.immune))
        return Process(len(alone.members), (alone,), self.max_hops, immune)
