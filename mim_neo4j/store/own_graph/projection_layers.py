"""Layers from a GDS projection that the user has made. The projection is only read.

The GDS client is used to look the projection up. It is not used for the edges, because it would
fetch one record for each.
"""

import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from neo4j.exceptions import ClientError

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError, counted, unknown
from mim_neo4j.network.graph_spec import (
    EVERY_TYPE,
    EveryType,
    GraphLayerSpec,
    graph_option,
    relationship_layers,
)
from mim_neo4j.spelling import either
from mim_neo4j.store import projection, scanning
from mim_neo4j.store.database import Database
from mim_neo4j.store.own_graph.layer_rows import LayerRows
from mim_neo4j.store.own_graph.node_sets import NodeSets, with_labels
from mim_neo4j.store.own_graph.properties import mention_unused_weights
from mim_neo4j.store.own_graph.relationship_layers import joined
from mim_neo4j.store.parallel import in_parallel
from mim_neo4j.store.scanning import EdgeRows

if TYPE_CHECKING:
    from graphdatascience.graph.graph_info import GraphInfo

_UNTYPED = "__ALL__"
# Matches a Cypher projection whose nodes are properties or list items, and not nodes of the
# database. The client's `construct` makes such projections.
_PROJECTS_NUMBERS = re.compile(r"(?i)graph\.project\s*\([^,]+,\s*\w+\s*[.\[]")


