"""Read nodes and relationships with plain Cypher.

Bolt's cost is mostly per record, so the queries return a few long lists in place of many rows.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from neo4j.exceptions import Neo4jError

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.progress import Advance
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.failures import is_out_of_memory
from mim_neo4j.store.names import quoted
from mim_neo4j.store.parallel import in_parallel

ACCOUNTS = "MATCH (a:MimAccount {multiplex: $name})"
# Matches each of `$nodes` as `a`. Test labels after it with labels(a): `a:Label` could make the
# planner scan the label.
EACH_NODE = "UNWIND range(0, size($nodes) - 1) AS i MATCH (a) WHERE id(a) = $nodes[i]"
BATCH = 20_000
_NODES_SAMPLED = 5_000
_MOST_SCANNED_PER_KEPT, _MOST_IN_ONE_SCAN = 1.5, 5_000_000


@dataclass(frozen=True)
class EdgeKind:
    """The relationships of one type, and the property to read from them."""

    type: str
    weight: str | None = None


@dataclass(frozen=True, eq=False)
class EdgeRows:
    """Relationships as arrays, with their ends given by internal id."""

    source: Ints
    target: Ints
    values: Floats  # NaN where the value is missing or is not a number
    non_numbers: dict[int, Any]  # by row: the values that are not numbers

    @classmethod
    def of(cls, parts: Iterable[Sequence[Any]]) -> "EdgeRows":
        """Join the results of `edge_arrays`."""
        columns: list[list[Any]] = [[np.empty(0, kind)] for kind in (np.int64, np.int64, float)]
        non_numbers, rows = {}, 0
        for *arrays, odd in parts:
            non_numbers.update({rows + row: value for row, value in odd.items()})
            rows += len(arrays[0])
            for column, array in zip(columns, arrays, strict=True):
                column.append(array)
        source, target, values = map(np.concatenate, columns)
        return cls(source, target, values, non_numbers)

    @classmethod
    def joined(cls, parts: Iterable["EdgeRows"]) -> "EdgeRows":
        return cls.of((part.source, part.target, part.values, part.non_numbers) for part in parts)

    def take(self, kept: Mask) -> "EdgeRows":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        odd = np.flatnonzero(np.isin(rows, list(self.non_numbers))).tolist()
        non_numbers = {row: self.non_numbers[rows[row]] for row in odd}
        return EdgeRows(self.source[rows], self.target[rows], self.values[rows], non_numbers)

    def between(self, nodes: Ints) -> "EdgeRows":
        """The rows that have both ends among `nodes`."""
        return self.take(np.isin(self.source, nodes) & np.isin(self.target, nodes))


def edge_arrays(row: Row) -> tuple[Ints, Ints, Floats, dict[int, Any]]:
    """Convert a record's lists to the fields of `EdgeRows`. Lists take eight times the memory."""
    source, target = np.array(row["source"], np.int64), np.array(row["target"], np.int64)
    if "values" not in row:
        return source, target, np.full(len(source), np.nan), {}
    return source, target, *numbers(row["values"])


def numbers(values: list[Any]) -> tuple[Floats, dict[int, Any]]:
    """Convert `values` to floats, with NaN for null and for anything that is not a number.

    Also returns the values that were not numbers, by position.
    """
    plain = {int, float, type(None)}
    if set(map(type, values)) <= plain:
        return np.array(values, float), {}
    non_numbers = {i: value for i, value in enumerate(values) if type(value) not in plain}
    return np.array(
        [None if i in non_numbers else v for i, v in enumerate(values)], float
    ), non_numbers


def positions(nodes: Ints) -> Callable[[Ints], Ints]:
    """A function that maps internal ids to their positions in `nodes`, or to -1 if absent."""
    index = pd.Index(nodes)
    return lambda wanted: index.get_indexer(pd.Index(wanted, copy=False)).astype(np.int32)


def distinct_nodes(parts: Sequence[Ints]) -> Ints:
    """The internal ids that occur in any of `parts`, sorted."""
    return np.sort(pd.unique(np.concatenate([np.empty(0, np.int64), *parts])))


