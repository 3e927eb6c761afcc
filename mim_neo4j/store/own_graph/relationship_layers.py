"""Layers that are made of one relationship type: directly, or through a shared neighbour."""

from collections.abc import Sequence

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import counted, unknown
from mim_neo4j.network.graph_spec import GraphLayerSpec
from mim_neo4j.network.two_mode import join_members
from mim_neo4j.store import checks, projection, scanning
from mim_neo4j.store.catalog import count_relationships
from mim_neo4j.store.database import Database
from mim_neo4j.store.names import quoted
from mim_neo4j.store.own_graph.layer_rows import LayerRows
from mim_neo4j.store.own_graph.node_sets import NodeSets, with_labels
from mim_neo4j.store.own_graph.properties import mention_unused_weights, numeric_properties
from mim_neo4j.store.scanning import EdgeKind, EdgeRows

_SAMPLED = 5_000


def read_direct(db: Database, sets: NodeSets, layers: Sequence[GraphLayerSpec]) -> list[LayerRows]:
    """Read relationship layers in one pass. They must all have the same labels and condition."""
    labels, condition, nodes = layers[0].labels, layers[0].where, sets.of(layers[0])
    kinds = [EdgeKind(str(layer.relationship), layer.weight_property) for layer in layers]
    counts = [sum(count_relationships(db, label, kind.type) for label in labels) for kind in kinds]
    projected = (
        projection.project_edges(db, labels[0], kinds, sum(counts)) if layers[0].plain else None
    )
    found = (
        projected
        or (condition is None and scanning.scan_edges(db, nodes, kinds, sum(counts)))
        or scanning.read_edges(db, nodes, kinds)
    )
    read = []
    for layer, kind, count in zip(layers, kinds, counts, strict=True):
        rows = found[kind].between(nodes)
        # A projection omits relationships that end outside it, but the count includes them.
        left_out = (count if projected else len(found[kind].source)) - len(rows.source)
        if left_out > 0:
            failing = "" if condition is None else ", or that fail the condition"
            progress.notice(
                f"Layer {layer.name!r} leaves out {counted(left_out, 'relationship')} to nodes "
                f"{with_labels(labels, 'without')}{failing}."
            )
        if len(rows.source):
            _check_weight(db, layer, rows)
        read.append(LayerRows(layer.name, layer, rows, kind.weight, nodes, relationship=kind.type))
    return read


def read_via(
    db: Database, sets: NodeSets, layer: GraphLayerSpec, types: Sequence[str]
) -> LayerRows:
    """Read a layer that joins nodes with a shared neighbour.

    Neo4j returns only the relationships to the neighbours. The pairs are formed here, so that they
    can be counted first.
    """
    nodes, kinds = sets.of(layer), [EdgeKind(name) for name in types]
    parts = [
        rows
        for incoming in (False, True)
        if _may_have(db, layer.labels, types, incoming)
        for rows in scanning.read_edges(db, nodes, kinds, incoming=incoming).values()
    ]
    return joined(db, layer, nodes, EdgeRows.joined(parts))


def joined(db: Database, layer: GraphLayerSpec, nodes: Ints, memberships: EdgeRows) -> LayerRows:
    """Join the `nodes` that share a neighbour. Each row leads from a node to a neighbour."""
    kept = memberships.source != memberships.target
    source, target, shared = join_members(
        layer.name,
        memberships.source[kept],
        memberships.target[kept],
        layer.max_item_size,
        lambda item: checks.describe_node(db, item),
    )
    rows = EdgeRows(source, target, shared, {})
    return LayerRows(layer.name, layer, rows, "shared neighbours", nodes, symmetric=True)


def _may_have(db: Database, labels: Sequence[str], types: Sequence[str], incoming: bool) -> bool:
    return any(
        count_relationships(db, label, kind, incoming=incoming)
        for label in labels
        for kind in types
    )


def _check_weight(db: Database, layer: GraphLayerSpec, rows: EdgeRows) -> None:
    """Refuse a weight property that no relationship has, and mention those that are not used."""
    if layer.weight_property is not None and (rows.non_numbers or not np.isnan(rows.values).all()):
        return
    sample = (
        f"{scanning.EACH_NODE} WITH a SKIP 0 MATCH (a)-[r:{quoted(str(layer.relationship))}]->() "
        f"WITH r LIMIT {_SAMPLED}"
    )
    starts = np.unique(rows.source[:: len(rows.source) // _SAMPLED + 1]).tolist()
    if layer.weight_property is None:
        mention_unused_weights(layer, numeric_properties(db, sample, nodes=starts))
        return
    keys = db.value(f"{sample} UNWIND keys(r) AS key RETURN collect(DISTINCT key)", nodes=starts)
    raise unknown(f"{layer.relationship} property", layer.weight_property, sorted(keys))
