"""Run Cypher so that it cannot change anything, and return plain values.

The server itself refuses writes in a read transaction, which is also never committed. That does
not stop procedures and commands that act outside it, so the query's plan is checked first.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from neo4j import graph, spatial, time

from mim_neo4j.errors import MimError
from mim_neo4j.store.database import Database, Row

# A procedure's declared mode is no guide: dropping a GDS graph and exporting one are both READ.
_READING_PROCEDURES = re.compile(
    r"db\.(labels|relationshipTypes|propertyKeys|info|ping|schema\.\w+|index\.\w+\.query\w+)"
    r"|dbms\.(components|info|listConfig|showCurrentUser)"
    r"|gds\.(version|list|graph\.(list|exists)|[\w.]+\.(stream|stats|estimate))"
    r"|apoc\.(meta|path|algo|neighbors|coll)\.[\w.]+"
)
_WRITING_FUNCTIONS = re.compile(r"gds\.(alpha\.)?graph\.project|apoc\.cypher\.\w+")
_WRITING_OPERATORS = re.compile("Create|(?:Locking)?Merge|Set|Remove|(?:Detach)?Delete|Foreach")


@dataclass(frozen=True)
class Table:
    columns: list[str]
    rows: list[list[Any]]


def run_read_only(db: Database, text: str, parameters: Mapping[str, Any]) -> Table:
    """Run the user's own query, unless its plan shows that it could change something."""
    if reason := side_effect(db, text, parameters)[0]:
        raise MimError(
            f"`query` only reads, so this was not run: {reason}. To make changes, use a Neo4j "
            "driver or cypher-shell; `mim-neo4j server status` tells how to connect."
        )
    return read_table(db, text, parameters)


def side_effect(
    db: Database, text: str, parameters: Mapping[str, Any]
) -> tuple[str | None, list[str]]:
    """Plan a query without running it.

    Returns the reason why it is not read-only (None if it is), and the names of its columns.
    """
    with db.stream(f"EXPLAIN {text}", **parameters) as records:
        columns, summary = list(records.keys()), records.consume()
    if changing := next(_side_effects(summary.plan or {}), None):
        return f"{changing} may change something", columns
    # Neo4j reports any query that calls a dbms procedure as a schema change (type "s").
    operators = list(_operators(summary.plan or {}))
    only_calls = "ProcedureCall" in operators and not any(map(_WRITING_OPERATORS.match, operators))
    reads = summary.query_type == "r" or (summary.query_type == "s" and only_calls)
    return None if reads else "it would change something", columns


def read_table(db: Database, text: str, parameters: Mapping[str, Any]) -> Table:
    with db.transaction(read_only=True) as tx, tx.stream(text, **parameters) as records:
        return Table(list(records.keys()), [[_plain(v) for v in record] for record in records])


def _operators(plan: Row) -> Iterator[str]:
    yield plan.get("operatorType", "").partition("@")[0]
    for child in plan.get("children", ()):
        yield from _operators(child)


def _side_effects(plan: Row) -> Iterator[str]:
    """Name the parts of a plan that could act outside a read transaction."""
    operator = plan.get("operatorType", "").partition("@")[0]
    details = plan.get("args", {}).get("Details", "")
    if operator == "TerminateTransactions":
        yield "TERMINATE"
    if operator == "ProcedureCall":
        procedure = details.partition("(")[0]
        if not _READING_PROCEDURES.fullmatch(procedure):
            yield f"the procedure {procedure}"
    if function := _WRITING_FUNCTIONS.search(details):
        yield f"the function {function[0]}"
    for child in plan.get("children", ()):
        yield from _side_effects(child)


def _plain(value: Any) -> Any:
    """Convert a driver value to plain Python.

    Nodes and relationships become their properties, a path becomes a list of those, and a time
    becomes text.
    """
    match value:
        case graph.Path():
            steps = zip(value.relationships, value.nodes[1:], strict=True)
            return _plain([value.start_node, *(part for step in steps for part in step)])
        case graph.Entity() | dict():
            return {key: _plain(item) for key, item in value.items()}
        case time.Date() | time.Time() | time.DateTime() | time.Duration():
            return value.iso_format()
        case list() | spatial.Point():
            return [_plain(item) for item in value]
        case bytes() | bytearray():
            return list(value)
        case None | bool() | int() | float() | str():
            return value
        case _:
            return str(value)
