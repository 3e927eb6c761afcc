"""The journal's "influence" action: replace the spreads on the nodes by those of a new ranking."""

import numpy as np
import pyarrow as pa
from neo4j.exceptions import Neo4jError

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.store import constraints
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.names import influence_property, quoted
from mim_neo4j.store.result_nodes import pack_nodes, unpack_nodes
from mim_neo4j.store.results import BATCH, labels_of_sample, update_users_digest, write_column
from mim_neo4j.store.scanning import EACH_NODE

_REHEARSED = 100


def apply_influence(db: Database, details: Row, table: pa.Table) -> None:
    """Remove old spreads, and write the ranking in `details` if there is one.

    The journal stores `details` and `table`, so their keys are part of the stored format. `name`,
    `marker`, `keys` and `users_digest` are as for `apply_results`, and so are the table's columns,
    with `influence` for its results. `details` also has:

    delete: the ids of the MimRanking nodes to delete.
    strays: pairs of a prefix and the packed nodes that hold those rankings' spreads.
    rests: by id, the packed nodes that are left to rankings which are partly overwritten.
    run: the properties of the new MimRanking, or None.

    The MimRanking node is created last, so the library's query never sees half of a ranking.
    """
    new = details["run"]
    db.write(
        "MATCH (r:MimRanking) WHERE r.id IN $ids DELETE r",
        ids=[*details["delete"], *([new["id"]] if new else [])],
    )
    db.write(
        "MATCH (r:MimRanking) WHERE r.id IN keys($rests) SET r.nodes = $rests[r.id]",
        rests=details["rests"],
    )
    written: Ints = np.empty(0, np.int64)
    if new:
        written = write_column(db, details, table, "influence", influence_property(new["prefix"]))
    for prefix, packed in details["strays"]:
        _remove(db, details["name"], prefix, np.setdiff1d(unpack_nodes(packed), written))
    if new:
        update_users_digest(db, details)
        db.write("CREATE (r:MimRanking) SET r = $new, r.created = datetime.realtime()", new=new)


def rehearse_influence(tx: Database, details: Row, table: pa.Table) -> None:
    """Take each kind of step on a few nodes, so that a refusal comes before the commit."""
    if new := details["run"]:
        labels = {*new["labels"], *labels_of_sample(tx, table)}
        constraints.check_properties(tx, [influence_property(new["prefix"])], labels)
    strays = [
        (prefix, pack_nodes(unpack_nodes(nodes)[:_REHEARSED]))
        for prefix, nodes in details["strays"]
    ]
    with progress.collecting(show=False), progress.without_bars():
        apply_influence(tx, details | {"strays": strays}, table[:_REHEARSED])


def abandon_influence(db: Database, details: Row, table: pa.Table) -> None:
    """Remove both the old spreads and the half-written new ones."""
    if new := details["run"]:
        details = details | {
            "run": None,
            "delete": [*details["delete"], new["id"]],
            "strays": [*details["strays"], (new["prefix"], new["nodes"])],
        }
    try:
        apply_influence(db, details, table)
    except Neo4jError as error:
        progress.warn(
            f"Some spreads stay on the nodes, as Neo4j refuses to remove them: {error.message}"
        )


def _remove(db: Database, name: str | None, prefix: str, nodes: Ints) -> None:
    """Neo4j reuses the ids of deleted nodes, so a node must still be in scope and hold a number."""
    key = quoted(influence_property(prefix))
    scope = "NOT 'MimAccount' IN labels(a)" if name is None else "a.multiplex = $name"
    query = f"{EACH_NODE} AND {scope} AND toFloatOrNull(a.{key}) = a.{key} REMOVE a.{key}"
    with progress.task("Removing old results", len(nodes)) as advance:
        db.in_batches(
            len(nodes),
            BATCH,
            lambda part: db.write(query, nodes=nodes[part].tolist(), name=name),
            advance,
        )
