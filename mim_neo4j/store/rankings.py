"""Write a ranking's spreads to the nodes, and find or delete its record, a MimRanking node."""

import numpy as np
import pyarrow as pa

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.build_id import build_id
from mim_neo4j.errors import MimError, counted
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.spelling import option
from mim_neo4j.store import catalog, journal, names, recovery
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.graph import StoredGraph
from mim_neo4j.store.result_nodes import pack_nodes, unpack_nodes
from mim_neo4j.store.results import nodes_with_property
from mim_neo4j.store.scanning import distinct_nodes
from mim_neo4j.store.writeback import changed_users, label_properties, node_rows


def find_rankings(db: Database, name: str | None = None) -> list[Row]:
    """The properties of the rankings under `name` (None: all), newest first."""
    rankings = db.value(
        "MATCH (r:MimRanking) WHERE $name IS NULL OR r.multiplex = $name "
        "WITH r ORDER BY r.created DESC RETURN collect(properties(r))",
        name=name,
    )
    for one in rankings:
        names.check_format(one.get("format_version"), f"The ranking of {one.get('multiplex')!r}")
    return rankings


def write_ranking(
    db: Database, graph: StoredGraph, multiplex: Multiplex, influence: Floats, prefix: str
) -> str:
    """Replace the spreads under `prefix`, all or nothing, and return their property's name.

    `influence` has a number for each user. Those with 0 do not get the property.
    """
    name, key = graph.raw.name, journal.OWN_GRAPHS if graph.own else graph.raw.name
    with journal.writing(db, key) as job:
        renamed, digest = np.zeros(len(graph.nodes), bool), None
        if not graph.own:
            renamed, digest = changed_users(db, graph, multiplex)
            catalog.rename_own_runs(db, key)
        elif catalog.exists(db, name):
            name = catalog.own_graph_name(name)
            progress.notice(
                f"{graph.raw.name!r} is a stored multiplex, so this ranking of your own graph is "
                f"kept under the name {name!r}."
            )
        users, columns = node_rows(graph, multiplex, influence > 0, renamed)
        table = pa.table(
            columns | {"influence": pa.array(influence[users], mask=influence[users] == 0)}
        )
        nodes = columns["node"][influence[users] > 0]
        earlier = [
            one for one in find_rankings(db) if (_key_of(one), one["prefix"]) == (key, prefix)
        ]
        new = {
            "id": names.fresh_token(),
            "multiplex": name,
            "own_graph": graph.own,
            "format_version": names.OWN_GRAPH_VERSION if graph.own else names.FORMAT_VERSION,
            "prefix": prefix,
            "made_by": build_id(),
            "nodes": pack_nodes(nodes),
            **label_properties(graph, multiplex),
        }
        if graph.own or prefix != names.DEFAULT_PREFIX:
            _check_unclaimed(db, key, new, _nodes_of(earlier))
        replaced = [one for one in earlier if one["multiplex"] == name]
        overwritten = [
            one for one in earlier if one not in replaced and np.isin(_nodes_of([one]), nodes).any()
        ]
        rests = {one["id"]: np.setdiff1d(_nodes_of([one]), nodes) for one in overwritten}
        details = {
            "name": key or None,
            "about": name,
            "delete": [
                *(one["id"] for one in replaced),
                *(id_ for id_ in rests if not len(rests[id_])),
            ],
            "strays": [(prefix, pack_nodes(_nodes_of(replaced)))],
            "rests": {id_: pack_nodes(rest) for id_, rest in rests.items()},
            "run": new,
            "users_digest": digest,
            "marker": graph.label if graph.labelled else None,
            "keys": [info.key for info in graph.label_infos],
        }
        job.carry_out("influence", details, table, size=max(len(table), len(_nodes_of(replaced))))
    for one in overwritten:
        progress.warn(
            f"This overwrote spreads from the ranking of {one['multiplex']!r}. To keep both, use "
            f"another {option('write_prefix')}."
        )
    return names.influence_property(prefix)


def delete_rankings(db: Database, name: str | None) -> int:
    """Delete the rankings under `name` (None: all) with their spreads, and return how many."""
    recovery.settle(db, None if name is None else [name])
    if name is not None and not catalog.exists(db, name):
        recovery.settle(db, [journal.OWN_GRAPHS], strict=False)
    deleted = 0
    for key in sorted(set(map(_key_of, find_rankings(db, name)))):
        with journal.writing(db, key) as job:
            rankings = [one for one in find_rankings(db, name) if _key_of(one) == key]
            details: Row = {
                "name": key or None,
                "about": name,
                "delete": [one["id"] for one in rankings],
                "strays": [(one["prefix"], one["nodes"]) for one in rankings],
                "rests": {},
                "run": None,
            }
            job.carry_out("influence", details, size=len(_nodes_of(rankings)))
        deleted += len(rankings)
    return deleted


def _key_of(ranking: Row) -> str:
    """The lock key that protects a ranking."""
    return journal.OWN_GRAPHS if ranking["own_graph"] else ranking["multiplex"]


def _nodes_of(rankings: list[Row]) -> Ints:
    return distinct_nodes([unpack_nodes(one["nodes"]) for one in rankings])


def _check_unclaimed(db: Database, key: str, new: Row, ours: Ints) -> None:
    """Raise if a spread would overwrite a property of the user's that has the same name."""
    name = names.influence_property(new["prefix"])
    for label in set(new["labels"]):
        if len(theirs := np.setdiff1d(nodes_with_property(db, key or None, label, name), ours)):
            raise MimError(
                f"The property {name!r} is already on {counted(len(theirs), f'{label} node')}, and "
                f"no ranking wrote it. Choose another {option('write_prefix')}, or remove the "
                "property."
            )
