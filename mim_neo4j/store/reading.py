"""From Neo4j to arrays: a stored multiplex by its name, or a user's own graph by a description."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
from neo4j.exceptions import ClientError

from mim_neo4j.arrays import Floats
from mim_neo4j.errors import MimError
from mim_neo4j.network.graph_spec import GraphSpec
from mim_neo4j.store import checks
from mim_neo4j.store.catalog import whole_head
from mim_neo4j.store.database import Database
from mim_neo4j.store.graph import StoredGraph
from mim_neo4j.store.own_graph import read_own_graph
from mim_neo4j.store.stored import read_stored

__all__ = ["StoredGraph", "read_account_values", "read_graph"]


def read_graph(
    db: Database,
    source: str | GraphSpec,
    wants_thresholds: Callable[[str], bool] = lambda layer: False,
) -> StoredGraph:
    """Read without a lock. If the multiplex is replaced meanwhile, read the new one.

    `wants_thresholds` says for which stored layers to read them, whatever their settings.
    """
    if isinstance(source, GraphSpec):
        return read_own_graph(db, source)
    head = whole_head(db, source)
    while True:
        outcome: StoredGraph | Exception
        try:
            outcome = read_stored(db, source, head, wants_thresholds)
        except (MimError, ClientError) as error:
            outcome = error
        before, head = head, whole_head(db, source)
        if head.label == before.label:
            if isinstance(outcome, Exception):
                raise outcome
            return outcome


def read_account_values(db: Database, graph: StoredGraph, property: str) -> Floats:
    """A numeric node property for each account, NaN where it is absent."""
    ids = pa.concat_arrays([layer.ids for layer in graph.raw.layers])
    values = checks.node_numbers(db, graph.nodes, ids, property)
    if np.isnan(values).all():
        raise checks.unknown_property(db, graph.nodes, property)
    return values
