"""The journal's "switch" action: replace a multiplex's accounts by newly imported ones, or none.

An account's label is MimStaged during its import, MimAccount while it is in use, and MimDiscarded
until it is deleted. So a query for MimAccount never finds unfinished work.
"""

import pyarrow as pa

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.progress import Advance
from mim_neo4j.store import constraints, user_data
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.scanning import ACCOUNTS, EACH_NODE, node_ids

BATCH = 20_000
_REHEARSED = 20
_SHOW = "REMOVE a:MimStaged, a:MimDiscarded SET a:MimAccount"
_DISCARD = "REMOVE a:MimAccount SET a:MimDiscarded"
_IS_HIDDEN = "AND ('MimStaged' IN labels(a) OR 'MimDiscarded' IN labels(a))"


def apply_switch(db: Database, details: Row, table: pa.Table) -> None:
    """Discard the old accounts, and turn the staged ones into accounts.

    `details` has the multiplex's `name`, its new `head` (None for a drop) and `layers`, and the old
    head and layers in `previous`. Its `moves` and `table` say where the user's own data goes. A
    change that was saved in format version 1 may lack `previous` and `moves`.

    Even in batches, old and new accounts are never visible together, and the MimMultiplex node
    exists only while its accounts are complete.
    """
    name, head = details["name"], details["head"]
    new = head["label"] if head else ""
    db.atomically(lambda tx: _withdraw(tx, name))
    old = node_ids(db, f"{ACCOUNTS} WHERE NOT $new IN labels(a)", name=name, new=new)
    staged = node_ids(db, "MATCH (a:MimStaged) WHERE $new IN labels(a)", new=new)
    with progress.task(f"Switching {name}", len(old) + len(staged)) as advance:
        _change(db, name, old, f"AND 'MimAccount' IN labels(a) {_DISCARD}", advance)
        user_data.move(db, details.get("moves", ()), table)
        _change(db, name, staged, f"{_IS_HIDDEN} {_SHOW}", advance)
    _create_head(db, details)


def rehearse_switch(tx: Database, details: Row, table: pa.Table) -> None:
    """Take each kind of step on a few accounts."""
    name, head = details["name"], details["head"]
    if head:
        constraints.check_accounts(tx, name, head["label"])
    some = node_ids(tx, f"{ACCOUNTS} WITH a LIMIT {_REHEARSED}", name=name)
    _withdraw(tx, name)
    for how in (_DISCARD, _SHOW, _DISCARD):
        _change(tx, name, some, f"WITH a {how}", lambda steps: None)
    if head and not len(some):
        tx.write(f"MATCH (a:MimStaged {{multiplex: $name}}) WITH a LIMIT 1 {_SHOW}", name=name)
    user_data.move(tx, details["moves"], table[:: len(table) // _REHEARSED + 1])
    _create_head(tx, details)


def abandon_switch(db: Database, details: Row, table: pa.Table) -> None:
    """Put the old accounts back, with the user's own data. Their runs are gone."""
    name, new = details["name"], details["head"]["label"] if details["head"] else ""
    db.atomically(lambda tx: _withdraw(tx, name))
    shown = node_ids(db, f"{ACCOUNTS} WHERE $new IN labels(a)", name=name, new=new)
    hidden = "MATCH (a:MimDiscarded {multiplex: $name}) WHERE NOT $new IN labels(a)"
    old = node_ids(db, hidden, name=name, new=new)
    with progress.task(f"Restoring {name}", len(shown) + len(old)) as advance:
        _change(db, name, shown, _DISCARD, advance)
        user_data.move(db, details.get("moves", ()), table, back=True)
        _change(db, name, old, f"{_IS_HIDDEN} {_SHOW}", advance)
    _create_head(db, details.get("previous") or {"head": None})


def _create_head(db: Database, details: Row) -> None:
    if details["head"]:
        db.write(
            "CREATE (m:MimMultiplex) SET m = $head, m.created = datetime.realtime() "
            "FOREACH (row IN $layers | CREATE (m)-[:MIM_LAYER]->(layer:MimLayer) SET layer = row)",
            head=details["head"],
            layers=details["layers"],
        )


def delete_hidden(db: Database, name: str) -> None:
    """Delete the staged and the discarded accounts of `name`, and their relationships."""
    nodes = node_ids(db, "MATCH (a:MimStaged|MimDiscarded {multiplex: $name})", name=name)
    step = max(BATCH // 4, 1)
    with progress.task("Deleting", 2 * len(nodes)) as advance:
        # Relationships go in batches of their own, as one hub can have more than fit in memory.
        for start in range(0, len(nodes), step):
            some = nodes[start : start + step].tolist()
            db.write_until_done(
                f"{EACH_NODE} AND a.multiplex = $name {_IS_HIDDEN} WITH a SKIP 0 MATCH (a)-[r]->() "
                "WITH r LIMIT $limit DELETE r RETURN count(*) AS done",
                BATCH,
                nodes=some,
                name=name,
            )
            advance(len(some))
        _change(db, name, nodes, f"{_IS_HIDDEN} DETACH DELETE a", advance)


def _withdraw(tx: Database, name: str) -> None:
    """Delete the head, runs and rankings of `name`, and discard the accounts that are seeds."""
    # The seeds go in the same transaction as their runs, so that no query finds only some.
    tx.write(
        "MATCH (run:MimRun {multiplex: $name}) WHERE run.graph IS NULL "
        "OPTIONAL MATCH (run)-[:MIM_SEED]->(a:MimAccount {multiplex: $name}) "
        f"{_DISCARD} WITH DISTINCT run DETACH DELETE run",
        name=name,
    )
    tx.write("MATCH (r:MimRanking {multiplex: $name, own_graph: false}) DELETE r", name=name)
    tx.write(
        "MATCH (m:MimMultiplex {name: $name}) OPTIONAL MATCH (m)-[:MIM_LAYER]->(layer) "
        "DETACH DELETE m, layer",
        name=name,
    )


def _change(db: Database, name: str, nodes: Ints, how: str, advance: Advance) -> None:
    """Run the Cypher `how` on each of `nodes`, as `a`, that belongs to the multiplex `name`."""
    query = f"{EACH_NODE} AND a.multiplex = $name {how}"

    def change(part: slice) -> None:
        db.write(query, nodes=nodes[part].tolist(), name=name)

    db.in_batches(len(nodes), BATCH, change, advance)
