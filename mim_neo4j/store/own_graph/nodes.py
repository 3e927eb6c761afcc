"""Read the ids and display names of nodes, and the keys by which the write-back recognises them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Ints, Strings
from mim_neo4j.errors import MimError, counted, listing
from mim_neo4j.network.graph_spec import graph_option
from mim_neo4j.store import checks, scanning
from mim_neo4j.store.database import Database
from mim_neo4j.store.graph import LabelInfo
from mim_neo4j.store.names import NO_LABEL, nodes_with
from mim_neo4j.store.own_graph.node_sets import NodeSets
from mim_neo4j.store.own_graph.properties import key_properties

_SAMPLED = 1_000


@dataclass(frozen=True, eq=False)
class Nodes:
    """Nodes that share an id property and a display property. Arrays have an entry per node."""

    nodes: Ints  # internal ids
    ids: Strings
    display: Strings | None
    label_infos: dict[str, LabelInfo]  # by label
    label_index: Ints  # a position in `label_infos`
    keys: Strings  # the node's value of its label's `key` property; null if it has none


def read_nodes(
    db: Database,
    sets: NodeSets,
    nodes: Ints,
    labels: Sequence[str],
    id_property: str | None,
    display: str | None,
) -> Nodes:
    """Read `nodes`, filing each under one of its labels, and if possible under one of `labels`."""
    label_infos, parts = {}, []
    for label, some in _by_label(db, sets, nodes, labels):
        key = id_property or _distinguishing_property(db, some)
        label_infos[label] = LabelInfo(label, id_property, display, key)
        parts.append(_read_columns(db, some, label_infos[label]))
    found, ids, names, keys = zip(*parts, strict=True)
    shown = None if display is None else pa.concat_arrays(names)
    if display is not None and shown is not None and 0 < len(shown) == shown.null_count:
        raise checks.unknown_property(db, nodes, display)
    label_index = np.repeat(np.arange(len(found)), list(map(len, found)))
    return Nodes(
        np.concatenate(found),
        pa.concat_arrays(ids),
        shown,
        label_infos,
        label_index,
        pa.concat_arrays(keys),
    )


def check_ids(sets: NodeSets, groups: Sequence[Nodes], labels: Sequence[str]) -> None:
    """Refuse equal ids within a label, and warn that equal ids under two labels make one user."""
    for group in groups:
        for index, (label, info) in enumerate(group.label_infos.items()):
            if info.id is not None:
                named = label in labels
                within = (
                    np.isin(group.nodes, sets.with_label(label))
                    if named
                    else group.label_index == index
                )
                checks.distinct_ids(_described(label), group.ids.filter(within), info.id)
    if sum(len(group.label_infos) for group in groups) < 2:
        return
    first = np.unique(np.concatenate([group.nodes for group in groups]), return_index=True)[1]
    ids = pa.concat_arrays([group.ids for group in groups]).take(first)
    tally = pc.value_counts(ids)
    shared = tally.field("values").filter(pc.greater(tally.field("counts"), 1))
    if len(shared):
        example = pc.min(shared).as_py()
        under = np.concatenate(
            [np.array(list(group.label_infos), object)[group.label_index] for group in groups]
        )
        progress.warn(
            f"Nodes with equal ids under different labels are joined into one user "
            f"({counted(len(shared), 'such id')}): {example!r} is under "
            f"{listing(sorted(set(under[first][np.asarray(pc.equal(ids, example))])))}. If they "
            f"are not one person, leave out {graph_option('id')}, or join people's nodes with "
            f"{graph_option('link_type')}."
        )


def _by_label(
    db: Database, sets: NodeSets, nodes: Ints, labels: Sequence[str]
) -> Iterator[tuple[str, Ints]]:
    """Partition `nodes` by label: first by each of `labels`, then by the commonest of the rest."""
    for label in labels or _usual_label(db, nodes):
        has_it = np.isin(nodes, sets.with_label(label))
        yield label, nodes[has_it]
        nodes = nodes[~has_it]
    query = f"{scanning.EACH_NODE} RETURN labels(a) AS labels, collect(id(a)) AS nodes"
    rows = scanning.over_nodes(db, nodes, "Reading labels", query, {})
    while rows:
        sizes: dict[str, int] = {}
        for row in rows:
            for label in row["labels"] or [NO_LABEL]:
                sizes[label] = sizes.get(label, 0) + len(row["nodes"])
        commonest = min(sizes, key=lambda label: (-sizes[label], label))
        having = [commonest in (row["labels"] or [NO_LABEL]) for row in rows]
        yield (
            commonest,
            np.concatenate([r["nodes"] for r, has in zip(rows, having, strict=True) if has]),
        )
        rows = [row for row, has in zip(rows, having, strict=True) if not has]


def _usual_label(db: Database, nodes: Ints) -> list[str]:
    """A list of at most one label that most of `nodes` have.

    It is returned only if scanning that label is quicker than asking each node for its labels.
    """
    if len(nodes) <= scanning.BATCH:
        return []
    sample = nodes[:: len(nodes) // _SAMPLED + 1].tolist()
    rows = db.read(
        f"{scanning.EACH_NODE} UNWIND labels(a) AS label WITH label, count(*) AS found "
        "WHERE 2 * found > size($nodes) RETURN label ORDER BY found DESC, label LIMIT 1",
        nodes=sample,
    )
    return [
        row["label"]
        for row in rows
        if db.value(f"{nodes_with(row['label'])} RETURN count(a)") <= 2 * len(nodes)
    ]


def _distinguishing_property(db: Database, nodes: Ints) -> str | None:
    """The property that best tells `nodes` apart, judged from a sample.

    The write-back checks it, because a new node can get the element id of a deleted one.
    """
    sample = nodes[:: len(nodes) // _SAMPLED + 1].tolist()
    return next(
        (found.name for found in key_properties(db, scanning.EACH_NODE, nodes=sample)), None
    )


def _read_columns(
    db: Database, nodes: Ints, info: LabelInfo
) -> tuple[Ints, Strings, Strings, Strings]:
    """The nodes that still exist, with their ids, their names and their keys."""
    wanted = {"key": "toStringOrNull(a[$key])"}
    if info.id is None:
        wanted["id"] = "elementId(a)"
    if info.display is not None:
        wanted["display"] = "toStringOrNull(a[$display])"
    nodes, columns = scanning.node_columns(
        db, nodes, list(wanted.values()), key=info.key, display=info.display
    )
    values = dict(zip(wanted, columns, strict=True))
    if info.id is not None and None in values["key"]:
        if info.id not in scanning.property_keys(db, nodes) and not any(values["key"]):
            error = checks.unknown_property(db, nodes, info.id)
            raise MimError(
                f"{_described(info.label)}: {error} Or leave out {graph_option('id')}, to use "
                "element ids."
            )
        checks.present_ids(db, _described(info.label), nodes, values["key"], info.id)
    texts = {name: pa.array(column, pa.large_string()) for name, column in values.items()}
    return nodes, texts.get("id", texts["key"]), texts.get("display"), texts["key"]


def _described(label: str) -> str:
    return "The set of nodes without a label" if label == NO_LABEL else f"The label {label!r}"
