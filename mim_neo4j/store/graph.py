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
class LabelInfo:
    """One label of a multiplex's nodes, and the properties that identify and name its nodes."""

    label: str
    id: str | None  # the id property; None if users go by element ids
    display: str | None
    key: str | None  # checked before a write, since Neo4j reuses the internal ids of deleted nodes


@dataclass(frozen=True, eq=False)
class StoredGraph:
    """A multiplex read from Neo4j, with what the write-back needs to find its nodes.

    The arrays have a row for each pair of a node and an account. In a stored multiplex, row i is
    account i, and `label_infos` has an entry for each layer. In a user's own graph, one node can be
    an account in several layers, and several nodes with equal ids can be one account.
    """

    raw: RawMultiplex
    source: str | GraphSpec
    nodes: Ints  # internal ids, which Neo4j reuses once a node is deleted
    accounts: Ints  # the account's number in `raw`
    node_ids: Strings  # the id that the node itself has
    label_infos: tuple[LabelInfo, ...]
    label_index: Ints  # a position in `label_infos`
    keys: Strings  # the node's value of its label's `key` property
    relationships: tuple[str, ...] | None = None  # each layer's type, if all layers are plain
    # For a stored multiplex, the label that its import put on the accounts.
    label: str | None = None
    labelled: bool = False  # whether all accounts have `label`, so none was added with Cypher

    @property
    def own(self) -> bool:
        """Whether this is a user's own graph, and not a multiplex that we imported."""
        return isinstance(self.source, GraphSpec)


def star_links(groups: Ints) -> Ints:
    """Link the first member of each group to each other member.

    `groups` gives each item's group. The result has shape (links, 2), holds positions in `groups`,
    and is sorted by its second column.
    """
    _, firsts, group_of = np.unique(groups, return_index=True, return_inverse=True)
    others = np.flatnonzero(firsts[group_of] != np.arange(len(groups)))
    return np.column_stack((firsts[group_of[others]], others))


def equal_id_links(ids: Strings) -> Ints:
    """The `star_links` that join equal ids."""
    return star_links(pc.dictionary_encode(ids).indices.to_numpy())


def users_digest(multiplex: Multiplex, nodes: Ints) -> str:
    """A digest of which user each node belongs to.

    If it equals the stored digest, the write-back need not read and compare every account's `user`.
    """
    order = np.argsort(nodes)
    digest = sha256(nodes[order].astype("<i8").data)
    digest.update(multiplex.user_of_account[order].astype("<i8").data)
    digest.update(pc.binary_length(multiplex.user_ids).to_numpy().astype("<i8").data)
    digest.update("".join(multiplex.user_ids.to_pylist()).encode())
    return digest.hexdigest()[:16]
