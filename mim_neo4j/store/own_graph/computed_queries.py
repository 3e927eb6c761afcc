"""Compute the library's queries in Python, for runs whose layers are not plain relationship types.

No fixed Cypher can follow a pattern, a filter or a projection. So the run's layers are read again,
as `select` reads them, and the rows are computed here, with the columns of the Cypher versions.
"""

import json
from collections.abc import Callable

import numpy as np
import pandas as pd

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.changes import with_changes
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.store import scanning
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.graph import StoredGraph
from mim_neo4j.store.names import result_properties
from mim_neo4j.store.own_graph.reading import read_own_graph
from mim_neo4j.store.read_only import Table
from mim_neo4j.store.runs import spec_of_run


class _Results:
    """A run's layers as they are now, and a table of their nodes with each node's results."""

    def __init__(self, db: Database, run: Row, graph: StoredGraph, multiplex: Multiplex) -> None:
        self.db, self.run, self.graph, self.multiplex = db, run, graph, multiplex
        rows = np.unique(graph.nodes, return_index=True)[1]
        self.user_of = multiplex.user_of_account[graph.accounts]
        wanted = ["toIntegerOrNull(a[$rank])", "toFloatOrNull(a[$activation])"]
        rank, activation = result_properties(run["prefix"])
        found, columns = scanning.node_columns(
            db, graph.nodes[rows], wanted, rank=rank, activation=activation
        )
        rows = rows[np.isin(graph.nodes[rows], found)]
        degrees = np.concatenate(
            [
                np.bincount(np.append(one.source, one.target), minlength=len(one.ids))
                for one in graph.raw.layers
            ]
        )
        label_infos = [graph.label_infos[info] for info in graph.label_index[rows].tolist()]
        self.nodes = pd.DataFrame(
            {
                "node": graph.nodes[rows],
                "user": self.user_of[rows],
                "id": graph.node_ids.take(rows).to_pylist(),
                "label": [info.label or None for info in label_infos],
                "degree": pd.Series(degrees[graph.accounts])
                .groupby(graph.nodes)
                .sum()[found]
                .to_numpy(),
                "seed_rank": pd.array(columns[0], "Int64"),
                "activation": np.array(columns[1], float),
            }
        )

    def table(self, nodes: pd.DataFrame, columns: list[str]) -> Table:
        """Each row starts with the node's id, its name if the run has names, and its label."""
        names = ["display"] if self.multiplex.has_display else []
        nodes = nodes.assign(
            display=np.array(self.multiplex.display_of(nodes["user"].to_numpy()), object)
        )
        return _table(nodes[["id", *names, "label", *columns]])


def compute_query(db: Database, query: str, run: Row, parameters: Row) -> Table:
    """Read the layers of `run` again, and compute the rows of `query` from them."""
    try:
        with progress.collecting(show=False):  # the run has already given these notices
            graph = read_own_graph(db, spec_of_run(run))
            multiplex = build_multiplex(
                with_changes(graph.raw, json.loads(run["options"]).get("layers", {}))
            )
    except MimError as error:
        raise MimError(
            f"The query {query} needs the layers of run {run['id']}, which can no longer be read. "
            f"{error} The queries seeds, compare-runs and most-reached work without them."
        ) from error
    return COMPUTED_QUERIES[query](_Results(db, run, graph, multiplex), parameters)


def _reach_per_layer(results: _Results, parameters: Row) -> Table:
    graph, rows = results.graph, []
    layer_of = np.searchsorted(graph.raw.offsets, graph.accounts, side="right") - 1
    for index, layer in enumerate(graph.raw.layers):
        nodes = results.nodes[results.nodes["node"].isin(graph.nodes[layer_of == index])]
        if len(nodes) and not layer.holds_untouched:
            reached = float(nodes["activation"].sum())
            rows.append(
                [
                    layer.name,
                    len(nodes),
                    int(nodes["seed_rank"].count()),
                    reached,
                    reached / len(nodes),
                ]
            )
    return Table(["layer", "nodes", "seeds", "reached", "share"], sorted(rows))


