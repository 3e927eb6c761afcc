"""The edges of all layers in one list, which is what a fit gives probabilities to."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.process import Process
from mim_neo4j.network.models import Mechanism


@dataclass(frozen=True, eq=False)
class Edges:
    """The edges of `process`, one layer after another.

    Immune users keep their edges, which get probabilities like all others. They only take no part
    in exposures or simulations.
    """

    process: Process
    layer: Ints  # (edges,) a position in `process.layers`
    source: Ints
    target: Ints
    weight: Floats  # as the source had them
    immune: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # sorted users

    @classmethod
    def of(cls, process: Process) -> "Edges":
        layers = process.layers
        sizes = [len(layer.source) for layer in layers]
        return cls(
            process,
            np.repeat(np.arange(len(layers), dtype=np.int32), sizes),
            np.concatenate([layer.source for layer in layers]),
            np.concatenate([layer.target for layer in layers]),
            np.concatenate([layer.weight for layer in layers]),
        )

    def __len__(self) -> int:
        return len(self.source)

    @property
    def users(self) -> int:
        return self.process.size

    @property
    def susceptible(self) -> int:
        """How many users can adopt."""
        return self.users - len(self.immune)

    @cached_property
    def usable(self) -> Mask:
        """For each edge, whether neither of its ends is immune."""
        return ~(np.isin(self.source, self.immune) | np.isin(self.target, self.immune))

    @cached_property
    def by_source(self) -> Ints:
        """The edges' positions, sorted by source."""
        return np.argsort(self.source, kind="stable")

    def layer_sums(self, values: Floats | Ints) -> Floats:
        """The sum in each layer of a value for each edge."""
        return np.bincount(self.layer, values, len(self.process.layers)).astype(float)

    def layer_means(self, values: Floats) -> Floats:
        """The mean in each layer of a value for each edge; 0 for a layer without edges."""
        return self.layer_sums(values) / np.maximum(1, self.layer_sums(np.ones(len(self))))

    def by_layer(self, values: Floats) -> dict[str, Floats]:
        """A value for each edge, split up by the name of its layer."""
        layers = self.process.layers
        parts = np.split(values, np.cumsum([len(layer.source) for layer in layers])[:-1])
        return {layer.name: part for layer, part in zip(layers, parts, strict=True)}

    def as_cascade(self, probability: Floats) -> Process:
        """The process in which every layer is IC, with this probability on each edge."""
        weights = self.by_layer(probability)
        layers = tuple(
            replace(layer, mechanism=Mechanism.INDEPENDENT_EDGES, weight=weights[layer.name])
            for layer in self.process.layers
        )
        return replace(self.process, layers=layers).with_immune(self.immune)


def pair_keys(first: Ints, second: Ints, users: int) -> Ints:
    """One int64 for each pair, which sorts by `first`. `second` holds users."""
    return first.astype(np.int64) * users + second


def find_sorted(wanted: Ints, among: Ints) -> Ints:
    """The position of each of `wanted` in the sorted array `among`, or -1."""
    if not len(among):
        return np.full(len(wanted), -1)
    positions = np.minimum(np.searchsorted(among, wanted), len(among) - 1)
    return np.where(among[positions] == wanted, positions, -1)
