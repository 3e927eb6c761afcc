"""Apply the layer settings that flags or arguments give on top of a source's own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

from mim_neo4j import progress
from mim_neo4j.errors import unknown
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.spelling import either, option

# Manifest keys and values by layer name. The name "*" means every layer.
LayerChanges: TypeAlias = Mapping[str, Mapping[str, object]]

ALL_LAYERS = "*"
# Settings that are read only if another setting has a certain value.
_USED_BY = {
    "threshold": ("model", "threshold"),
    "fraction": ("model", "majority"),
    "recovery": ("model", "sir"),
    "rate": ("weights", "count"),
    "range": ("weights", "uniform"),
}


def with_changes(raw: RawMultiplex, changes: LayerChanges) -> RawMultiplex:
    """`raw` with `changes` applied. Warns of a setting that no layer's model or scheme reads."""
    names = [layer.name for layer in raw.layers if not layer.holds_untouched]
    for name in changes:
        if name != ALL_LAYERS and name not in names:
            raise unknown("layer", name, names)
    layers = tuple(_changed_layer(layer, changes) for layer in raw.layers)
    for name, changed in changes.items():
        meant = [layer.settings for layer in layers if name in (layer.name, ALL_LAYERS)]
        for key, (other, value) in _USED_BY.items():
            if key in changed and all(getattr(settings, other) != value for settings in meant):
                needed = option(other, value, layer=None if name == ALL_LAYERS else name)
                unused = either(python=f"The layer setting `{key}`", command_line=option(key))
                progress.warn(f"{unused} has no effect without {needed}.")
    return replace(raw, layers=layers)


def changes_to(layer: str, changes: LayerChanges) -> dict[str, object]:
    """The changes for one layer: those for all layers, overridden by its own."""
    return {**changes.get(ALL_LAYERS, {}), **changes.get(layer, {})}


def _changed_layer(layer: RawLayer, changes: LayerChanges) -> RawLayer:
    return layer if layer.holds_untouched else with_settings(layer, changes_to(layer.name, changes))


def with_settings(layer: RawLayer, changes: Mapping[str, object]) -> RawLayer:
    """`layer` with `changes` applied, except that a symmetric layer stays undirected."""
    settings = layer.settings.updated(changes)
    if layer.symmetric and settings.direction != "both":
        progress.warn(f"Layer {layer.name!r} is undirected, so its direction stays both.")
        settings = replace(settings, direction="both")
    return replace(layer, settings=settings)
