"""Read a multiplex out of a user's own graph, changing nothing.

A layer's accounts are the nodes that its relationships touch, as they would be in an edge list. A
node that no layer touches is an account of the first layer with its label.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mim_neo4j import progress
from mim_neo4j.arrays import Ints, Mask, Strings
from mim_neo4j.errors import MimError, counted, unknown
from mim_neo4j.network.graph_spec import GraphLayerSpec, GraphSpec
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.store import checks, projection, scanning
from mim_neo4j.store.catalog import count_relationships
from mim_neo4j.store.database import Database
from mim_neo4j.store.graph import Place, StoredGraph, equal_id_links, star_links
from mim_neo4j.store.names import quoted
from mim_neo4j.store.scanning import EdgeKind, EdgeRows

_RELATIONSHIPS_SAMPLED = 5_000


@dataclass(frozen=True, eq=False)
class _Nodes:
    """All nodes of one label."""

    nodes: Ints
    ids: Strings


@dataclass(frozen=True, eq=False)
class _Edges:
    """A layer's relationships by their ends' positions among the nodes of its label."""

    source: Ints
    target: Ints
    rows: EdgeRows
    kept: Mask  # the rows that end at such a node
    left_out: int


def read_own_graph(db: Database, spec: GraphSpec) -> StoredGraph:
    _check_names(db, spec)
    projection.drop_abandoned(db)
    read: dict[GraphLayerSpec, tuple[RawLayer, Ints]] = {}
    for label, key in dict.fromkeys((layer.label, layer.id) for layer in spec.layers):
        alike = [layer for layer in spec.layers if (layer.label, layer.id) == (label, key)]
        found = _read_nodes(db, label, key)
        if spec.links is None:
            checks.distinct_ids(f"The label {label!r}", found.ids, key)
        edges = _read_edges(db, label, found.nodes, alike)
        touched = np.zeros((len(alike), len(found.nodes)), bool)
        for row, layer_edges in zip(touched, edges, strict=True):
            row[layer_edges.source] = row[layer_edges.target] = True
        touched[0] |= ~touched.any(axis=0)
        for layer, members, layer_edges in zip(alike, touched, edges, strict=True):
            read[layer] = _layer(db, layer, found, members, layer_edges), found.nodes[members]
    layers = tuple(read[layer][0] for layer in spec.layers)
    nodes = np.concatenate([read[layer][1] for layer in spec.layers])
    links = _links(db, spec.links, nodes, pa.concat_arrays([layer.ids for layer in layers]))
    raw = RawMultiplex(spec.name, layers, links, plain_ids=spec.links is None and links is not None)
    places = tuple(Place(layer.label, layer.id, layer.relationship) for layer in spec.layers)
    return StoredGraph(raw, spec, nodes, places)


def _check_names(db: Database, spec: GraphSpec) -> None:
    if not spec.layers:
        raise MimError("Name at least one relationship type to be a layer, with --relationship.")
    labels = db.value("CALL db.labels() YIELD label RETURN collect(label)")
    types = db.value("CALL db.relationshipTypes() YIELD relationshipType AS t RETURN collect(t)")
    for layer in spec.layers:
        if layer.label not in labels:
            raise unknown("label", layer.label, sorted(n for n in labels if n[:4] != "Mim_"))
    for name in [*(layer.relationship for layer in spec.layers), spec.links]:
        if name is not None and name not in types:
            raise unknown("relationship type", name, sorted(types))


def _read_nodes(db: Database, label: str, key: str) -> _Nodes:
    nodes = scanning.node_ids(db, f"MATCH (a:{quoted(label)})")
    nodes, (ids,) = scanning.node_columns(db, nodes, ["toStringOrNull(a[$key])"], key=key)
    if ids.count(None) == len(ids) and not db.value(
        f"RETURN EXISTS {{ MATCH (a:{quoted(label)}) WHERE a[$key] IS NOT NULL }}", key=key
    ):
        raise checks.unknown_property(db, nodes, key)
    checks.present_ids(db, f"The label {label!r}", nodes, ids, key)
    return _Nodes(nodes, pa.array(ids, pa.large_string()))


def _read_edges(
    db: Database, label: str, nodes: Ints, layers: list[GraphLayerSpec]
) -> list[_Edges]:
    kinds = [EdgeKind(layer.relationship, layer.weight_property) for layer in layers]
    counts = [count_relationships(db, label, kind.type) for kind in kinds]
    found = projection.project_edges(db, label, kinds, sum(counts))
    found = found or scanning.read_edges(db, nodes, kinds)
    position = scanning.positions(nodes)
    edges = []
    for kind, count in zip(kinds, counts, strict=True):
        source, target = position(found[kind].source), position(found[kind].target)
        kept = (source >= 0) & (target >= 0)
        edges.append(_Edges(source[kept], target[kept], found[kind], kept, count - int(kept.sum())))
    return edges


def _layer(
    db: Database, spec: GraphLayerSpec, found: _Nodes, members: Mask, edges: _Edges
) -> RawLayer:
    where, ids = f"Layer {spec.name!r}", found.ids.filter(members)
    checks.distinct_ids(where, ids, spec.id)
    number = np.cumsum(members, dtype=np.int32) - 1
    source, target = number[edges.source], number[edges.target]
    values = thresholds = None
    if spec.weight_property is not None:
        values = edges.rows.values[edges.kept]
        unusable, original = np.flatnonzero(np.isnan(values)), np.flatnonzero(edges.kept)
        strange = {row: edges.rows.strange.get(original[row]) for row in unusable.tolist()}
        if 0 < len(unusable) == len(values) and not edges.rows.strange:
            raise _unknown_weight(db, spec, spec.weight_property)
        checks.numeric_weights(where, spec.weight_property, strange, ids, source, target)
    if spec.threshold_property is not None:
        thresholds = checks.node_numbers(db, found.nodes[members], ids, spec.threshold_property)
        if np.isnan(thresholds).all():
            raise checks.unknown_property(db, found.nodes, spec.threshold_property)
    if edges.left_out > 0:
        progress.notice(
            f"{where} leaves out {counted(edges.left_out, 'relationship')} to nodes without the "
            f"label {spec.label!r}."
        )
    return RawLayer(spec.name, ids, source, target, values, spec.settings, thresholds)


def _unknown_weight(db: Database, spec: GraphLayerSpec, key: str) -> MimError:
    keys = db.value(
        f"MATCH (:{quoted(spec.label)})-[r:{quoted(spec.relationship)}]->(:{quoted(spec.label)}) "
        "WITH r LIMIT $limit UNWIND keys(r) AS key RETURN collect(DISTINCT key)",
        limit=_RELATIONSHIPS_SAMPLED,
    )
    return unknown(f"{spec.relationship} property", key, sorted(keys))


def _links(db: Database, link_type: str | None, nodes: Ints, ids: Strings) -> Ints | None:
    """Pairs of accounts that are one user, or None if those are the ones with equal ids."""
    same_node = star_links(nodes)
    if link_type is None:
        if ids.take(same_node[:, 0]).equals(ids.take(same_node[:, 1])):
            return None
        return np.concatenate((same_node, equal_id_links(ids)))
    distinct, first_account = np.unique(nodes, return_index=True)
    position, kind = scanning.positions(distinct), EdgeKind(link_type)
    pairs, via, outside = [same_node], [], []
    for incoming in (False, True):
        rows = scanning.read_edges(db, distinct, [kind], incoming=incoming)[kind]
        here, there = position(rows.source), position(rows.target)
        pairs.append(first_account[np.column_stack((here, there))[there >= 0]])
        via.append(first_account[here[there < 0]])
        outside.append(rows.target[there < 0])
    # Accounts linked to one node of another label, such as their owner, are one user as well.
    pairs.append(np.concatenate(via)[star_links(np.concatenate(outside))])
    return np.concatenate(pairs)
