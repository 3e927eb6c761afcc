"""Read relationships through a native GDS projection, where the server has GDS."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from neo4j.exceptions import DriverError, Neo4jError

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.progress import Advance
from mim_neo4j.store import scanning
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.names import GDS_WILDCARDS, fresh_token
from mim_neo4j.store.parallel import in_parallel
from mim_neo4j.store.scanning import EdgeKind, EdgeRows, edge_arrays

_NAME_START = "mim-neo4j-"
_OURS = re.compile(rf"{_NAME_START}[0-9a-f]{{12}}")
_TAG = "mim_neo4j_projection"
# A native projection scans all of the database's relationships, whichever it keeps.
_MOST_SCANNED_PER_KEPT = 4
_ALWAYS_WORTH_SCANNING = 100_000
# Streaming a projection takes over twice as long as `scanning.scan_edges`. Above this many
# relationships, the difference matters.
_MOST_PROJECTED = 1_000_000
_DROP = "CALL gds.graph.drop($graph, false) YIELD graphName RETURN graphName"


def project_edges(
    db: Database, label: str, kinds: Sequence[EdgeKind], expected: int
) -> dict[EdgeKind, EdgeRows] | None:
    """The relationships between nodes of `label`, of which there are about `expected`.

    None means "use plain Cypher": there is no GDS, it would be slow, or it failed, as it does on
    a weight that is text and on a layer too large for the heap.
    """
    if any(name in GDS_WILDCARDS for name in (label, *(kind.type for kind in kinds))):
        return None
    if not 0 < expected <= _MOST_PROJECTED or not _worth_a_scan(db, expected):
        return None
    types = db.value("CALL db.relationshipTypes() YIELD relationshipType AS t RETURN collect(t)")
    keys = db.value("CALL db.propertyKeys() YIELD propertyKey AS k RETURN collect(k)")
    # GDS refuses a type or a property that the database has never seen.
    present = [kind for kind in dict.fromkeys(kinds) if kind.type in types]
    wanted = {
        f"edges{i}": {"type": kind.type}
        | ({"properties": {f"edges{i}": {"property": kind.weight}}} if kind.weight in keys else {})
        for i, kind in enumerate(present)
    }
    try:
        found = dict(zip(present, _project_and_stream(db, label, wanted), strict=True))
    except Neo4jError:
        return None
    return {kind: found.get(kind) or EdgeRows.of([]) for kind in kinds}


def drop_abandoned(db: Database) -> None:
    """Free the projections of commands that were killed."""
    with suppress(Neo4jError):
        names = db.value("CALL gds.graph.list() YIELD graphName RETURN collect(graphName)")
        ours = list(filter(_OURS.fullmatch, names))
        if ours and (in_use := db.live_tags(_TAG)) is not None:
            for graph in set(ours) - in_use:
                db.read(_DROP, graph=graph)


def users_projections(db: Database) -> list[str]:
    """The names of the user's own projections in this database. Without GDS there are none."""
    with suppress(Neo4jError):
        names = db.value(
            "CALL db.info() YIELD name CALL gds.graph.list() YIELD graphName, database "
            "WHERE database = name RETURN collect(graphName)"
        )
        return sorted(name for name in names if not _OURS.fullmatch(name))
    return []


def _worth_a_scan(db: Database, kept: int) -> bool:
    """Whether the `kept` relationships are a large enough share of the database to project."""
    scanned = db.value("MATCH ()-[r]->() RETURN count(r)")
    return scanned <= _MOST_SCANNED_PER_KEPT * kept + _ALWAYS_WORTH_SCANNING


def _project_and_stream(db: Database, label: str, wanted: dict[str, Row]) -> list[EdgeRows]:
    graph = _NAME_START + fresh_token()
    works = [
        partial(stream_edges, db, graph, key, key if "properties" in wanted[key] else None)
        for key in wanted
    ]
    with (
        progress.task("Reading edges through GDS", 1 + len(works)) as advance,
        db.transaction(read_only=True, tag={_TAG: graph}) as tx,
    ):
        tx.read(
            "CALL gds.graph.project($graph, [$label], $edges) YIELD graphName RETURN graphName",
            graph=graph,
            label=label,
            edges=wanted,
        )
        try:
            advance(1)
            return in_parallel(works, advance)
        finally:
            with suppress(DriverError, Neo4jError):
                tx.read(_DROP, graph=graph)


def stream_edges(
    db: Database, graph: str, kind: str, weight: str | None, advance: Advance
) -> EdgeRows:
    """Read the relationships of type `kind` from the projection `graph`, with their `weight`."""
    columns = {"source": "sourceNodeId", "target": "targetNodeId"}
    call = "gds.graph.relationships.stream($graph, [$kind])"
    if weight is not None:
        columns["values"] = "propertyValue"
        call = "gds.graph.relationshipProperty.stream($graph, $weight, [$kind])"
    start = f"CALL {call} YIELD {', '.join(columns.values())}"
    parts = scanning.columns_of(db, start, columns, graph=graph, kind=kind, weight=weight)
    rows = EdgeRows.of(map(edge_arrays, parts))
    advance(1)
    return rows


def stream_nodes(db: Database, graph: str) -> Ints:
    """The internal ids of a projection's nodes."""
    start = "CALL gds.degree.stream($graph) YIELD nodeId"
    parts = scanning.columns_of(db, start, {"nodes": "nodeId"}, graph=graph)
    return np.array([node for part in parts for node in part["nodes"]], np.int64)
