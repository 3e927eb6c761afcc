"""Layers from the user's own read-only Cypher, which returns nodes as `source` and `target`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from neo4j.exceptions import ClientError

from mim_neo4j import progress
from mim_neo4j.errors import MimError, counted, listing
from mim_neo4j.network.graph_spec import GraphLayerSpec, graph_option
from mim_neo4j.network.raw import MOST_LAYERS
from mim_neo4j.store import scanning
from mim_neo4j.store.database import Database
from mim_neo4j.store.failures import is_query_fault
from mim_neo4j.store.names import BOOKKEEPING_LABELS
from mim_neo4j.store.own_graph.layer_rows import LayerRows
from mim_neo4j.store.own_graph.node_sets import NodeSets
from mim_neo4j.store.read_only import side_effect
from mim_neo4j.store.scanning import EdgeRows

_ENDS = ("source", "target")
_COLUMNS = (*_ENDS, "weight", "layer")
# Returned in place of an internal id when an edge's end is null, or is not a node.
_NULL, _NOT_A_NODE = -1, -2
_EXAMPLE = "MATCH (a)-[:KNOWS]->(b) RETURN a AS source, b AS target"
_COMMENTS = r"(?:\s|//[^\n]*(?:\n|\Z)|/\*(?:(?!\*/).)*\*/)*+"
# Options such as `CYPHER 25 runtime=slotted` may only stand at the very start of a statement.
_OPTIONS = re.compile(rf"(?is){_COMMENTS}CYPHER(?:\s+[0-9.]+)?(?:\s+\w+\s*=\s*\w+)*\s")
# Quoted text and comments are matched too, so that a semicolon inside them is left alone.
_TOKENS = re.compile(r"""(?s)'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|//[^\n]*|/\*.*?\*/|;""")


def read_cypher(db: Database, sets: NodeSets, layer: GraphLayerSpec) -> list[LayerRows]:
    """Run a layer's query. It gives one layer, or one for each value of its column `layer`."""
    try:
        columns = _checked_columns(db, layer)
        by_value = _fetch(db, layer, columns)
    except ClientError as error:
        if not is_query_fault(error):
            raise
        raise MimError(
            f"Neo4j refused the query of layer {layer.name!r}: {error.message}"
        ) from error
    if "layer" in columns and None in by_value:
        raise MimError(
            f"The query of layer {layer.name!r} returned "
            f"{counted(len(by_value[None].source), 'row')} whose `layer` is null, a list or a map. "
            "Return text or a number in every row."
        )
    if len(by_value) > MOST_LAYERS:
        raise MimError(
            f"The query of layer {layer.name!r} returned {len(by_value):,} values of `layer`, "
            f"which is over the limit of {MOST_LAYERS:,} layers. Return a coarser value, or none."
        )
    by_name = {value or layer.name: rows for value, rows in by_value.items()}
    by_name = by_name or {layer.name: EdgeRows.of([])}
    ends = np.concatenate([end for rows in by_name.values() for end in (rows.source, rows.target)])
    if (ends == _NOT_A_NODE).any():
        raise _not_nodes(layer)
    if unpaired := sum(
        int((np.minimum(r.source, r.target) == _NULL).sum()) for r in by_name.values()
    ):
        progress.notice(
            f"The query of layer {layer.name!r} returned {counted(unpaired, 'row')} with a null "
            "source or target. Such a row makes no edge."
        )
    ours = scanning.node_ids(db, f"MATCH (a:{'|'.join(BOOKKEEPING_LABELS)})")
    nodes = np.setdiff1d(scanning.distinct_nodes([ends[ends >= 0]]), ours, assume_unique=True)
    nodes = sets.meeting(layer.where, nodes, f"that the query of layer {layer.name!r} returns")
    listed = scanning.distinct_nodes([nodes, sets.of(layer)]) if layer.labels else nodes
    weight = "weight" if "weight" in columns else None
    return [
        LayerRows(name, layer, rows.between(nodes), weight, listed if i == 0 else listed[:0])
        for i, (name, rows) in enumerate(sorted(by_name.items()))
    ]


