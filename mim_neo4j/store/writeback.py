"""Write a run back: seed ranks and activation probabilities on the nodes, and its record."""

import json
import re

import numpy as np
import pyarrow as pa

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.errors import MimError, counted
from mim_neo4j.network.graph_spec import GraphSpec
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.spelling import command, option
from mim_neo4j.store import catalog, journal, names, scanning
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.graph import StoredGraph, users_digest
from mim_neo4j.store.result_nodes import (
    RunNodes,
    held_only_by,
    pack_nodes,
    recorded_nodes,
    runs_with_results,
)
from mim_neo4j.store.results import holders, is_number, nodes_with_property
from mim_neo4j.store.runs import RunRecord, count_in_scope, spec_text


def check_prefix(prefix: str) -> None:
    """Allow only prefixes that make property keys which Cypher takes without quotes."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", prefix):
        raise MimError(
            f"The write prefix {prefix!r} must start with a letter and have at most 64 letters, "
            "digits and underscores, such as spring_."
        )


def write_run(
    db: Database,
    graph: StoredGraph,
    multiplex: Multiplex,
    record: RunRecord,
    seeds: Ints,
    activation: Floats,
    *,
    prefix: str = names.DEFAULT_PREFIX,
) -> str:
    """Replace the results under `prefix`, all or nothing, and return the new run's id.

    `seeds` are user numbers in rank order; `activation` has a probability for each user.
    """
    check_prefix(prefix)
    run = _run_properties(graph, multiplex, record, len(seeds), prefix)
    key = journal.OWN_GRAPHS if graph.own else graph.raw.name
    with journal.writing(db, key) as job:
        renamed, digest = np.zeros(len(graph.nodes), bool), None
        if not graph.own:
            renamed, digest = changed_users(db, graph, multiplex)
            catalog.rename_own_runs(db, key)
        elif catalog.exists(db, run["multiplex"]):
            run["multiplex"] = catalog.own_graph_name(run["multiplex"])
            progress.notice(
                f"{graph.raw.name!r} is a stored multiplex, so this run on your own graph is kept "
                f"under the name {run['multiplex']!r}."
            )
        runs = runs_with_results(db, prefix, key or None)
        # A run replaces earlier runs of its own name entirely. It overwrites the results of other
        # names only on the nodes of its own labels.
        replaced = [old for old in runs if (old.own, old.name) == (graph.own, run["multiplex"])]
        rests = _remaining_nodes(db, key, run, [old for old in runs if old not in replaced])
        for old in runs:
            if old in replaced or old.id in rests:
                names.check_format(old.version, f"Run {old.id} of {old.name!r}")
        labels = {
            *run["labels"],
            *(label for old in replaced if old.current for label in old.labels),
        }
        if graph.own or prefix != names.DEFAULT_PREFIX:
            _check_unclaimed(db, key, set(run["labels"]), prefix, runs)
        table = _rows(graph, multiplex, record, seeds, activation, renamed)
        run["nodes"] = pack_nodes(table["node"].filter(table["activation"].is_valid()).to_numpy())
        strays = held_only_by(db, [old.id for old in replaced], runs, prefix)
        details = {
            "name": key or None,
            "about": run["multiplex"],
            "wipe": [(label, prefix) for label in sorted(labels)],
            "strays": [(prefix, pack_nodes(strays))],
            "retire": [*(old.id for old in replaced), *rests],
            "rests": {id_: pack_nodes(rest) for id_, rest in rests.items() if len(rest)},
            "delete": [],
            "run": run,
            "users_digest": digest,
            "marker": graph.label if graph.labelled else None,
            "keys": [info.key for info in graph.label_infos],
        }
        size = count_in_scope(db, key, labels) if graph.own else len(graph.nodes)
        job.carry_out("results", details, table, size=size)
    for old in runs:
        if old.current and len(rests.get(old.id, ())):
            progress.warn(
                f"This overwrote part of the results of {old.name!r}. They stay on "
                f"{counted(len(rests[old.id]), 'other node')} until {command('clear', old.name)} "
                f"removes them. To keep the results of both, use another {option('write_prefix')}."
            )
    return run["id"]


def _run_properties(
    graph: StoredGraph, multiplex: Multiplex, record: RunRecord, k: int, prefix: str
) -> Row:
    run_id, source, result = names.fresh_token(), graph.source, record.result
    spread = result.get("spread") or {}
    layers = multiplex.layers if graph.own else multiplex.all_layers
    return {
        "id": run_id,
        "multiplex": graph.raw.name,
        "format_version": names.OWN_GRAPH_VERSION if graph.own else names.FORMAT_VERSION,
        "prefix": prefix,
        "made_by": record.made_by,
        "algorithm": result.get("algorithm"),
        "k": k,
        "spread": spread.get("mean"),
        "standard_error": spread.get("standard_error"),
        "fingerprint": record.fingerprint,
        "options": json.dumps(record.options),
        "result": json.dumps({**result, "run": run_id}),
        "graph": spec_text(source) if isinstance(source, GraphSpec) else None,
        "link_type": source.links if isinstance(source, GraphSpec) else names.SAME_USER,
        "directions": [layer.settings.direction for layer in layers],
        "relationships": graph.relationships and list(graph.relationships),
        **label_properties(graph, multiplex),
    }


def label_properties(graph: StoredGraph, multiplex: Multiplex) -> Row:
    """What a record must say for its nodes to be found and named."""
    layers = multiplex.layers if graph.own else multiplex.all_layers
    displays = [info.display or "" for info in graph.label_infos]
    return {
        "layers": [layer.name for layer in layers],
        "labels": [info.label for info in graph.label_infos],
        # A list in a property cannot hold null.
        "id_properties": [info.id or "" for info in graph.label_infos],
        "display_properties": displays if any(displays) else None,
    }


def changed_users(
    db: Database, graph: StoredGraph, multiplex: Multiplex
) -> tuple[Mask, str | None]:
    """Find the accounts whose `user` property is out of date, because links were edited.

    Returns a mask over the accounts and the new users digest, or None if the digest is unchanged.
    """
    head = catalog.find_head(db, graph.raw.name)
    if head is None or head.label != graph.label:
        raise MimError(
            f"{graph.raw.name!r} was replaced or dropped after it was read, so the results were "
            "not written. Run the command again."
        )
    digest = users_digest(multiplex, graph.nodes)
    if digest == head.properties.get("users_digest"):
        return np.zeros(len(graph.nodes), bool), None
    found, (users,) = scanning.node_columns(db, graph.nodes, ["a.user"])
    rows = scanning.positions(found)(graph.nodes).tolist()
    right = multiplex.ids_of(multiplex.user_of_account)
    wrong = [row >= 0 and users[row] != user for row, user in zip(rows, right, strict=True)]
    return np.array(wrong, bool), digest


def _remaining_nodes(db: Database, key: str, run: Row, others: list[RunNodes]) -> dict[str, Ints]:
    """By run id, the nodes that keep their results, for each of `others` that `run` overwrites."""

    def held(name: str | None, labels: list[str]) -> Ints:
        activation = names.result_properties(run["prefix"])[1]
        return scanning.distinct_nodes([holders(db, name, one, activation) for one in set(labels)])

    ours = held(key or None, run["labels"]) if others else np.empty(0, np.int64)
    rests = {}
    for old in others:
        meets = old.current and not key and _share_a_node(db, set(run["labels"]), set(old.labels))
        theirs = held(None, old.labels) if old.nodes is None else old.nodes
        if meets or np.isin(theirs, ours).any():
            rests[old.id] = np.setdiff1d(theirs, ours)
    return rests


def _share_a_node(db: Database, first: set[str], second: set[str]) -> bool:
    """Whether some node has a label from each of the two sets."""
    return bool(first & second) or any(
        db.value(f"RETURN EXISTS {{ MATCH (:{names.quoted(one)}:{names.quoted(other)}) }}")
        for one in first
        for other in second
        if names.NO_LABEL not in (one, other)
    )


def _check_unclaimed(
    db: Database, key: str, labels: set[str], prefix: str, runs: list[RunNodes]
) -> None:
    """Raise if a result would overwrite a property of the user's that has the same name."""
    claimed = {
        label for run in runs if run.current and run.own != bool(key) for label in run.labels
    }
    for label in labels:
        for name in names.result_properties(prefix):
            if label in claimed:  # a run has written here, so any number counts as a result
                theirs = nodes_with_property(db, key or None, label, name, f"NOT {is_number(name)}")
            else:
                theirs = nodes_with_property(db, key or None, label, name)
                theirs = np.setdiff1d(theirs, recorded_nodes(runs))
                for other in claimed:
                    theirs = np.setdiff1d(theirs, holders(db, key or None, other, name))
            if len(theirs):
                raise MimError(
                    f"The property {name!r} is already on {counted(len(theirs), f'{label} node')}, "
                    f"and no run on that label wrote it. Choose another {option('write_prefix')}, "
                    "or remove the property."
                )


