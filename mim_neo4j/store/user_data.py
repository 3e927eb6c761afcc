"""The user's own labels, properties and relationships on a stored multiplex's accounts.

A replacement moves them to the new accounts that have the same layer and id.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.errors import counted
from mim_neo4j.store import names
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.scanning import ACCOUNTS, EACH_NODE, node_ids, over_nodes

_BATCH = 5_000
_COLUMNS = ("group", "a", "b", "new_a", "new_b")
_END = "{{node: id({0}), layer: {0}.layer, id: {0}.id, inside: {1}}}"
_B_INSIDE = "coalesce('MimAccount' IN labels(b) AND b.multiplex = $name, false)"


@dataclass(frozen=True)
class UserData:
    """The user's own data on one stored multiplex.

    In a row, `a` and `b` describe nodes: each has `node` (the internal id), `layer`, `id` and
    `inside` (whether it is an account of this multiplex).
    """

    accounts: list[Row]  # each has `a`, `labels` and `keys`
    relationships: list[Row]  # each has `a`, `b` and `type`
    annotated: int  # how many edges and links carry properties of the user's

    def describe(self) -> str:
        """A phrase for a message, or an empty string if there is no such data."""
        return _described(len(self.relationships), len(self.accounts), self.annotated)


@dataclass(frozen=True)
class Moves:
    """Where the user's own data goes when a multiplex is replaced."""

    groups: list[Row]  # each is moved by one query: a relationship `type`, or `labels` and `keys`
    table: pa.Table  # a row for each move: its group, its old nodes and its new nodes
    lost: str  # describes the data that cannot be moved; empty if all of it can


def find_user_data(db: Database, name: str, head: Row, layers: Sequence[Row]) -> UserData:
    """Find what the user has added to the accounts of the stored multiplex `name`.

    `head` and `layers` are the properties of its MimMultiplex node and of its MimLayer nodes.
    """
    nodes = node_ids(db, ACCOUNTS, name=name)
    prefixes = db.value("MATCH (r:MimRun) RETURN collect(DISTINCT r.prefix)")
    ours = ["multiplex", "layer", "id", "user", *head.get("columns", ())]
    ours += [key for p in (names.DEFAULT_PREFIX, *prefixes) for key in names.result_properties(p)]
    ranked = db.value("MATCH (r:MimRanking {multiplex: $name}) RETURN collect(r.prefix)", name=name)
    ours += map(names.influence_property, ranked)
    parameters = {
        "name": name,
        "keys": ours + ["display"] * ("display" in head),
        "thresholded": [layer["name"] for layer in layers if layer.get("has_thresholds")],
        "labels": ["MimAccount", head.get("label", "")],
        "types": [names.SAME_USER, *(layer["relationship"] for layer in layers)],
    }
    a, b = _END.format("a", "true"), _END.format("b", "inside")

    def rows(query: str) -> list[Row]:
        return over_nodes(
            db, nodes, "Looking for your own data", f"{EACH_NODE} {query}", parameters
        )

    accounts = rows(
        "WITH a, [label IN labels(a) WHERE NOT label IN $labels] AS labels, [key IN keys(a) WHERE "
        "NOT (key IN $keys OR (key = 'threshold' AND a.layer IN $thresholded))] AS keys "
        f"WHERE size(labels) + size(keys) > 0 RETURN {a} AS a, labels, keys"
    )
    leaving = rows(
        f"WITH a SKIP 0 MATCH (a)-[r]->(b) WITH a, r, b, {_B_INSIDE} AS inside "
        "WITH a, r, b, inside, inside AND type(r) IN $types AS ours "
        "WHERE NOT ours OR any(key IN keys(r) WHERE key <> 'weight') "
        f"RETURN {a} AS a, {b} AS b, type(r) AS type, ours"
    )
    arriving = rows(
        f"WITH a SKIP 0 MATCH (a)<-[r]-(b) WITH a, r, b, {_B_INSIDE} AS inside "
        "WHERE NOT inside AND NOT (type(r) = 'MIM_SEED' AND b.graph IS NULL) "
        f"RETURN {b} AS a, {a} AS b, type(r) AS type"
    )
    theirs = [row for row in leaving if not row["ours"]]
    return UserData(accounts, theirs + arriving, len(leaving) - len(theirs))


