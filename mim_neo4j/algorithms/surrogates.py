"""Live-edge approximations of a multiplex that cannot be sampled in reverse.

`search` takes candidates and starting points from them, but never a spread.
"""

from dataclasses import replace

import numpy as np

from mim_neo4j.arrays import Floats
from mim_neo4j.diffusion.process import DiffusionLayer, Process
from mim_neo4j.network.edges import run_totals
from mim_neo4j.network.models import Mechanism


def surrogates(process: Process) -> list[Process]:
    """Two live-edge processes that err in different directions."""
    return [
        replace(
            process,
            layers=tuple(layer if layer.live_edge else convert(layer) for layer in process.layers),
        )
        for convert in (_as_lt, _as_ic)
    ]


def _share_of_threshold(layer: DiffusionLayer) -> Floats:
    return (
        layer.weight if layer.threshold is None else np.minimum(1, layer.weight / layer.threshold)
    )


def _as_lt(layer: DiffusionLayer) -> DiffusionLayer:
    """Each in-neighbour gets part of the credit, which finds users who only matter together."""
    share = _share_of_threshold(layer)
    weight = share / np.maximum(1, run_totals(layer.target, share))
    return _converted(layer, Mechanism.ONE_EDGE, weight)


def _as_ic(layer: DiffusionLayer) -> DiffusionLayer:
    """An edge acts as it would with no help: under a threshold, only if it is enough alone."""
    weight = _share_of_threshold(layer)
    if layer.threshold is not None:
        weight = (weight >= 1 - 1e-9).astype(float)
    return _converted(layer, Mechanism.INDEPENDENT_EDGES, weight)


def _converted(layer: DiffusionLayer, mechanism: Mechanism, weight: Floats) -> DiffusionLayer:
    return replace(layer, mechanism=mechanism, weight=weight, threshold=None, python_model=None)
