"""Manifests whose layers lie in a user's own Neo4j graph: reading one, and drafting one."""

from collections.abc import Mapping
from typing import Any

from mim_neo4j.errors import MimError
from mim_neo4j.files.manifest_text import (
    CHOICES,
    checked_table,
    comments,
    errors_located_at,
    layer_place,
    toml_lines,
)
from mim_neo4j.files.options import text_of
from mim_neo4j.network import settings
from mim_neo4j.network.changes import LayerChanges, changes_to
from mim_neo4j.network.direction import direction_sentence, reason_to_reverse
from mim_neo4j.network.graph_spec import EveryType, GraphLayerSpec, GraphSpec, checked_item_size
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.settings import LayerSettings

_KINDS = ("relationship", "via", "cypher")
# These may stand under [neo4j], for all layers.
_SHARED = ("projection", "label", "id", "display", "where", "max_item_size")
_OWN = (*_KINDS, "weight_property", "threshold_property")
NEO4J_KEYS = (*_SHARED, "links")
GRAPH_LAYER_KEYS = ("name", *_OWN, *_SHARED, *settings.KEYS)


def describes_a_graph(top: Mapping[str, Any], tables: list[object]) -> bool:
    """Whether a manifest's layers are in Neo4j. `tables` are its [[layer]] tables."""
    keys = {str(key).lower() for table in tables if isinstance(table, dict) for key in table}
    return "neo4j" in top or bool(keys & set(_KINDS))


def graph_spec(name: str, top: dict[str, Any], tables: list[object]) -> GraphSpec:
    """The checked `GraphSpec` for a manifest's top level and its [[layer]] tables."""
    if for_files := [key for key in top if key not in ("name", "neo4j", "layer", *settings.KEYS)]:
        raise MimError(
            f"The key {for_files[0]!r} is for files, but the layers are in Neo4j. Delete it; "
            "relationships that join a user's nodes are named by links under [neo4j]."
        )
    shared = checked_table(top.get("neo4j", {}), "[neo4j] key", NEO4J_KEYS)
    links = text_of("links", shared.pop("links")) if "links" in shared else None
    shared |= {key: top[key] for key in settings.KEYS if key in top}
    layers = []
    for number, unchecked in enumerate(tables, 1):
        with errors_located_at(layer_place(unchecked, number)):
            table = shared | checked_table(unchecked, "layer key", GRAPH_LAYER_KEYS)
            _check_kind(table)
            layers.append(_layer(table))
    if layers:
        return GraphSpec(name, tuple(layers), links)
    if "projection" not in shared:
        raise MimError(
            'There are no layers. Add a [[layer]] table with relationship = "TYPE", or name a '
            "projection under [neo4j]."
        )
    return GraphSpec(name, (), links, EveryType(_layer(shared)))


def draft_graph_manifest(spec: GraphSpec, multiplex: Multiplex, changes: LayerChanges) -> str:
    """The text of a manifest for `spec`, from which `multiplex` was read under `changes`."""
    tables = [{key: getattr(layer, key) for key in (*_OWN, *_SHARED)} for layer in spec.layers]
    shared = {
        key: tables[0][key] for key in _SHARED if all(t[key] == tables[0][key] for t in tables)
    }
    lines = [*CHOICES, "", *toml_lines({"name": spec.name}), "", "[neo4j]"]
    lines += toml_lines(_without_nulls(shared | {"links": spec.links}))
    built = {layer.name: layer for layer in multiplex.layers}
    named = {layer.name for layer in spec.layers}
    if divided := [name for name in changes if name in built and name not in named]:
        raise MimError(
            f"A manifest cannot give settings to {divided[0]!r} alone, which is one value of a "
            "query's column `layer`. Give that layer a query of its own, or pass its settings to "
            "select."
        )
    for layer, table in zip(spec.layers, tables, strict=True):
        own = {"name": layer.name} | {key: table[key] for key in table if key not in shared}
        own |= layer.settings.updated(changes_to(layer.name, changes)).to_dict()
        notes: list[str] = []
        if layer.name in built:  # else its query gives several layers, each with its own defaults
            raw, found = multiplex.raw_of(built[layer.name]), built[layer.name].settings
            notes += filter(None, [direction_sentence(raw)])
            own["weights"] = found.weights
            if reason := reason_to_reverse(raw):
                notes.append(
                    f'It may run the other way: {reason}. Set direction = "reverse" or "forward".'
                )
            else:
                own["direction"] = found.direction
        lines += ["", *comments(notes), "[[layer]]", *toml_lines(_without_nulls(own))]
    return "\n".join([*lines, ""])


def _check_kind(table: dict[str, Any]) -> None:
    """Check that a layer has exactly one of `_KINDS`, and the other keys that this kind needs."""
    kinds = [key for key in _KINDS if key in table]
    if not kinds:
        raise MimError("It needs a key 'relationship', 'via' or 'cypher'. Add one to the layer.")
    if kinds[1:]:
        raise MimError(f"It has both {kinds[0]} and {kinds[1]}. Keep one, or make two layers.")
    if kinds == ["cypher"]:
        table.pop("projection", None)  # a query runs on the database
        if "name" not in table:
            raise MimError("It needs a key 'name'. Add name = \"...\" to the layer.")
    elif "label" not in table and "projection" not in table:
        raise MimError(
            "It needs a key 'label'. Add label = \"...\" under [neo4j], or to the layer."
        )
    if "weight_property" in table and kinds != ["relationship"]:
        raise MimError(
            "weight_property is for a layer with a relationship. via counts shared neighbours, and "
            "a query returns its own weight column."
        )


def _layer(table: dict[str, Any]) -> GraphLayerSpec:
    keys: dict[str, Any] = {key: table[key] for key in (*_OWN, *_SHARED) if key in table}
    for key, value in keys.items():
        if key == "max_item_size":
            keys[key] = checked_item_size(value)
        elif key == "label" and isinstance(value, list) and value:
            keys[key] = tuple(text_of(key, label) for label in value)
        else:
            keys[key] = text_of(key, value)
    changes = {key: table[key] for key in settings.KEYS if key in table}
    if "threshold_property" in table and changes.setdefault("threshold", "given") != "given":
        raise MimError("It has both threshold and threshold_property. Keep one.")
    name = (
        text_of("name", table["name"])
        if "name" in table
        else keys.get("relationship") or keys.get("via", "")
    )
    return GraphLayerSpec(name, **keys, settings=LayerSettings().updated(changes))


def _without_nulls(table: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in table.items() if value is not None}