def _check_reads_only(db: Database, layer: GraphLayerSpec, query: str) -> list[str]:
    """Refuse, from its plan alone, a query that could change something. Returns its columns."""
    reason, columns = side_effect(db, query, {})
    if reason:
        raise MimError(
            f"The query of layer {layer.name!r} may only read, so it was not run: {reason}. Leave "
            "that part out."
        )
    return columns


def _checked_columns(db: Database, layer: GraphLayerSpec) -> list[str]:
    columns = _check_reads_only(db, layer, str(layer.cypher))
    if not set(_ENDS) <= set(columns):
        raise MimError(
            f"The query of layer {layer.name!r} must return the columns source and target, but it "
            f"returns {listing(columns) or 'none'}. Name them with AS, as in: {_EXAMPLE}"
        )
    if unused := [name for name in columns if name not in _COLUMNS]:
        progress.warn(
            f"The query of layer {layer.name!r} returns {listing(unused)}, which is not used. Only "
            "the columns source, target, weight and layer are."
        )
    return columns


def _fetch(
    db: Database, layer: GraphLayerSpec, columns: Sequence[str]
) -> dict[str | None, EdgeRows]:
    """The rows for each value of the column `layer`, or under None if there is no such column."""
    group, start = "toStringOrNull(layer)" if "layer" in columns else None, _as_subquery(layer)
    cells = {end: f"coalesce(id({end}), {_NULL})" for end in _ENDS}
    for end in _ENDS:
        # id() accepts relationships too. Testing each row adds a sixth to the time, so it is
        # skipped if the type is known.
        if not _is_typed_as_node(db, start, end):
            cells[end] = f"CASE WHEN {end} IS :: NODE THEN {cells[end]} ELSE {_NOT_A_NODE} END"
    if "weight" in columns:
        cells["values"] = "coalesce(weight, $missing)"
    try:
        _check_reads_only(db, layer, f"{start} RETURN {', '.join(cells.values())}")
    except ClientError as error:
        raise _explained(layer, error) from error
    parts: dict[str | None, list[Any]] = {}
    with progress.task(f"Running the query of layer {layer.name}") as advance:
        for part in scanning.columns_of(db, start, cells, group, missing=np.nan):
            parts.setdefault(part.get("group"), []).append(scanning.edge_arrays(part))
            advance(len(part["source"]))
    return {value: EdgeRows.of(arrays) for value, arrays in parts.items()}


def _is_typed_as_node(db: Database, subquery: str, column: str) -> bool:
    """Whether Cypher's type checker knows that a column holds nodes.

    It reveals a type only in an error, so we provoke one: type() does not accept a node.
    """
    try:
        side_effect(db, f"{subquery} RETURN type({column})", {})
    except ClientError as error:
        return "but was Node (" in str(error.message)
    return False


def _as_subquery(layer: GraphLayerSpec) -> str:
    """Wrap the layer's query in CALL { }, without its semicolon.

    The query has already been planned on its own, so it is known to be one complete statement.
    """
    text = _TOKENS.sub(lambda token: "" if token[0] == ";" else token[0], str(layer.cypher))
    start = options.end() if (options := _OPTIONS.match(text)) else 0
    return f"{text[:start]}CALL {{\n{text[start:]}\n}}"


def _explained(layer: GraphLayerSpec, error: ClientError) -> MimError:
    """The error for a query that is valid on its own, but not as a subquery."""
    if "must be aliased" in str(error.message):
        return MimError(
            f"The query of layer {layer.name!r} returns a column without a name. Name each with "
            "AS, as in count(*) AS weight."
        )
    if "Type mismatch" in str(error.message):
        return _not_nodes(layer)
    return MimError(f"The query of layer {layer.name!r} cannot run as a subquery: {error.message}")


def _not_nodes(layer: GraphLayerSpec) -> MimError:
    return MimError(
        f"The query of layer {layer.name!r} must return nodes as source and target, not their "
        f"properties or other values, as in: {_EXAMPLE}. {graph_option('id')} names the property "
        "that identifies them."
    )