class Projection:
    """One graph of the GDS catalogue."""

    def __init__(self, db: Database, sets: NodeSets, name: str, gds_graph: Any = None) -> None:
        self._db, self._sets, self._name = db, sets, name
        self._info = _find(db, name)
        if gds_graph is not None and not _is_the_same(gds_graph, self._info):
            raise MimError(
                f"This server's projection {name!r} is not the one that your graph object stands "
                "for. Pass the GraphDataScience object that made it as connection."
            )
        self._schema: dict[str, Any] = self._info.graph_schema["relationships"]
        self._nodes = self._nodes_in_database()

    def layers_for(self, every: EveryType) -> list[GraphLayerSpec]:
        """A layer for each projected type. A shared weight property goes to those that have it."""
        types, weights = sorted(self._schema), dict(every.weight_properties)
        if not types:
            raise MimError(f"The projection {self._name!r} has no relationships. Project some.")
        if having := [t for t in types if weights.get(EVERY_TYPE) in self._properties(t)]:
            weights = dict.fromkeys(having, weights.pop(EVERY_TYPE)) | weights
        return [
            replace(layer, name=self._name) if layer.name == _UNTYPED else layer
            for layer in relationship_layers(every.layer, types, weights)
        ]

    def read(self, layers: list[GraphLayerSpec]) -> list[LayerRows]:
        kinds = [str(layer.relationship or layer.via) for layer in layers]
        for layer, kind in zip(layers, kinds, strict=True):
            if kind not in self._schema:
                raise unknown(
                    f"relationship type of the projection {self._name!r}:", kind, self._schema
                )
            if layer.weight_property not in (None, *self._properties(kind)):
                raise unknown(
                    f"projected {kind} property", layer.weight_property, self._properties(kind)
                )
        works = [
            partial(projection.stream_edges, self._db, self._name, kind, layer.weight_property)
            for layer, kind in zip(layers, kinds, strict=True)
        ]
        with progress.task(f"Reading the projection {self._name}", len(works)) as advance:
            found = in_parallel(works, advance)
        chosen = {(layer.labels, layer.where): layer for layer in layers}
        nodes = {key: self._nodes_of(layer) for key, layer in chosen.items()}
        return [
            self._layer(layer, kind, rows, nodes[layer.labels, layer.where])
            for layer, kind, rows in zip(layers, kinds, found, strict=True)
        ]

    def _layer(self, layer: GraphLayerSpec, kind: str, rows: EdgeRows, nodes: Ints) -> LayerRows:
        if layer.via is not None:
            turned = replace(rows, source=rows.target, target=rows.source)
            parts = [part.take(np.isin(part.source, nodes)) for part in (rows, turned)]
            return joined(self._db, layer, nodes, EdgeRows.joined(parts))
        symmetric = self._schema[kind].get("direction") == "UNDIRECTED"
        if symmetric:  # GDS lists each of its relationships both ways
            rows = rows.take(rows.source <= rows.target)
        kept = rows.between(nodes)
        if layer.labels and (left_out := len(rows.source) - len(kept.source)):
            progress.notice(
                f"Layer {layer.name!r} leaves out {counted(left_out, 'relationship')} whose ends "
                f"are not both chosen nodes {with_labels(layer.labels)}."
            )
        if layer.weight_property is None:
            mention_unused_weights(layer, self._properties(kind))
        weight, arrow = layer.weight_property, self._arrow(kind)
        return LayerRows(layer.name, layer, kept, weight, nodes, symmetric, arrow)

    def _properties(self, kind: str) -> list[str]:
        return sorted(self._schema[kind].get("properties", ()))

    def _arrow(self, kind: str) -> str | None:
        """The database's type whose arrows a projected type follows, if it follows any."""
        native = self._info.configuration.get("relationshipProjection", {}).get(kind)
        if native is None:
            return None if kind == _UNTYPED else kind
        follows = native["orientation"] == "NATURAL" and native["type"] != EVERY_TYPE
        return native["type"] if follows else None

    def _nodes_of(self, layer: GraphLayerSpec) -> Ints:
        if layer.labels:
            return np.intersect1d(self._nodes, self._sets.of(layer), assume_unique=True)
        return self._sets.meeting(layer.where, self._nodes, f"of the projection {self._name!r}")

    def _nodes_in_database(self) -> Ints:
        """The projection's nodes that the database still has.

        A projection is a snapshot, so its nodes may be gone, and their internal ids reused.
        """
        config = self._info.configuration
        projected = np.sort(projection.stream_nodes(self._db, self._name))
        labels = {entry["label"] for entry in config.get("nodeProjection", {}).values()}
        if labels and EVERY_TYPE not in labels:
            present = scanning.distinct_nodes([self._sets.with_label(label) for label in labels])
        else:
            present = scanning.node_columns(self._db, projected, [])[0]
        nodes = np.intersect1d(projected, present, assume_unique=True)
        made_up = "relationshipDistribution" in config or _PROJECTS_NUMBERS.search(
            config.get("query", "")
        )
        if made_up or 2 * len(nodes) < len(projected):
            raise MimError(
                f"The nodes of the projection {self._name!r} are not those of this database, so "
                "results could not be tied to them. Project the database's nodes themselves, or "
                "pass the edges as a file or a DataFrame."
            )
        if gone := len(projected) - len(nodes):
            progress.warn(
                f"The projection {self._name!r} is out of date. It is used without the "
                f"{counted(gone, 'node')} that the database no longer has; project it again to "
                "include other changes."
            )
        return nodes


def _find(db: Database, name: str) -> "GraphInfo":
    try:
        db.value("RETURN gds.version()")
    except ClientError:
        raise MimError(
            "This Neo4j server has no Graph Data Science library, and so no projections. Use "
            f"{graph_option('relationships')}, {graph_option('via')} or {graph_option('cypher')}."
        ) from None
    from graphdatascience import GraphDataScience

    # The client is never closed, since the driver is not its own.
    catalogue = GraphDataScience(
        db.driver, database=db.name, arrow=False, show_progress=False
    ).graph
    here = db.value("CALL db.info() YIELD name RETURN name")
    named = catalogue.list(name)
    for info in named:
        if info.database == here:
            return info
    if named:
        argument = either(python="`Connection(database=...)`", command_line="--database")
        raise MimError(
            f"The projection {name!r} belongs to the database {named[0].database!r}, not to "
            f"{here!r}. Name that database with {argument}."
        )
    error = unknown("projection", name, projection.users_projections(db))
    raise MimError(f"{error} A projection lasts only until it is dropped or the server restarts.")


def _is_the_same(gds_graph: Any, info: "GraphInfo") -> bool:
    """Whether the caller's graph object and the projection that we found are the same graph."""
    try:
        return bool(gds_graph.creation_time() == info.creation_time)
    except ValueError:  # its own server has no graph of that name
        return False
