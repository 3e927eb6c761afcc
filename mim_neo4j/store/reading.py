"""Read a multiplex from Neo4j into arrays, either a stored one or the user's own graph."""

from collections.abc import Callable

import numpy as np
from neo4j.exceptions import ClientError

from mim_neo4j.arrays import Floats
from mim_neo4j.errors import MimError
from mim_neo4j.network.graph_spec import GraphSpec
from mim_neo4j.store import checks
from mim_neo4j.store.catalog import settled_head
from mim_neo4j.store.database import Database
from mim_neo4j.store.graph import StoredGraph
from mim_neo4j.store.own_graph.reading import read_own_graph
from mim_neo4j.store.stored import read_stored

__all__ = ["StoredGraph", "read_account_values", "read_graph"]


def read_graph(
    db: Database,
    source: str | GraphSpec,
    wants_thresholds: Callable[[str], bool] = lambda layer: False,
    display: str | None = None,
) -> StoredGraph:
    """Read a stored multiplex by its name, or the user's own graph by its description.

    No lock is taken. If a stored multiplex is replaced during the read, the new one is read.

    The last two arguments apply to stored multiplexes. `wants_thresholds(layer)` says whether to
    read a layer's thresholds even if its stored settings do not use them. `display` is the account
    property that holds display names.
    """
    if isinstance(source, GraphSpec):
        return read_own_graph(db, source)
    head = settled_head(db, source)
    while True:
        outcome: StoredGraph | Exception
        try:
            outcome = read_stored(db, source, head, wants_thresholds, display)
        except (MimError, ClientError) as error:
            outcome = error
        before, head = head, settled_head(db, source)
        if head.label == before.label:
            if isinstance(outcome, Exception):
                raise outcome
            return outcome


def read_account_values(db: Database, graph: StoredGraph, property: str) -> Floats:
    """A numeric node property for each account, NaN where it is absent."""
    by_node = checks.node_numbers(db, graph.nodes, graph.node_ids, property)
    if np.isnan(by_node).all():
        raise checks.unknown_property(db, graph.nodes, property)
    values = np.full(graph.raw.offsets[-1], np.nan)
    np.fmax.at(values, graph.accounts, by_node)
    return values
