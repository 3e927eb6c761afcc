"""Turn a multiplex's layers into IC layers, and give their edges new probabilities."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats
from mim_neo4j.errors import listing
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.numbering import sorting_order
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.network.settings import LayerSettings

_GIVEN_PROBABILITIES = LayerSettings(model="ic", weights="given", direction="forward")


def as_cascades(raw: RawMultiplex) -> RawMultiplex:
    """`raw` with IC as the model of every layer, and with the weights that it had."""
    layers, changed = [], []
    for layer in raw.layers:
        settings = replace(layer.settings, model="ic")
        if not layer.settings.diffusion_model.uses_weights:
            settings = replace(settings, weights="weighted-cascade")
        if layer.settings.model != "ic":
            changed.append(layer.name)
        layers.append(replace(layer, settings=settings))
    if changed:
        progress.warn(
            f"Only IC probabilities are learned, so IC is now the model of {listing(changed)}."
        )
    return replace(raw, layers=tuple(layers))


def with_probabilities(multiplex: Multiplex, probabilities: Mapping[str, Floats]) -> RawMultiplex:
    """The same accounts and links, with a row for each directed edge and its probability.

    `probabilities` has those of each layer's edges, by its name. Where a user has several accounts
    in a layer, the one with the lowest id gets all their edges.
    """
    layers = []
    for layer in multiplex.all_layers:
        raw = multiplex.raw_of(layer)
        if layer.name in probabilities:
            by_id = sorting_order(raw.ids)
            account_of = np.zeros(multiplex.size, np.int32)
            account_of[layer.members] = by_id[np.unique(layer.user_of[by_id], return_index=True)[1]]
            raw = replace(
                raw,
                source=account_of[layer.source],
                target=account_of[layer.target],
                values=probabilities[layer.name],
                settings=_GIVEN_PROBABILITIES,
            )
        layers.append(raw)
    return replace(multiplex.raw, layers=tuple(layers))
