"""The journal's "results" action: replace the results on the nodes by those of a new run.

Old seed ranks are removed first and new ones are written last. So even when this runs in batches, a
query never sees one run's seeds beside another run's probabilities.
"""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from neo4j.exceptions import Neo4jError

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import counted
from mim_neo4j.progress import Advance
from mim_neo4j.store import constraints
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.names import NO_LABEL, nodes_with, quoted, result_properties
from mim_neo4j.store.parallel import in_parallel
from mim_neo4j.store.result_nodes import unpack_nodes
from mim_neo4j.store.scanning import ACCOUNTS, EACH_NODE, distinct_nodes, node_ids

BATCH = 25_000
_PARALLEL_ABOVE = 50_000  # more rows than this are written in parallel sessions
_REHEARSED = 100
_IN_SCOPE = (
    f"AND ($label IN labels(a) OR ($label = '{NO_LABEL}' AND size(labels(a)) = 0)) "
    "AND ($name IS NULL OR a.multiplex = $name)"
)
# Neo4j may have reused an internal id since it was read, so the node's key is checked too.
_SAME_NODE = (
    f"{EACH_NODE} {_IN_SCOPE} AND ($name IS NULL OR a.layer = $layer) "
    "AND coalesce(toStringOrNull(a[$key]), 0) = coalesce($ids[i], 0)"
)
# Only the import's own accounts have its label. Checking that is enough, and twice as fast.
_SAME_IMPORT = f"{EACH_NODE} AND $marker IN labels(a)"


def apply_results(db: Database, details: Row, table: pa.Table) -> None:
    """Remove old results, and write the run in `details` if there is one.

    The journal stores `details` and `table`, so their keys are part of the stored format.

    `details` has:
    name: the stored multiplex, or None for the user's own graph.
    wipe: pairs of a label and a prefix whose results are removed.
    strays: pairs of a prefix and packed nodes whose results are removed, whatever their labels.
    retire: the ids of the runs that stop being current.
    rests: by run id, the packed nodes on which a retired run's results remain.
    delete: the ids of the runs to delete.
    run: the properties of the new MimRun, or None.
    keys: for each of the run's labels, the property that is checked before a node is written to.
    marker: the import's label if all accounts have it. It is then checked in place of the keys.
    users_digest: the multiplex's new digest, or None if it is unchanged.

    `table` has a row for each node to change, with `node` (its internal id) and `layer` (a position
    in the run's labels). The columns `id` (the key's expected value), `activation`, `rank`, `gain`,
    `user`, `display` and `new_user` are null where they do not apply.

    A change that was saved in format version 1 may lack `strays`, `rests`, `keys` and `display`.
    """
    name, run = details["name"], details["run"]
    db.write(
        "MATCH (r:MimRun) WHERE r.id IN $ids SET r.current = false, r.nodes = $rests[r.id]",
        ids=details["retire"],
        rests=details.get("rests", {}),
    )
    stale = []
    for label, prefix in details["wipe"]:
        rank, activation = result_properties(prefix)
        ranked, reached = _holders_of_each(db, name, label, (rank, activation))
        _remove(db, name, label, rank, ranked)
        stale.append((label, activation, reached))
    for prefix, packed in details.get("strays", ()):
        keys = result_properties(prefix)
        found = distinct_nodes([nodes for _, key, nodes in stale if key == keys[1]])
        _remove_strays(db, keys, np.setdiff1d(unpack_nodes(packed), found))
    written: Ints = np.empty(0, np.int64)
    if run:
        written = write_column(
            db, details, table, "activation", result_properties(run["prefix"])[1]
        )
    for label, activation, nodes in stale:
        _remove(db, name, label, activation, nodes[~np.isin(nodes, written)])
    db.write(
        "MATCH (r:MimRun) WHERE r.id IN $ids DETACH DELETE r",
        ids=[*details["delete"], *([run["id"]] if run else [])],
    )
    if run and not db.try_atomically(lambda tx: _write_seeds(tx, details, table)):
        _write_seeds(db, details, table)


