"""Store a weight on each relationship of a multiplex's layers, under a property of the user's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mim_neo4j import interruptions, progress
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.errors import MimError, counted
from mim_neo4j.network.graph_spec import GraphSpec
from mim_neo4j.network.multiplex import Layer, Multiplex
from mim_neo4j.spelling import command, option
from mim_neo4j.store import journal, scanning
from mim_neo4j.store.database import Database
from mim_neo4j.store.graph import StoredGraph
from mim_neo4j.store.locks import locked
from mim_neo4j.store.names import quoted


@dataclass(frozen=True, eq=False)
class Relationships:
    """The relationships behind one layer."""

    layer: Layer
    type: str
    ids: Ints  # (relationships, 3): the internal ids of each, of its start and of its end
    users: Ints  # (relationships, 2): the users at its start and its end
    taken: int  # how many have the property already


def find_relationships(
    db: Database, graph: StoredGraph, multiplex: Multiplex, key: str, replace: bool
) -> list[Relationships]:
    """List what a write of the property `key` would change, or raise if it must not be made."""
    if key == "weight" and not graph.own:
        raise MimError(
            f"The property 'weight' holds the values that {graph.raw.name!r} was imported with. "
            f"Choose another {option('write_property')}, or store the learned folder with "
            f"{command('import_multiplex')}."
        )
    user_of, offsets, found = multiplex.user_of_account, graph.raw.offsets, []
    for layer, kind in zip(multiplex.layers, _types(graph, multiplex), strict=True):
        index = multiplex.all_layers.index(layer)
        rows = (graph.accounts >= offsets[index]) & (graph.accounts < offsets[index + 1])
        found.append(
            _between(db, layer, kind, graph.nodes[rows], user_of[graph.accounts[rows]], key)
        )
    ids = np.concatenate([each.ids[:, 0] for each in found])
    if len(np.unique(ids)) < len(ids):
        raise MimError(
            "Two layers are made of the same relationships, and one property cannot hold the "
            f"weights of both. Leave out {option('write_property')}, or one of the layers."
        )
    if not replace and (taken := sum(each.taken for each in found)):
        raise MimError(
            f"The property {key!r} is already on {counted(taken, 'relationship')}. Choose another "
            f"{option('write_property')}, or overwrite it with {option('replace', True)}."
        )
    return found


def _types(graph: StoredGraph, multiplex: Multiplex) -> list[str]:
    """Each layer's relationship type."""
    if not isinstance(graph.source, GraphSpec):
        by_name = dict(zip(multiplex.all_layers, graph.relationships or (), strict=True))
        return [by_name[layer] for layer in multiplex.layers]
    types = {raw.name: raw.relationship for raw in multiplex.raw.layers}
    for layer in multiplex.layers:
        if types[layer.name] is None:
            raise MimError(
                f"Layer {layer.name!r} comes from a query, a projection or shared neighbours, so "
                f"it has no relationships to hold weights. Leave out {option('write_property')}, "
                f"and store the learned folder with {command('import_multiplex')}."
            )
    return [str(types[layer.name]) for layer in multiplex.layers]


def _between(
    db: Database, layer: Layer, kind: str, nodes: Ints, users: Ints, key: str
) -> Relationships:
    """The relationships of the type `kind` among `nodes`, which belong to `users`."""
    nodes, first = np.unique(nodes, return_index=True)
    query = (
        f"{scanning.EACH_NODE} WITH a SKIP 0 MATCH (a)-[r:{quoted(kind)}]->(b) RETURN "
        f"collect(id(r)) AS r, collect(id(a)) AS a, collect(id(b)) AS b, "
        f"collect(r.{quoted(key)} IS NOT NULL) AS taken"
    )

    def read(part: slice) -> Ints:
        return np.array(list(db.read(query, nodes=nodes[part].tolist())[0].values()), np.int64).T

    parts = db.in_batches(len(nodes), scanning.BATCH, read)
    rows = np.concatenate([np.empty((0, 4), np.int64), *parts])
    rows = rows[np.isin(rows[:, 2], nodes)]
    ends = users[first][np.searchsorted(nodes, rows[:, 1:3])]
    return Relationships(layer, kind, rows[:, :3], ends, int(rows[:, 3].sum()))


def write_weights(
    db: Database,
    graph: StoredGraph,
    found: list[Relationships],
    weights: Mapping[str, Floats],
    key: str,
    replace: bool,
) -> int:
    """Set `key` on the relationships, and return how many were set.

    `weights` has a number for each edge, by the name of its layer.
    """
    values = [_values(each, weights[each.layer.name]) for each in found]
    total, written = sum(map(len, values)), 0

    def write(through: Database) -> None:
        nonlocal written
        with progress.task("Writing the weights", total) as advance:
            written = sum(
                _set(through, each, numbers, key, replace, advance)
                for each, numbers in zip(found, values, strict=True)
            )

    with locked(db, journal.OWN_GRAPHS if graph.own else graph.raw.name):
        interruptions.set_state(f"Neo4j has all of the weights in {key!r}, or none.")
        if total > journal.MOST_AT_ONCE or not db.try_atomically(write):
            again = f"If it is cut short, run it again with {option('replace', True)}."
            progress.status(f"The write is too large for one transaction. {again}")
            interruptions.set_state(f"Only some weights may be in {key!r}. {again}")
            write(db)
    if taken := sum(each.taken for each in found):
        progress.notice(f"Overwrote {key!r} on {counted(taken, 'relationship')}.")
    if written < total:
        progress.warn(
            f"{counted(total - written, 'relationship')} changed after the graph was read, and got "
            "no weight. Run the command again."
        )
    return written


def _set(
    db: Database,
    found: Relationships,
    values: Floats,
    key: str,
    replace: bool,
    advance: progress.Advance,
) -> int:
    # Neo4j reuses the ids of deleted relationships, so the type and the ends are checked too.
    query = (
        "UNWIND range(0, size($r) - 1) AS i MATCH (a)-[r]->(b) WHERE id(r) = $r[i] "
        "WITH i, a, r, b SKIP 0 WHERE id(a) = $a[i] AND id(b) = $b[i] AND type(r) = $type "
        f"AND ($replace OR r.{quoted(key)} IS NULL) "
        f"SET r.{quoted(key)} = $values[i] RETURN count(r) AS written"
    )

    def write(part: slice) -> int:
        ids = dict(zip("rab", found.ids[part].T.tolist(), strict=True))
        numbers = values[part].tolist()
        return db.write(query, **ids, values=numbers, type=found.type, replace=replace)[0][
            "written"
        ]

    return sum(db.in_batches(len(values), scanning.BATCH, write, advance))


def _values(found: Relationships, weight: Floats) -> Floats:
    """Each relationship's weight. It is 0 for one that is no edge, such as a self-loop."""
    layer, (start, end) = found.layer, found.users.T.astype(np.int64)
    position = scanning.positions(layer.target.astype(np.int64) << 32 | layer.source)
    padded = np.append(weight, 0.0)  # at the position -1
    along, against = padded[position(end << 32 | start)], padded[position(start << 32 | end)]
    if layer.settings.direction != "both":
        return along if layer.settings.direction == "forward" else against
    if (along != against).any():
        progress.warn(
            f"Layer {layer.name!r} is undirected, so each relationship holds the mean of its two "
            "directions' probabilities. The folder keeps them apart."
        )
    return (along + against) / 2