def _rows(
    graph: StoredGraph,
    multiplex: Multiplex,
    record: RunRecord,
    seeds: Ints,
    activation: Floats,
    renamed: Mask,
) -> pa.Table:
    """A row for each node to change, in the columns that `apply_results` takes."""
    rank_of = np.zeros(multiplex.size, np.int64)
    rank_of[seeds] = np.arange(1, len(seeds) + 1)
    gain_of = np.full(len(seeds) + 1, np.nan)
    for seed in record.result.get("seeds", ()):
        gain_of[seed["rank"]] = seed.get("gain")
    users, columns = node_rows(graph, multiplex, (activation > 0) | (rank_of > 0), renamed)
    rank = rank_of[users]
    chance = np.where(rank > 0, 1.0, activation[users].astype(float))
    return pa.table(
        {
            **columns,
            "activation": pa.array(chance, mask=~(chance > 0)),
            "rank": pa.array(rank, mask=rank == 0),
            "gain": pa.array(gain_of[rank], from_pandas=True),
            "user": multiplex.user_ids.take(pa.array(users, mask=rank == 0)),
            "display": pa.array([None, *multiplex.display_of(seeds)], pa.large_string()).take(rank),
        }
    )


def node_rows(
    graph: StoredGraph, multiplex: Multiplex, has_result: Mask, renamed: Mask
) -> tuple[Ints, Row]:
    """For each node to change: its user, and the columns that find it and correct its `user`."""
    user_of = multiplex.user_of_account[graph.accounts]
    # In a user's own graph one node can be an account of several layers.
    rows = np.unique(graph.nodes, return_index=True)[1]
    rows = rows[has_result[user_of[rows]] | renamed[rows]]
    return user_of[rows], {
        "node": graph.nodes[rows],
        "layer": graph.label_index[rows],
        "id": pa.nulls(len(rows)) if graph.labelled else graph.keys.take(rows),
        "new_user": multiplex.user_ids.take(pa.array(user_of[rows], mask=~renamed[rows])),
    }
