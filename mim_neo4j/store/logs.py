"""Read a log of adoptions with the user's own read-only Cypher."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from neo4j import graph as entities
from neo4j import time as temporal
from neo4j.exceptions import ClientError

from mim_neo4j import progress
from mim_neo4j.arrays import Strings
from mim_neo4j.errors import MimError
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.store import scanning
from mim_neo4j.store.database import Database
from mim_neo4j.store.failures import is_query_fault
from mim_neo4j.store.graph import StoredGraph
from mim_neo4j.store.read_only import side_effect

_EXAMPLE = "MATCH (u)-[r:BOUGHT]->(i) RETURN u.id AS user, i.id AS item, r.date AS time"


def read_log(
    db: Database, query: str, multiplex: Multiplex, graph: StoredGraph | None
) -> tuple[list[str], list[Any]]:
    """The names of the query's columns, and the columns as text.

    A node of `graph` becomes its user's id, and any other node its element id.
    """
    try:
        reason, names = side_effect(db, query, {})
        if reason:
            raise MimError(
                f"The log's query must only read, so it was not run: {reason}. Write one such as "
                f"{_EXAMPLE}."
            )
        parts: list[list[Strings]] = [[] for _ in names]
        nodes: list[set[str]] = [set() for _ in names]
        with (
            db.transaction(read_only=True) as tx,
            tx.stream(query) as result,
            progress.task("Reading the log") as advance,
        ):
            records = iter(result)
            while rows := list(islice(records, scanning.BATCH)):
                for part, seen, values in zip(parts, nodes, zip(*rows, strict=True), strict=True):
                    seen.update(v.element_id for v in values if isinstance(v, entities.Node))
                    part.append(pa.array(map(_text, values), pa.large_string()))
                advance(len(rows))
    except ClientError as error:
        if not is_query_fault(error):
            raise
        raise MimError(f"Neo4j refused the log's query: {error.message}") from error
    columns = []
    for part, seen in zip(parts, nodes, strict=True):
        if seen and graph is not None:
            users = _users_of(db, list(seen), multiplex, graph)
            part = [pa.array([users.get(v, v) for v in p.to_pylist()], p.type) for p in part]
        columns.append(pa.chunked_array(part, pa.large_string()))
    return names, columns


def _text(value: Any) -> str | None:
    match value:
        case None:
            return None
        case entities.Entity():
            return value.element_id
        case temporal.Date() | temporal.DateTime():
            return value.iso_format()
        case float() if value.is_integer():
            return str(int(value))
    return str(value)


def _users_of(
    db: Database, elements: Sequence[str], multiplex: Multiplex, graph: StoredGraph
) -> dict[str, str]:
    """The user's id for each of the element ids `elements` that is a node of `graph`."""
    query = "UNWIND $ids AS e MATCH (a) WHERE elementId(a) = e RETURN collect([e, id(a)])"
    found = db.in_batches(len(elements), scanning.BATCH, lambda s: db.value(query, ids=elements[s]))
    pairs = [pair for batch in found for pair in batch]
    nodes, first = np.unique(graph.nodes, return_index=True)
    rows = scanning.positions(nodes)(np.array([node for _, node in pairs], np.int64))
    users = multiplex.user_of_account[graph.accounts[first[rows]]]
    named = zip(pairs, rows, multiplex.ids_of(users), strict=True)
    return {element: user for (element, _), row, user in named if row >= 0}
