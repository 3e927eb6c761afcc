"""The step that puts an imported multiplex in the place of the old one, or of none."""

from typing import Any

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.progress import Advance
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.names import quoted
from mim_neo4j.store.scanning import ACCOUNTS, EACH_NODE, node_ids

BATCH = 20_000


def apply_switch(db: Database, details: Row, _table: Any = None) -> None:
    """Take the accounts of `name` out of sight under the label `trash`, and show those of `head`.

    In batches there are never two sets of accounts in sight, nor a MimMultiplex over half of one.
    """
    name, head, trash = details["name"], details["head"], details["trash"]
    new = head["label"] if head else None
    db.atomically(lambda tx: _withdraw(tx, name, trash))
    is_old = "NOT coalesce($new IN labels(a), false)"
    old = node_ids(db, f"{ACCOUNTS} WHERE {is_old}", name=name, new=new)
    staged = node_ids(db, f"MATCH (a:{quoted(new)}) WHERE NOT a:MimAccount") if new else old[:0]
    with progress.task(f"Switching {name}", len(old) + len(staged)) as advance:
        retire = f"AND a.multiplex = $name REMOVE a:MimAccount SET a:{quoted(trash)}"
        _change(db, old, f"AND 'MimAccount' IN labels(a) {retire}", advance, name=name)
        _change(db, staged, "AND $new IN labels(a) SET a:MimAccount", advance, new=new)
    if head:
        db.write(
            "CREATE (m:MimMultiplex) SET m = $head, m.created = datetime.realtime() "
            "FOREACH (row IN $layers | CREATE (m)-[:MIM_LAYER]->(layer:MimLayer) SET layer = row)",
            head=head,
            layers=details["layers"],
        )


def _withdraw(tx: Database, name: str, trash: str) -> None:
    # The seeds go with the runs, so that no query finds a part of them.
    tx.write(
        "MATCH (run:MimRun {multiplex: $name}) WHERE run.graph IS NULL "
        "OPTIONAL MATCH (run)-[:MIM_SEED]->(a:MimAccount {multiplex: $name}) "
        f"REMOVE a:MimAccount SET a:{quoted(trash)} WITH DISTINCT run DETACH DELETE run",
        name=name,
    )
    tx.write(
        "MATCH (m:MimMultiplex {name: $name}) OPTIONAL MATCH (m)-[:MIM_LAYER]->(layer) "
        "DETACH DELETE m, layer",
        name=name,
    )


def delete_labelled(db: Database, label: str) -> None:
    """Delete the nodes that have `label`, and their relationships."""
    nodes = node_ids(db, f"MATCH (a:{quoted(label)})")
    marked = "AND $label IN labels(a)"
    with progress.task("Deleting", 2 * len(nodes)) as advance:
        # Relationships go in batches of their own, as one hub can have more than fit in memory.
        for start in range(0, len(nodes), BATCH // 4):
            some = nodes[start : start + BATCH // 4].tolist()
            db.drain(
                f"{EACH_NODE} {marked} WITH a SKIP 0 MATCH (a)-[r]->() "
                "WITH r LIMIT $limit DELETE r RETURN count(*) AS done",
                BATCH,
                nodes=some,
                label=label,
            )
            advance(len(some))
        _change(db, nodes, f"{marked} DETACH DELETE a", advance, label=label)


def _change(db: Database, nodes: Ints, how: str, advance: Advance, **parameters: Any) -> None:
    def change(part: slice) -> None:
        db.write(f"{EACH_NODE} {how}", nodes=nodes[part].tolist(), **parameters)

    db.in_batches(len(nodes), BATCH, change, advance)
