"""The verbs that look after what is in Neo4j: multiplexes, runs and queries over them."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace as copy_with
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from mim_neo4j.errors import MimError
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.store import catalog, library, recovery
from mim_neo4j.store.connection import ConnectionLike, connect
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.read_only import run_read_only
from mim_neo4j.store.runs import delete_runs, own_graph_summaries, runs_of

if TYPE_CHECKING:
    from mim_neo4j.api.sources import Source

_LIST_COLUMNS = ("name", "layers", "accounts", "runs", "created", "format_version")
_RUN_COLUMNS = ("id", "created", "algorithm", "k", "spread", "standard_error", "prefix", "current")
_DTYPES: dict[frozenset[type], Any] = {
    frozenset({bool}): "boolean",
    frozenset({int}): "Int64",
}


def import_multiplex(
    source: "Source",
    *,
    name: str | None = None,
    links: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    layers: LayerChanges | None = None,
    replace: bool = False,
    force: bool = False,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> str:
    """Store a multiplex in Neo4j, all or nothing, and return the name that it has there.

    `source`, `links`, `layers` and the reading keys are as for `load`. With `replace`, one of the
    same name gives way to it, and its runs are deleted. Your own labels, properties and
    relationships move to the accounts with the same layer and id. If some cannot, that is an error,
    or with `force` they are deleted.
    """
    from mim_neo4j.api.sources import Request, like_a_path, read_raw

    def storable(text: str) -> str:
        return re.sub(r"[./\\]", "-", text) if like_a_path(text) else text

    if name is not None and like_a_path(name):
        raise MimError(
            f"Other commands would take the name {name!r} for a file. Choose one such as "
            f"{storable(name)!r}."
        )
    raw, _ = read_raw(Request.checked(source, links, layers, connection, reading, name))
    raw = copy_with(raw, name=storable(raw.name) if name is None else name)
    with connect(connection) as db:
        import_raw(db, raw, replace=replace, force=force)
    return raw.name


def list_multiplexes(
    *, own_graphs: bool = False, connection: ConnectionLike = None
) -> pd.DataFrame:
    """A row for each stored multiplex: name, layers, accounts, runs, created, format_version.

    With `own_graphs` there is also a row for each name that has runs on your own graph, with the
    layers and the time of its newest run, and a column `own_graph` tells the two kinds apart.
    """
    with connect(connection) as db:
        found = [row | {"own_graph": False} for row in catalog.summaries(db)]
        if own_graphs:
            found += [row | {"own_graph": True} for row in own_graph_summaries(db)]
    columns = (*_LIST_COLUMNS, "own_graph") if own_graphs else _LIST_COLUMNS
    return _frame(columns, ([row.get(key) for key in columns] for row in found))


def drop(name: str, *, connection: ConnectionLike = None) -> None:
    """Delete a stored multiplex with its results and runs."""
    with connect(connection) as db:
        catalog.drop_multiplex(db, name)


def runs(name: str, *, connection: ConnectionLike = None) -> pd.DataFrame:
    """A row for each run written under `name`, newest first.

    `current` says whether the run's results are the ones on the nodes under its `prefix`. `options`
    and `result` are dictionaries: what it was asked, and the object that `select --json` printed.
    """
    with connect(connection) as db:
        found = runs_of(db, name)
    rows = []
    for run in found:
        run["created"] = run["created"].to_native()
        rows.append(
            [*map(run.get, _RUN_COLUMNS), *map(json.loads, (run["options"], run["result"]))]
        )
    return _frame([*_RUN_COLUMNS, "options", "result"], rows)


def delete_run(name: str, run: str, *, connection: ConnectionLike = None) -> None:
    """Delete one run's record, and its results if they are still on the nodes."""
    with connect(connection) as db:
        delete_runs(db, name, str(run))


def clear(name: str | None, *, connection: ConnectionLike = None) -> int:
    """Remove all result properties and runs written under `name`, or with None, under any name.

    The graph itself stays. Returns how many runs were deleted.
    """
    with connect(connection) as db:
        return delete_runs(db, name)


def recover(
    name: str | None = None, *, abandon: bool = False, connection: ConnectionLike = None
) -> int:
    """Finish the writes to `name` (None: to anything) that were interrupted or refused.

    With `abandon` they are given up: a replaced or dropped multiplex comes back without its runs,
    and half-written results are removed. Returns how many writes there were.
    """
    with connect(connection) as db:
        return recovery.recover(db, name, abandon=abandon)


def query(
    query: str | os.PathLike[str] | None = None,
    name: str | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    connection: ConnectionLike = None,
) -> pd.DataFrame:
    """The rows of a query of the library over `name`, or of your own read-only Cypher.

    Your own is text, or the path of a .cypher file, and gets `name` as `$name`. With no query, this
    lists the library.
    """
    if query is None:
        found = map(library.load_query, library.query_names())
        rows = ([one.name, one.description, one.defaults] for one in found)
        return _frame(["query", "description", "parameters"], rows)
    text = own_cypher(query)
    if text is None and name is None:
        raise MimError(f"The query {query} needs the name of a multiplex: query {query} NAME.")
    given = dict(parameters or {})
    with connect(connection) as db:
        if text is None:
            table = library.run_query(db, str(query), str(name), given)
        else:
            recovery.settle(db)
            table = run_read_only(db, text, given if name is None else {"name": name, **given})
    return _frame(table.columns, table.rows)


def own_cypher(query: str | os.PathLike[str]) -> str | None:
    """The user's own Cypher that `query` is or names; None for a query of the library."""
    if isinstance(query, str) and not query.lower().endswith((".cypher", ".cql")):
        if query.replace("-", "").replace("_", "").isalnum():
            library.load_query(query)
            return None
        return query
    from mim_neo4j.files.decoding import to_text

    try:
        return to_text(Path(query).read_bytes(), str(query))
    except OSError as error:
        raise MimError(f"Cannot read the query in {query}: {error.strerror}.") from error


def query_text(query: str, name: str | None, *, connection: ConnectionLike = None) -> str:
    """The Cypher of a query of the library, in the form that fits `name`."""
    found = library.load_query(query)
    if name is not None:
        with connect(connection) as db:
            found = library.query_for(query, runs_of(db, name)[:1])
    return found.text


def _frame(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> pd.DataFrame:
    """Whole numbers stay whole beside nulls, where pandas alone would round them to floats."""
    cells = list(zip(*rows, strict=True)) or [()] * len(columns)
    series = {}
    for column, values in zip(columns, cells, strict=True):
        kinds = frozenset(map(type, values)) - {type(None)}
        dtype = _DTYPES.get(kinds) if None in values else None
        series[column] = pd.Series(list(values), dtype=dtype if len(kinds) == 1 else object)
    return pd.DataFrame(series)
