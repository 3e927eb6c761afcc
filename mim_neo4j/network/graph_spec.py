"""Where a multiplex lies in a user's own Neo4j graph, from a `[neo4j]` manifest or from flags."""

from dataclasses import dataclass, field

from mim_neo4j.network.settings import LayerSettings


@dataclass(frozen=True)
class GraphLayerSpec:
    """The relationships of one type between nodes of one label."""

    name: str
    relationship: str
    label: str
    id: str  # the property that identifies a node
    weight_property: str | None = None
    threshold_property: str | None = None
    settings: LayerSettings = field(default_factory=LayerSettings)


@dataclass(frozen=True)
class GraphSpec:
    name: str
    layers: tuple[GraphLayerSpec, ...]
    links: str | None = None  # the relationship type that joins one user's nodes
