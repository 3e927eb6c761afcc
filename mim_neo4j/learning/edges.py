"""The edges of all layers in one list, which is what a fit gives probabilities to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.process import Process
from mim_neo4j.network.models import Mechanism


@dataclass(frozen=True, eq=False)
class Edges:
    """The edges of `process`, one layer after another."""

    process: Process
    layer: Ints  # (edges,) a position in `process.layers`
    source: Ints
    target: Ints
    weight: Floats  # as the source had them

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

    def as_cascade(self, probability: Floats) -> Process:
        """The process in which every layer is IC, with this probability on each edge."""
        ends = np.cumsum([len(layer.source) for layer in self.process.layers])
        layers = tuple(
            replace(layer, mechanism=Mechanism.INDEPENDENT_EDGES, weight=part)
            for layer, part in zip(
                self.process.layers, np.split(probability, ends[:-1]), strict=True
            )
        )
        return replace(self.process, layers=layers)


def pair_keys(first: Ints, second: Ints, users: int) -> Ints:
    """One int64 for each pair, which sorts by `first`. `second` holds users."""
    return first.astype(np.int64) * users + second


def find_sorted(wanted: Ints, among: Ints) -> Ints:
    """The position of each of `wanted` in the sorted array `among`, or -1."""
    if not len(among):
        return np.full(len(wanted), -1)
    positions = np.minimum(np.searchsorted(among, wanted), len(among) - 1)
    return np.where(among[positions] == wanted, positions, -1)
