"""A multiplex as it was read from Neo4j, with what it takes to find its nodes again."""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np
import pyarrow.compute as pc

from mim_neo4j.arrays import Ints, Strings
from mim_neo4j.network.graph_spec import GraphSpec
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.raw import RawMultiplex


@dataclass(frozen=True)
class Place:
    """Where some of a multiplex's nodes lie in the database, and the properties that name them."""

    label: str
    id: str | None  # None for element ids
    display: str | None
    key: str | None  # checked before a write, to tell a node from a later one with its internal id


@dataclass(frozen=True, eq=False)
class StoredGraph:
    """Its arrays have a row for each node of each account.

    In a stored multiplex, row i is account i, and each layer has a place of its own. In a user's
    graph one node can be an account of several layers, and nodes with equal ids one account.
    """

    raw: RawMultiplex
    source: str | GraphSpec
    nodes: Ints  # internal ids, which Neo4j reuses once a node is deleted
    accounts: Ints
    node_ids: Strings  # the id that the node itself has
    places: tuple[Place, ...]
    place_of: Ints
    keys: Strings  # the value of the place's `key`
    relationships: tuple[str, ...] | None = None  # by layer; None unless each is just one type
    label: str | None = None  # of a stored multiplex: the label that marks this import of it
    labelled: bool = False  # whether all accounts have it: none was added with Cypher

    @property
    def own(self) -> bool:
        """Whether this is a user's own graph, and not a multiplex that we imported."""
        return isinstance(self.source, GraphSpec)


def star_links(groups: Ints) -> Ints:
    """Pairs of positions that join the first of each group to its others, in the latter's order."""
    _, firsts, group_of = np.unique(groups, return_index=True, return_inverse=True)
    others = np.flatnonzero(firsts[group_of] != np.arange(len(groups)))
    return np.column_stack((firsts[group_of[others]], others))


def equal_id_links(ids: Strings) -> Ints:
    return star_links(pc.dictionary_encode(ids).indices.to_numpy())


def users_digest(multiplex: Multiplex, nodes: Ints) -> str:
    """Changes when any node's user does, which spares reading `user` from all of them."""
    order = np.argsort(nodes)
    digest = sha256(nodes[order].astype("<i8").data)
    digest.update(multiplex.user_of_account[order].astype("<i8").data)
    digest.update(pc.binary_length(multiplex.user_ids).to_numpy().astype("<i8").data)
    digest.update("".join(multiplex.user_ids.to_pylist()).encode())
    return digest.hexdigest()[:16]