def property_keys(db: Database, nodes: Ints) -> list[str]:
    """The properties that a sample of `nodes` have, sorted."""
    sample = nodes[:: len(nodes) // _NODES_SAMPLED + 1].tolist()
    return sorted(
        db.value(f"{EACH_NODE} UNWIND keys(a) AS key RETURN collect(DISTINCT key)", nodes=sample)
    )


def node_ids(db: Database, match: str, /, **parameters: Any) -> Ints:
    """The sorted internal ids of the nodes `a` that `match` finds."""
    try:
        ids = db.value(f"{match} RETURN collect(id(a))", **parameters)
    except Neo4jError as error:
        if db.open_transaction is not None or not is_out_of_memory(error):
            raise
        with db.stream(f"{match} RETURN id(a)", **parameters) as records:
            ids = [record[0] for record in records]
    return np.sort(np.array(ids, np.int64))


def node_columns(
    db: Database, nodes: Ints, expressions: Sequence[str], /, **parameters: Any
) -> tuple[Ints, list[list[Any]]]:
    """Evaluate Cypher `expressions` on each of `nodes`, which they refer to as `a`.

    Returns the nodes that still exist, and for each expression a list of its values on them.
    """
    # Unlike collect(), a list comprehension keeps nulls, and so the columns stay aligned.
    columns = ", ".join(
        f"[a IN found | {e}] AS c{i}" for i, e in enumerate(["id(a)", *expressions])
    )
    query = f"{EACH_NODE} WITH collect(a) AS found RETURN {columns}"
    rows = over_nodes(db, nodes, "Reading accounts", query, parameters)
    ids, *values = (
        list(chain.from_iterable(row[f"c{i}"] for row in rows)) for i in range(len(expressions) + 1)
    )
    return np.array(ids, np.int64), values


def columns_of(
    db: Database,
    start: str,
    columns: Mapping[str, str],
    group: str | None = None,
    /,
    **parameters: Any,
) -> Iterator[Row]:
    """Run the query `start`, which lacks its RETURN clause, and yield its rows as columns.

    `columns` maps names to Cypher expressions, which must never be null. Each part that is yielded
    maps those names to lists. With a `group` expression, a part holds rows with one value of it,
    and has that value under "group". If the lists do not fit in the server's memory, the rows are
    fetched one by one, which is many times slower.
    """
    grouping = [] if group is None else [f"{group} AS group"]
    lists = [f"collect({cell}) AS {name}" for name, cell in columns.items()]
    try:
        with db.transaction(read_only=True) as tx:
            parts = tx.read(f"{start} RETURN {', '.join(grouping + lists)}", **parameters)
    except Neo4jError as error:
        if not is_out_of_memory(error):
            raise
    else:
        yield from parts
        return
    query = f"{start} RETURN {', '.join([group or 'null', *columns.values()])}"
    with db.transaction(read_only=True) as tx, tx.stream(query, **parameters) as records:
        while batch := list(islice(records, BATCH)):
            by_group: dict[Any, list[list[Any]]] = {}
            for value, *cells in batch:
                by_group.setdefault(value, []).append(cells)
            for value, rows in by_group.items():
                yield {"group": value, **dict(zip(columns, zip(*rows, strict=True), strict=True))}


def scan_edges(
    db: Database, nodes: Ints, kinds: Sequence[EdgeKind], expected: int
) -> dict[EdgeKind, EdgeRows] | None:
    """Read the relationships that start at `nodes`, by scanning whole types and filtering here.

    This is three times as fast as `read_edges`. It returns None if the caller should use that
    instead: when the types hold many more than the `expected` relationships, or one does not fit in
    memory.
    """
    matches = {kind: f"MATCH (a)-[r:{quoted(kind.type)}]->(b)" for kind in kinds}
    sizes = [db.value(f"{match} RETURN count(r)") for match in matches.values()]
    if sum(sizes) > _MOST_SCANNED_PER_KEPT * expected or max(sizes) > _MOST_IN_ONE_SCAN:
        return None

    def scan(kind: EdgeKind, advance: Advance) -> EdgeRows:
        query = f"{matches[kind]} RETURN collect(id(a)) AS source, collect(id(b)) AS target"
        if kind.weight is not None:
            query += f", collect(coalesce(r.{quoted(kind.weight)}, $missing)) AS values"
        rows = EdgeRows(*edge_arrays(db.read(query, missing=np.nan)[0]))
        advance(1)
        return rows.take(np.isin(rows.source, nodes))

    try:
        with progress.task("Reading edges", len(matches)) as advance:
            scans = in_parallel([partial(scan, kind) for kind in matches], advance)
    except Neo4jError as error:
        if is_out_of_memory(error):
            return None
        raise
    return dict(zip(matches, scans, strict=True))


def read_edges(
    db: Database, nodes: Ints, kinds: Sequence[EdgeKind], *, incoming: bool = False
) -> dict[EdgeKind, EdgeRows]:
    """Read the relationships that start at `nodes`, or with `incoming`, end there.

    Either way, `source` in the result is the end among `nodes`. The query expands from each node,
    so its cost does not depend on the rest of the database. SKIP 0 keeps the planner from scanning
    a whole type instead.
    """
    edges = {}
    for weight in {kind.weight for kind in kinds}:
        types = sorted({kind.type for kind in kinds if kind.weight == weight})
        step = f"[r:{'|'.join(map(quoted, types))}]"
        query = (
            f"{EACH_NODE} WITH a SKIP 0 MATCH (a){f'<-{step}-' if incoming else f'-{step}->'}(b) "
            "RETURN type(r) AS type, collect(id(a)) AS source, collect(id(b)) AS target"
        )
        if weight is not None:
            query += f", collect(coalesce(r.{quoted(weight)}, $missing)) AS values"
        parts = over_nodes(
            db,
            nodes,
            "Reading edges",
            query,
            {"missing": np.nan},
            lambda row: (row["type"], edge_arrays(row)),
        )
        for name in types:
            edges[EdgeKind(name, weight)] = EdgeRows.of(p for kind, p in parts if kind == name)
    return edges


def over_nodes(
    db: Database,
    nodes: Ints,
    doing: str,
    query: str,
    parameters: Row,
    keep: Callable[[Row], Any] = dict,
) -> list[Any]:
    """Run `query` on batches of `nodes`, passed as `$nodes`, and return `keep(row)` for each row.

    `doing` is the title of the progress bar.
    """

    def read(some: Ints, advance: Advance) -> list[Any]:
        def batch(part: slice) -> list[Any]:
            return [keep(row) for row in db.read(query, nodes=some[part].tolist(), **parameters)]

        return list(chain.from_iterable(db.in_batches(len(some), BATCH, batch, advance)))

    works = [partial(read, nodes[start : start + BATCH]) for start in range(0, len(nodes), BATCH)]
    with progress.task(doing, len(nodes)) as advance:
        return list(chain.from_iterable(in_parallel(works, advance)))
