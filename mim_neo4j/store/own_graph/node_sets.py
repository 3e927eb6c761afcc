"""Which nodes a layer may use: those with its labels that meet its condition."""

from functools import cache

import numpy as np
from neo4j.exceptions import ClientError

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError, counted, listing
from mim_neo4j.network.graph_spec import GraphLayerSpec, graph_option
from mim_neo4j.store import scanning
from mim_neo4j.store.database import Database
from mim_neo4j.store.failures import is_query_fault
from mim_neo4j.store.names import nodes_with
from mim_neo4j.store.read_only import side_effect

# SKIP 0 makes the planner find the nodes first, whatever the condition asks of them.
_FILTER_QUERY = "{each} WITH a AS n SKIP 0 WHERE (\n{condition}\n) RETURN collect(id(n)) AS nodes"


class NodeSets:
    """Sets of nodes as sorted internal ids. Each is read once, however many layers use it."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self.with_label = cache(lambda label: scanning.node_ids(db, nodes_with(label)))
        self._selected = cache(self._select)

    def of(self, layer: GraphLayerSpec) -> Ints:
        """The nodes with any of the layer's labels that meet its condition."""
        return self._selected(tuple(sorted(set(layer.labels))), layer.where)

    def meeting(self, condition: str | None, nodes: Ints, whose: str) -> Ints:
        """Those of `nodes` that meet a condition. `whose` describes them in a notice."""
        if condition is None or not len(nodes):
            return nodes
        query = _FILTER_QUERY.format(each=scanning.EACH_NODE, condition=condition)
        try:
            if reason := side_effect(self._db, query, {"nodes": []})[0]:
                raise MimError(
                    f"{graph_option('where')} may only read, so {condition!r} was not run: "
                    f"{reason}."
                )
            parts = scanning.over_nodes(self._db, nodes, "Filtering nodes", query, {})
        except ClientError as error:
            if not is_query_fault(error):
                raise
            cause = str(error.message).partition(" (line ")[0].rstrip(".")
            raise MimError(
                f"Neo4j cannot use {condition!r} for {graph_option('where')}: {cause}. Write a "
                "Cypher condition on a node called n, such as n.country = 'DE'."
            ) from error
        kept = np.sort(np.array([node for part in parts for node in part["nodes"]], np.int64))
        if not len(kept):
            keys = listing(scanning.property_keys(self._db, nodes)) or "none"
            raise MimError(
                f"None of the {counted(len(nodes), 'node')} {whose} meets the condition "
                f"{condition!r}. Correct {graph_option('where')}; their properties are {keys}."
            )
        progress.notice(
            f"The condition {condition} keeps {len(kept):,} of the {counted(len(nodes), 'node')} "
            f"{whose}."
        )
        return kept

    def _select(self, labels: tuple[str, ...], condition: str | None) -> Ints:
        nodes = scanning.distinct_nodes([self.with_label(label) for label in labels])
        return self.meeting(condition, nodes, with_labels(labels))


def with_labels(labels: tuple[str, ...], word: str = "with") -> str:
    """For a message: `with the label 'Person'`."""
    return f"{word} {'any of the labels' if labels[1:] else 'the label'} {listing(labels)}"
