"""Read relationships through a native GDS projection, where the server has GDS."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from neo4j.exceptions import DriverError, Neo4jError

from mim_neo4j import progress
from mim_neo4j.progress import Advance
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.lanes import side_by_side
from mim_neo4j.store.names import GDS_WILDCARDS, fresh_token
from mim_neo4j.store.scanning import EdgeKind, EdgeRows, edge_arrays

_NAME_START = "mim-neo4j-"
_TAG = "mim_neo4j_projection"
# A native projection scans all of the database's relationships, whichever it keeps.
_MOST_SCANNED_PER_KEPT = 4
_FREE_SCAN = 100_000
# Streaming a projection takes over twice as long as `scanning.scan_edges`, which tells from here.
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
        ours = db.value(
            "CALL gds.graph.list() YIELD graphName WHERE graphName STARTS WITH $start "
            "RETURN collect(graphName)",
            start=_NAME_START,
        )
        if ours and (in_use := db.live_tags(_TAG)) is not None:
            for graph in set(ours) - in_use:
                db.read(_DROP, graph=graph)


def _worth_a_scan(db: Database, kept: int) -> bool:
    scanned = db.value("MATCH ()-[r]->() RETURN count(r)")
    return scanned <= _MOST_SCANNED_PER_KEPT * kept + _FREE_SCAN


def _project_and_stream(db: Database, label: str, wanted: dict[str, Row]) -> list[EdgeRows]:
    graph = _NAME_START + fresh_token()
    works = [partial(_stream, db, graph, key, "properties" in wanted[key]) for key in wanted]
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
            return side_by_side(works, advance)
        finally:
            with suppress(DriverError, Neo4jError):
                tx.read(_DROP, graph=graph)


def _stream(db: Database, graph: str, key: str, weighted: bool, advance: Advance) -> EdgeRows:
    ends = "collect(sourceNodeId) AS source, collect(targetNodeId) AS target"
    query = (
        "CALL gds.graph.relationshipProperty.stream($graph, $key, [$key]) "
        f"YIELD sourceNodeId, targetNodeId, propertyValue RETURN {ends}, "
        "collect(propertyValue) AS values"
        if weighted
        else "CALL gds.graph.relationships.stream($graph, [$key]) "
        f"YIELD sourceNodeId, targetNodeId RETURN {ends}"
    )
    rows = EdgeRows.of(map(edge_arrays, db.read(query, graph=graph, key=key)))
    advance(1)
    return rows
