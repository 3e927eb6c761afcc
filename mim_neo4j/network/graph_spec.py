"""Where a multiplex lies in a user's own Neo4j graph, from a `[neo4j]` manifest or from flags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mim_neo4j.errors import MimError, unknown
from mim_neo4j.network.settings import LayerSettings

EVERY_TYPE = "*"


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


@dataclass(frozen=True)
class Graph:
    """A multiplex that is already in your Neo4j database, to be used where it is.

    Each relationship type between nodes with `label` is a layer. The property `id` identifies a
    node. If a person has several nodes, `link_type` names the relationships that join them.
    `weight_property` is one name, or a name for each type that has weights. For anything more,
    write a manifest with a `[neo4j]` table.
    """

    label: str
    id: str
    relationships: Sequence[str]
    link_type: str | None = None
    weight_property: str | Mapping[str, str] | None = None

    def _weight_properties(self) -> Mapping[str, str]:
        given = self.weight_property
        return {EVERY_TYPE: given} if isinstance(given, str) else given or {}


def spec_of(graph: Graph) -> GraphSpec:
    types = [graph.relationships] if isinstance(graph.relationships, str) else graph.relationships
    if not types:
        raise MimError("A Graph needs at least one relationship type, to be its layer.")
    weights = graph._weight_properties()
    if strange := [name for name in weights if name not in (EVERY_TYPE, *types)]:
        raise unknown("relationship type", strange[0], types)
    usual = weights.get(EVERY_TYPE)
    layers = (GraphLayerSpec(t, t, graph.label, graph.id, weights.get(t, usual)) for t in types)
    return GraphSpec(graph.label, tuple(layers), graph.link_type)
