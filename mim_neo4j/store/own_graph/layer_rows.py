"""A layer's edges between nodes, before the nodes are given ids and grouped into users."""

from dataclasses import dataclass, field

import numpy as np

from mim_neo4j.arrays import Ints
from mim_neo4j.network.graph_spec import GraphLayerSpec
from mim_neo4j.store.scanning import EdgeRows


@dataclass(frozen=True, eq=False)
class LayerRows:
    """A layer of any kind, as it was read. Nodes are given by internal id."""

    name: str
    spec: GraphLayerSpec
    rows: EdgeRows
    weight: str | None = None  # what the rows' values are called; None if there are none
    # Nodes that are users even if no row touches them.
    listed: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    symmetric: bool = False
    relationship: str | None = None  # the type whose arrows the rows follow

    @property
    def is_empty(self) -> bool:
        """Whether it has no edges other than self-loops."""
        return not (self.rows.source != self.rows.target).any()

    @property
    def nodes(self) -> Ints:
        """The listed nodes and the ends of all edges, with repeats."""
        return np.concatenate((self.listed, self.rows.source, self.rows.target))
