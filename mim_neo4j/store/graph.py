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
    """Where one layer lies in the database."""

    label: str
    id: str  # the property that identifies a node
    relationship: str


@dataclass(frozen=True, eq=False)
class StoredGraph:
    raw: RawMultiplex
    source: str | GraphSpec
    nodes: Ints  # each account's internal id, which Neo4j reuses once the node is deleted
    places: tuple[Place, ...]  # one for each layer
    label: str | None = None  # of a stored multiplex: the label that marks this import of it
    labelled: bool = False  # whether all accounts have it: none was added with Cypher

    @property
    def own(self) -> bool:
        """Whether this is a user's own graph, and not a multiplex that we imported."""
        return isinstance(self.source, GraphSpec)


def users_of_accounts(multiplex: Multiplex) -> Ints:
    return np.concatenate([layer.user_of for layer in multiplex.layers])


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
    digest.update(users_of_accounts(multiplex)[order].astype("<i8").data)
    digest.update(pc.binary_length(multiplex.user_ids).to_numpy().astype("<i8").data)
    digest.update("".join(multiplex.user_ids.to_pylist()).encode())
    return digest.hexdigest()[:16]