def _bridges(results: _Results, parameters: Row) -> Table:
    multiplex, nodes = results.multiplex, results.nodes
    nodes = nodes.assign(
        count=multiplex.layer_counts[nodes["user"]],
        degree=nodes.groupby("user")["degree"].transform("sum"),
    )
    nodes = nodes[nodes["count"] > 1].sort_values(
        ["count", "degree", "id", "label"], ascending=[False, False, True, True]
    )[: parameters["limit"]]
    layers = [sorted(accounts) for accounts in multiplex.accounts_of(nodes["user"].to_numpy())]
    return results.table(
        nodes.assign(layers=pd.Series(layers, nodes.index, object)),
        ["layers", "degree", "seed_rank", "activation"],
    )


def _missed(results: _Results, parameters: Row) -> Table:
    nodes = results.nodes.fillna({"activation": 0.0})
    nodes = nodes[nodes["activation"] < parameters["below"]]
    nodes = nodes.sort_values(["degree", "id", "label"], ascending=[False, True, True])
    return results.table(nodes[: parameters["limit"]], ["degree", "activation"])


def _paths(results: _Results, parameters: Row) -> Table:
    multiplex = results.multiplex
    named = results.nodes["user"][results.nodes["id"] == parameters["user"]].tolist()
    target = named[0] if named else int(multiplex.find_users([parameters["user"]], "the query")[0])
    next_user = _next_users(multiplex, target)
    seeds = results.db.read(
        "MATCH (:MimRun {id: $run})-[seed:MIM_SEED]->() "
        "RETURN DISTINCT seed.rank AS rank, seed.user AS user, seed.display AS display",
        run=results.run["id"],
    )
    routes = []
    for seed, start in zip(
        seeds, multiplex.look_up([seed["user"] for seed in seeds]).tolist(), strict=True
    ):
        route = [start]
        while route[-1] >= 0 and route[-1] != target:
            route.append(int(next_user[route[-1]]))
        if route[-1] == target:
            routes.append((len(route) - 1, seed["rank"], seed, np.array(route)))
    rows = [
        {
            "rank": rank,
            "seed": seed["user"],
            "display": seed["display"],
            "hops": hops,
            "ids": multiplex.ids_of(route[1:]),
            "names": multiplex.display_of(route[1:]),
            "layers": [_layer_of_edge(multiplex, *route[i : i + 2]) for i in range(hops)],
        }
        for hops, rank, seed, route in sorted(routes, key=lambda found: found[:2])[
            : parameters["limit"]
        ]
    ]
    columns = ["rank", "seed", "display", "hops", "ids", "names", "layers"]
    columns = [
        name for name in columns if multiplex.has_display or name not in ("display", "names")
    ]
    return Table(columns, [[row[name] for name in columns] for row in rows])


def _next_users(multiplex: Multiplex, target: int) -> Ints:
    """Each user's next step on a shortest route to `target`; negative where there is none."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    sources = np.concatenate([layer.source for layer in multiplex.layers])
    targets = np.concatenate([layer.target for layer in multiplex.layers])
    backwards = csr_array(
        (np.ones(len(sources)), (targets, sources)), (multiplex.size, multiplex.size)
    )
    return breadth_first_order(backwards, target)[1]


def _layer_of_edge(multiplex: Multiplex, source: int, target: int) -> str:
    return min(
        layer.name
        for layer in multiplex.layers
        if source in layer.source[slice(*np.searchsorted(layer.target, [target, target + 1]))]
    )


def _table(frame: pd.DataFrame) -> Table:
    return Table(
        list(frame.columns), frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    )


COMPUTED_QUERIES: dict[str, Callable[[_Results, Row], Table]] = {
    "bridges": _bridges,
    "missed": _missed,
    "paths": _paths,
    "reach-per-layer": _reach_per_layer,
}
