"""Read a multiplex out of a user's own graph, changing nothing: first edges, then their nodes."""

from collections import Counter
from dataclasses import replace
from functools import cache

from mim_neo4j import progress
from mim_neo4j.errors import MimError, unknown
from mim_neo4j.network.graph_spec import GraphLayerSpec, GraphSpec, graph_option
from mim_neo4j.store import projection, recovery
from mim_neo4j.store.database import Database
from mim_neo4j.store.graph import StoredGraph
from mim_neo4j.store.own_graph.accounts import assemble
from mim_neo4j.store.own_graph.advice import why_empty
from mim_neo4j.store.own_graph.cypher_layers import read_cypher
from mim_neo4j.store.own_graph.layer_rows import LayerRows
from mim_neo4j.store.own_graph.node_sets import NodeSets
from mim_neo4j.store.own_graph.projection_layers import Projection
from mim_neo4j.store.own_graph.relationship_layers import read_direct, read_via
from mim_neo4j.store.own_graph.schema import label_names, type_names


def read_own_graph(db: Database, spec: GraphSpec) -> StoredGraph:
    """Read the layers that `spec` describes. It is an error if none of them has an edge."""
    projection.drop_abandoned(db)
    recovery.warn_of_unfinished(db)
    sets, gds_graph = NodeSets(db), spec.gds_graph
    projected = cache(lambda name: Projection(db, sets, name, gds_graph))
    if every := spec.every_type:
        layers = (*projected(every.layer.projection).layers_for(every), *spec.layers)
        spec = replace(spec, layers=layers, every_type=None)
    types = _checked_types(db, spec)

    # Group the layers that can be read in one pass.
    batches: dict[object, list[GraphLayerSpec]] = {}
    for layer in spec.layers:
        direct = layer.relationship and (layer.labels, layer.where)
        batches.setdefault(layer.projection or direct or layer.name, []).append(layer)
    read: list[LayerRows] = []
    for batch in batches.values():
        first = batch[0]
        if first.projection is not None:
            read += projected(first.projection).read(batch)
        elif first.relationship is not None:
            read += read_direct(db, sets, batch)
        elif first.via is not None:
            read.append(read_via(db, sets, first, _via_types(first.via, types)))
        else:
            read += read_cypher(db, sets, first)
    position = {layer.name: index for index, layer in enumerate(spec.layers)}
    read.sort(key=lambda rows: position[rows.spec.name])
    _check_for_edges(db, spec, read)
    return assemble(db, sets, spec, _with_distinct_names(read))


def _checked_types(db: Database, spec: GraphSpec) -> list[str]:
    """Check the names in `spec` against the database, and return its relationship types."""
    if not spec.layers:
        raise MimError(
            f"Name at least one relationship type as a layer: {graph_option('relationships')}."
        )
    name, uses = Counter(layer.name for layer in spec.layers).most_common(1)[0]
    if uses > 1:
        raise MimError(f"Two layers are called {name!r}. Give each layer its own name.")
    labels, types = label_names(db), type_names(db)
    wanted = [] if spec.links is None else [spec.links]
    for layer in spec.layers:
        for label in layer.labels:
            if label not in labels:
                raise unknown("label", label, sorted(n for n in labels if n[:4] != "Mim_"))
        if layer.projection is None and layer.cypher is None:
            wanted += (
                [layer.relationship] if layer.relationship else _via_types(str(layer.via), types)
            )
    for kind in wanted:
        if kind not in types:
            raise unknown("relationship type", kind, sorted(types))
    if not any(layer.via for layer in spec.layers) and any(
        layer.max_item_size for layer in spec.layers
    ):
        progress.warn(
            f"{graph_option('max_item_size')} has no effect without {graph_option('via')}."
        )
    return types


def _via_types(via: str, known: list[str]) -> list[str]:
    """`ACTED_IN|DIRECTED` is two types, unless the database has one of that very name."""
    return [via] if via in known else list(dict.fromkeys(via.split("|")))


def _check_for_edges(db: Database, spec: GraphSpec, read: list[LayerRows]) -> None:
    empty = [rows for rows in read if rows.is_empty]
    if not empty:
        return
    reasons = why_empty(db, list({rows.spec.name: rows.spec for rows in empty}.values()))
    if len(empty) == len(read):
        opening = (
            f"No layer of {spec.name!r} has an edge, so any choice of seeds would be arbitrary."
        )
        raise MimError("\n".join([opening, *reasons]))
    for reason in reasons:
        progress.notice(reason)


def _with_distinct_names(read: list[LayerRows]) -> list[LayerRows]:
    """Rename a layer to QUERY/VALUE if its name, from a `layer` column, is already taken."""
    uses = Counter(rows.name for rows in read)
    return [
        replace(rows, name=f"{rows.spec.name}/{rows.name}")
        if uses[rows.name] > 1 and rows.name != rows.spec.name
        else rows
        for rows in read
    ]
