"""The functions that look after what is in Neo4j: multiplexes, runs and queries over them."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace as copy_with
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.errors import MimError
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.spelling import command
from mim_neo4j.store import catalog, library, recovery
from mim_neo4j.store.connection import ConnectionLike, connect
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.rankings import delete_rankings
from mim_neo4j.store.read_only import run_read_only
from mim_neo4j.store.runs import delete_runs, find_runs, own_graph_summaries, runs_of

_LIST_COLUMNS = ("name", "layers", "accounts", "runs", "created", "format_version")
_RUN_COLUMNS = ("id", "created", "algorithm", "k", "spread", "standard_error", "prefix", "current")
_DTYPES: dict[frozenset[type], Any] = {
    frozenset({bool}): "boolean",
    frozenset({int}): "Int64",
}


def import_multiplex(
    source: Source,
    *,
    name: str | None = None,
    links: Links = None,
    layers: LayerChanges | None = None,
    replace: bool = False,
    force: bool = False,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> str:
    """Store a multiplex in Neo4j. Either all of it is stored, or nothing is.

    Parameters
    ----------
    source
        The multiplex: files, Python objects, a stored name or a `Graph`, as for `load`.
    name : str, optional
        The name to store it under. The default is its own.
    replace : bool, default False
        Whether to replace a stored multiplex of that name, and delete its runs. Labels, properties
        and relationships that you added to it move to the accounts with the same layer and id.
    force : bool, default False
        With `replace`, whether to delete what you added if it cannot move. Otherwise that is an
        error.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    str
        The name that it has in Neo4j, to pass as a source.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> name = mim.import_multiplex({"mail": mail}, name="office")
    >>> mim.select(name, k=1).seeds[0].user
    'ann'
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
    """List the multiplexes that are stored in Neo4j.

    Parameters
    ----------
    own_graphs : bool, default False
        Whether to add a row for each name that has runs on your own graph, with the layers and the
        time of its newest run. A column `own_graph` then tells the two kinds apart.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Returns
    -------
    pandas.DataFrame
        A row for each, with `name`, `layers`, `accounts`, `runs`, `created` and `format_version`.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> name = mim.import_multiplex({"mail": mail}, name="office")
    >>> int(mim.list_multiplexes().set_index("name").accounts[name])
    5
    """
    with connect(connection) as db:
        found = [row | {"own_graph": False} for row in catalog.summaries(db)]
        if own_graphs:
            found += [row | {"own_graph": True} for row in own_graph_summaries(db)]
    columns = (*_LIST_COLUMNS, "own_graph") if own_graphs else _LIST_COLUMNS
    return _frame(columns, ([row.get(key) for key in columns] for row in found))


def drop(name: str, *, connection: ConnectionLike = None) -> None:
    """Delete a stored multiplex with its results and runs.

    Parameters
    ----------
    name : str
        The stored multiplex.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> name = mim.import_multiplex({"mail": mail}, name="office")
    >>> mim.drop(name)
    >>> name in mim.list_multiplexes()["name"].tolist()
    False
    """
    with connect(connection) as db:
        catalog.drop_multiplex(db, name)


def runs(name: str, *, connection: ConnectionLike = None) -> pd.DataFrame:
    """List the runs that were written to Neo4j under a name.

    Parameters
    ----------
    name : str
        A stored multiplex, or the name of runs on your own graph.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, newest first, with `id`, `created`, `algorithm`, `k`, `spread`,
        `standard_error` and `prefix`. `current` says whether its results are the ones on the nodes
        under that prefix. `options` is what it was asked, and `result` is its `to_dict()`.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> name = mim.import_multiplex({"mail": mail}, name="office")
    >>> result = mim.select(name, k=2)
    >>> mim.runs(name)[["k", "spread", "current"]]
       k  spread  current
    0  2     5.0     True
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
    """Delete one run's record, and its results if they are still on the nodes.

    Parameters
    ----------
    name : str
        A stored multiplex, or the name of runs on your own graph.
    run : str
        The run's id, from `runs` or from a selection's `run`.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> name = mim.import_multiplex({"mail": mail}, name="office")
    >>> mim.delete_run(name, mim.select(name, k=1).run)
    >>> len(mim.runs(name))
    0
    """
    with connect(connection) as db:
        delete_runs(db, name, str(run))


def clear(name: str | None, *, connection: ConnectionLike = None) -> int:
    """Remove all result properties and runs that were written under a name. The graph stays.

    Parameters
    ----------
    name : str or None
        A stored multiplex, or the name of runs on your own graph. None means every name.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Returns
    -------
    int
        How many runs were deleted.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> name = mim.import_multiplex({"mail": mail}, name="office")
    >>> result = mim.select(name, k=1)
    >>> mim.clear(name)
    1
    """
    with connect(connection) as db:
        # On your own graph, a name may have a ranking and no runs.
        if delete_rankings(db, name) and name is not None and not find_runs(db, name):
            return 0
        return delete_runs(db, name)


def recover(
    name: str | None = None, *, abandon: bool = False, connection: ConnectionLike = None
) -> int:
    """Finish the writes to Neo4j that were interrupted or refused.

    Parameters
    ----------
    name : str, optional
        A stored multiplex, or the name of runs on your own graph. The default is every name.
    abandon : bool, default False
        Whether to give the writes up instead. A multiplex that was being replaced or dropped then
        comes back without its runs, and half-written results are removed.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Returns
    -------
    int
        How many unfinished writes there were.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> name = mim.import_multiplex({"mail": mail}, name="office")
    >>> mim.recover(name)
    0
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
    """Ask about results with a ready-made query, or with read-only Cypher of your own.

    Parameters
    ----------
    query : str or path, optional
        The name of a ready-made query, Cypher text, or the path of a .cypher file. Leave it out to
        list the ready-made queries.
    name : str, optional
        A stored multiplex, or the name of runs on your own graph. Your own Cypher gets it as
        `$name`.
    parameters : mapping, optional
        Further parameters of the query.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Returns
    -------
    pandas.DataFrame
        The query's rows.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> name = mim.import_multiplex({"mail": mail}, name="office")
    >>> result = mim.select(name, k=2)
    >>> mim.query("seeds", name)["user"].tolist()
    ['ann', 'dee']
    >>> mim.query("MATCH (a:MimAccount {multiplex: $name}) RETURN count(a) AS n", name)
       n
    0  5
    """
    if query is None:
        found = map(library.load_query, library.query_names())
        rows = ([one.name, one.description, one.defaults] for one in found)
        return _frame(["query", "description", "parameters"], rows)
    text = own_cypher(query)
    if text is None and name is None:
        raise MimError(
            f"The query {query} needs the name of a multiplex: "
            f"{command('query', str(query), 'NAME')}."
        )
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
            found = library.query_for(query, library.records_for(db, query, name)[:1])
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