def rehearse_results(tx: Database, details: Row, table: pa.Table) -> None:
    """Take each kind of step on a few nodes, so that a refusal comes before the commit."""
    for label, prefix in details["wipe"]:
        match = nodes_with(label) if details["name"] is None else ACCOUNTS
        for key in map(quoted, result_properties(prefix)):
            tx.write(
                f"{match} WHERE a.{key} IS NOT NULL WITH a LIMIT 1 REMOVE a.{key}",
                name=details["name"],
            )
    if run := details["run"]:
        labels = {*run["labels"], *labels_of_sample(tx, table)}
        constraints.check_properties(tx, result_properties(run["prefix"]), labels)
        table = pa.concat_tables([table[:_REHEARSED], _having(table[_REHEARSED:], "rank")[:1]])
    with progress.collecting(show=False), progress.without_bars():
        apply_results(tx, details | {"wipe": [], "strays": []}, table)


def labels_of_sample(tx: Database, table: pa.Table) -> list[str]:
    """The labels on a few of the table's nodes."""
    sample = table["node"][:: len(table) // _REHEARSED + 1].to_pylist()
    query = f"{EACH_NODE} UNWIND labels(a) AS label RETURN collect(DISTINCT label)"
    return tx.value(query, nodes=sample)


def abandon_results(db: Database, details: Row, table: pa.Table) -> None:
    """Remove both the old results and the half-written new ones. Earlier runs stay on record."""
    written = [details["run"]["id"]] if details["run"] else []
    try:
        apply_results(db, details | {"run": None, "delete": written + details["delete"]}, table)
    except Neo4jError as error:
        progress.warn(
            f"Some result properties stay, as Neo4j refuses to remove them: {error.message}"
        )


def nodes_with_property(
    db: Database, name: str | None, label: str, key: str, condition: str = "true"
) -> Ints:
    """The nodes `a` that have the property `key` and meet a Cypher `condition`.

    It searches the accounts of the stored multiplex `name`, or the nodes of `label` if `name` is
    None.
    """
    match = nodes_with(label) if name is None else ACCOUNTS
    return node_ids(db, f"{match} WHERE a.{quoted(key)} IS NOT NULL AND {condition}", name=name)


def is_number(key: str) -> str:
    """The Cypher condition that the property `key` of the node `a` is a number."""
    return f"coalesce(toFloatOrNull(a.{quoted(key)}) = a.{quoted(key)}, false)"


def holders(db: Database, name: str | None, label: str, key: str) -> Ints:
    """Like `nodes_with_property`, but only the nodes on which it is a number, as results are."""
    return nodes_with_property(db, name, label, key, is_number(key))


def _holders_of_each(db: Database, name: str | None, label: str, keys: Sequence[str]) -> list[Ints]:
    def find(key: str, advance: Advance | None = None) -> Ints:
        return holders(db, name, label, key)

    if db.open_transaction is not None:
        return list(map(find, keys))
    return in_parallel([partial(find, key) for key in keys], lambda steps: None)


def _remove(db: Database, name: str | None, label: str, key: str, nodes: Ints) -> None:
    query = f"{EACH_NODE} {_IN_SCOPE} REMOVE a.{quoted(key)}"

    def remove(part: slice) -> None:
        db.write(query, nodes=nodes[part].tolist(), label=label, name=name)

    with progress.task("Removing old results", len(nodes)) as advance:
        db.in_batches(len(nodes), BATCH, remove, advance)


def _remove_strays(db: Database, keys: Sequence[str], nodes: Ints) -> None:
    """Remove results from nodes that have lost their label.

    Accounts are skipped: results on them belong to a run on a stored multiplex.
    """

    def remove(key: str, part: slice) -> None:
        db.write(
            f"{EACH_NODE} AND NOT 'MimAccount' IN labels(a) AND toFloatOrNull(a.{key}) = a.{key} "
            f"REMOVE a.{key}",
            nodes=nodes[part].tolist(),
        )

    for key in map(quoted, keys):
        db.in_batches(len(nodes), BATCH, partial(remove, key))


def write_column(db: Database, details: Row, table: pa.Table, column: str, key: str) -> Ints:
    """Write `column` to the property `key`, and correct users. Returns the nodes that got it."""
    reached, renamed = _having(table, column), _having(table, "new_user")
    with progress.task("Writing results", len(reached) + len(renamed)) as advance:
        _change(db, details, renamed, "SET a.user = $new_user[i]", ["new_user"], advance)
        how = f"SET a.{quoted(key)} = ${column}[i]"
        written = _change(db, details, reached, how, [column], advance)
    if gone := len(reached) - len(written):
        progress.warn(
            f"Wrote no result to {counted(gone, 'node')} that had been deleted, or given another "
            "id or label, since the graph was read."
        )
    return written


def _write_seeds(db: Database, details: Row, table: pa.Table) -> None:
    """Create the MimRun node, its MIM_SEED relationships and the seed ranks."""
    run = details["run"]
    db.write(
        "CREATE (r:MimRun) SET r = $run, r.current = true, r.created = datetime.realtime()", run=run
    )
    how = (
        f"SET a.{quoted(result_properties(run['prefix'])[0])} = $rank[i] "
        "WITH a, i MATCH (r:MimRun {id: $run}) "
        "CREATE (r)-[:MIM_SEED {rank: $rank[i], user: $user[i], gain: $gain[i], display: "
        "$display[i]}]->(a)"
    )
    seeds = _having(table, "rank")
    if "display" not in seeds.column_names:
        seeds = seeds.append_column("display", pa.nulls(len(seeds)))
    _change(db, details, seeds, how, ["rank", "user", "gain", "display"], None)
    update_users_digest(db, details)


def update_users_digest(db: Database, details: Row) -> None:
    if details["users_digest"]:
        db.write(
            "MATCH (m:MimMultiplex {name: $name}) SET m.users_digest = $digest",
            name=details["name"],
            digest=details["users_digest"],
        )


def _having(table: pa.Table, column: str) -> pa.Table:
    return table.filter(pc.is_valid(table[column]))


def _change(
    db: Database,
    details: Row,
    table: pa.Table,
    how: str,
    columns: Sequence[str],
    advance: Advance | None,
) -> Ints:
    """Run the Cypher clause `how` for each row whose node `a` is still the one that was read.

    The clause finds the row's values of `columns` as `$column[i]`. Returns the changed nodes.
    """
    run, marker = details["run"], details["marker"]

    def change(rows: pa.Table, advance: Advance) -> list[Ints]:
        i = rows["layer"][0].as_py()
        scope = {"label": run["labels"][i], "key": details.get("keys", run["id_properties"])[i]}
        scope |= {
            "layer": details["name"] and run["layers"][i],
            "name": details["name"],
            "run": run["id"],
        }

        def batch(part: slice) -> Ints:
            some = rows[part]
            found = db.write(
                f"{_SAME_IMPORT if marker else _SAME_NODE} {how} RETURN collect(id(a)) AS nodes",
                nodes=_listed(some["node"]),
                ids=[] if marker else _listed(some["id"]),
                marker=marker,
                **{column: _listed(some[column]) for column in columns},
                **scope,
            )
            return np.array(found[0]["nodes"], np.int64)

        return db.in_batches(len(rows), BATCH, batch, advance)

    layers = [table.filter(pc.equal(table["layer"], i)) for i in pc.unique(table["layer"])]
    if db.open_transaction is None and advance and len(table) > _PARALLEL_ABOVE:
        parts = [rows[at : at + BATCH] for rows in layers for at in range(0, len(rows), BATCH)]
        changed = in_parallel([partial(change, part) for part in parts], advance)
    else:
        changed = [change(rows, advance or (lambda steps: None)) for rows in layers]
    return np.concatenate([np.empty(0, np.int64), *chain.from_iterable(changed)])


def _listed(column: pa.ChunkedArray) -> list[Any]:
    return column.to_pylist() if column.null_count else column.to_numpy().tolist()