def plan_moves(
    user_data: UserData,
    successor: Callable[[Any, Any], int | None],
    types: Collection[str],
    filled: Callable[[str], Collection[str]],
) -> Moves:
    """Match the user's own data to the accounts of the new multiplex.

    `successor(layer, id)` gives the new account's internal id, or None if there is none. `types`
    are the new layers' relationship types. `filled(layer)` gives the properties that the import
    itself sets on that layer's accounts.
    """
    groups: dict[Any, int] = {}
    rows: set[tuple[int, ...]] = set()
    lost = Counter[str]()

    def add(group: Any, a: Row, b: Row) -> bool:
        new_a, new_b = (
            successor(end["layer"], end["id"]) if end["inside"] else end["node"] for end in (a, b)
        )
        if new_a is None or new_b is None:
            return False
        rows.add((groups.setdefault(group, len(groups)), a["node"], b["node"], new_a, new_b))
        return True

    for row in user_data.accounts:
        labels, keys = (tuple(sorted(filter(names.can_quote, row[k]))) for k in ("labels", "keys"))
        keys = tuple(key for key in keys if key not in filled(row["a"]["layer"]))
        whole = len(labels + keys) == len(row["labels"] + row["keys"])
        lost["accounts"] += not (add((None, labels, keys), row["a"], row["a"]) and whole)
    for row in user_data.relationships:
        kind = row["type"]
        # Such a relationship would be mistaken for an edge or a link of the new multiplex.
        clashes = kind == names.SAME_USER or (kind in types and row["a"]["inside"])
        movable = names.can_quote(kind) and not clashes
        lost["relationships"] += not (movable and add((kind, (), ()), row["a"], row["b"]))
    columns = list(zip(*sorted(rows), strict=True)) or [()] * len(_COLUMNS)
    return Moves(
        [{"type": kind, "labels": labels, "keys": keys} for kind, labels, keys in groups],
        pa.table([pa.array(column, pa.int64()) for column in columns], names=list(_COLUMNS)),
        _described(lost["relationships"], lost["accounts"], user_data.annotated),
    )


def move(db: Database, groups: Sequence[Row], table: pa.Table, *, back: bool = False) -> None:
    """Move the user's own data to the new accounts, or with `back`, to the old ones.

    A move, unlike a copy, is safe to repeat and does not break the user's uniqueness constraints.
    """
    keys = ("new_a", "new_b", "a", "b") if back else _COLUMNS[1:]

    def batch(query: str, rows: pa.Table, part: slice) -> None:
        ends = (rows[key][part].to_pylist() for key in keys)
        db.write(query, rows=[list(row) for row in zip(*ends, strict=True)])

    for number, group in enumerate(groups):
        rows = table.filter(pc.equal(table["group"], number))
        db.in_batches(len(rows), _BATCH, partial(batch, _query(group), rows))


def _query(group: Row) -> str:
    start = "UNWIND $rows AS row MATCH (a) WHERE id(a) = row[0] MATCH (c) WHERE id(c) = row[2] "
    if group["type"] is not None:
        kind = names.quoted(group["type"])
        return (
            f"{start} MATCH (b) WHERE id(b) = row[1] MATCH (d) WHERE id(d) = row[3] "
            f"WITH a, b, c, d SKIP 0 MATCH (a)-[old:{kind}]->(b) "
            "WITH c, d, old, properties(old) AS kept DELETE old "
            f"CREATE (c)-[new:{kind}]->(d) SET new = kept"
        )
    labels, keys = (list(map(names.quoted, group[part])) for part in ("labels", "keys"))
    steps = [f"SET c.{key} = coalesce(a.{key}, c.{key})" for key in keys]
    steps += [f"REMOVE a:{label} SET c:{label}" for label in labels]
    return start + (" ".join(steps) or "RETURN count(*)")


def _described(relationships: int, accounts: int, annotated: int) -> str:
    parts = {
        f"{counted(relationships, 'relationship')} of your own": relationships,
        f"your own properties or labels on {counted(accounts, 'account')}": accounts,
        f"your own properties on {counted(annotated, 'edge')}": annotated,
    }
    return " and ".join(text for text, number in parts.items() if number)
