"""Track which nodes hold a run's results, even if their labels have changed since.

A MimRun keeps the internal ids of those nodes in its property `nodes`. Neo4j reuses the ids of
deleted nodes, so an id counts only while its node has a number under the run's prefix.
"""

import base64
import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Ints
from mim_neo4j.store.database import Database
from mim_neo4j.store.names import DEFAULT_PREFIX, result_properties
from mim_neo4j.store.scanning import distinct_nodes, node_ids


@dataclass(frozen=True, eq=False)
class RunNodes:
    """A run whose results are still on nodes: it is current, or was only partly overwritten."""

    id: str
    name: str
    own: bool  # whether it ran on the user's own graph
    current: bool
    labels: list[str]
    version: object
    nodes: Ints | None  # None for a run that did not record its nodes


def pack_nodes(nodes: Ints) -> str:
    """Encode internal ids as short text: sorted, delta-coded, compressed, and then in base64."""
    steps = np.diff(np.sort(nodes), prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def unpack_nodes(text: str) -> Ints:
    return np.cumsum(np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i8"))


def runs_with_results(db: Database, prefix: str, name: str | None) -> list[RunNodes]:
    """The runs with results under `prefix`, on own graphs or on the stored multiplex `name`."""
    rows = db.read(
        "MATCH (r:MimRun {prefix: $prefix}) WHERE (r.current OR r.nodes IS NOT NULL) "
        "AND (r.graph IS NOT NULL OR r.multiplex = $name) "
        "RETURN r.id AS id, r.multiplex AS name, r.graph IS NOT NULL AS own, r.current AS current, "
        "r.labels AS labels, r.format_version AS version, r.nodes AS nodes",
        prefix=prefix,
        name=name,
    )
    for row in rows:
        row["nodes"] = row["nodes"] and unpack_nodes(row["nodes"])
    return [RunNodes(**row) for row in rows]


def recorded_nodes(runs: Sequence[RunNodes]) -> Ints:
    """The internal ids that any of `runs` has recorded."""
    return distinct_nodes([run.nodes for run in runs if run.nodes is not None])


def held_only_by(db: Database, ids: Collection[str], runs: Sequence[RunNodes], prefix: str) -> Ints:
    """The nodes that hold results of the runs with these `ids`, and of no other run.

    `runs` are all the runs with results under `prefix`.
    """
    going, others = ([run for run in runs if (run.id in ids) == goes] for goes in (True, False))
    nodes = recorded_nodes(going)
    if prefix == DEFAULT_PREFIX and any(run.nodes is None and run.own for run in going):
        # The run recorded no nodes, so we search for its property. That is safe only under the
        # default prefix: under another, the property may be the user's.
        found = node_ids(
            db,
            "MATCH (a) WHERE 0 < a[$key] <= 1 AND none(label IN labels(a) WHERE label IN $taken)",
            key=result_properties(prefix)[1],
            taken=["MimAccount", *(label for run in others if run.current for label in run.labels)],
        )
        nodes = np.union1d(nodes, found)
    return np.setdiff1d(nodes, recorded_nodes(others))
