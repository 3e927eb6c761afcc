"""The protocol through which a Python user gives a layer a diffusion model of their own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np

    from mim_neo4j.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class LayerGraph:
    """One layer on its own. Its users are numbered from 0 to `size` - 1.

    Edge i runs from `source[i]` to `target[i]` with `weight[i]`. Edges are sorted by target and
    then by source, and have no loops or repeats. The arrays are read-only.
    """

    name: str
    size: int
    source: "Ints"
    target: "Ints"
    weight: "Floats"


@runtime_checkable
class LayerModel(Protocol):
    """A diffusion model for one layer.

    `start` is called once for each cascade and returns its step function. That is called once
    for each hop with a mask of the layer's active users and the numbers of those who became
    active in the last hop, in any layer. It returns the users that this layer activates next.
    All randomness must come from `rng`. Set an attribute `submodular = True` if the model has the
    paper's generalized deterministic submodular property, so that ISF and KSN report their bounds.
    """

    def start(
        self, layer: LayerGraph, rng: "np.random.Generator"
    ) -> "Callable[[Mask, Ints], Iterable[int]]": ...
