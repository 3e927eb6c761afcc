"""Descriptions of a multiplex in the user's own Neo4j graph.

`Graph` is what a caller writes. It and a `[neo4j]` manifest both become a checked `GraphSpec`.
"""

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

from mim_neo4j.errors import MimError, unknown
from mim_neo4j.network.settings import LayerSettings
from mim_neo4j.spelling import command, either, flag, option

if TYPE_CHECKING:
    import graphdatascience

EVERY_TYPE = "*"


@dataclass(frozen=True)
class GraphLayerSpec:
    """One layer, whose edges come from `relationship`, `via` or `cypher`.

    The names of the fields are the manifest's keys.
    """

    name: str
    relationship: str | None = None
    label: str | tuple[str, ...] | None = None
    id: str | None = None  # the property that identifies a node; None for element ids
    weight_property: str | None = None
    threshold_property: str | None = None
    settings: LayerSettings = field(default_factory=LayerSettings)
    _: KW_ONLY
    via: str | None = None  # joins the nodes that share a neighbour over this type
    cypher: str | None = None
    projection: str | None = None  # the GDS graph that holds `relationship` or `via`
    where: str | None = None  # a Cypher condition on a node `n`
    display: str | None = None
    max_item_size: int | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        return names_in(self.label)

    @property
    def plain(self) -> bool:
        """Whether this is all relationships of one type between all nodes of one label."""
        return bool(
            self.relationship and len(self.labels) == 1 and not (self.where or self.projection)
        )


@dataclass(frozen=True)
class EveryType:
    """A placeholder for one layer per relationship type of a projection, until those are read."""

    layer: GraphLayerSpec  # the template for those layers
    weight_properties: Mapping[str, str] = field(default_factory=dict)  # by type, or EVERY_TYPE


@dataclass(frozen=True)
class GraphSpec:
    """The layers of a multiplex in the user's own graph, and how its users are linked."""

    name: str
    layers: tuple[GraphLayerSpec, ...]
    links: str | None = None  # the relationship type that joins one user's nodes
    every_type: EveryType | None = None
    # The caller's object for the projection, to check that we find the same one by its name.
    gds_graph: Any = field(default=None, compare=False)
    # Runs of format version 1 put untouched nodes in the first layer with their label.
    untouched_in_first_layer: bool = field(default=False, compare=False)

    def with_keys(self, keys: Mapping[str, Any]) -> "GraphSpec":
        """A copy in which every layer has these keys."""
        every = self.every_type and replace(
            self.every_type, layer=replace(self.every_type.layer, **keys)
        )
        layers = tuple(replace(layer, **keys) for layer in self.layers)
        return replace(self, layers=layers, every_type=every)


@dataclass(frozen=True)
class Graph:
    """A multiplex that is already in your Neo4j database, to be used where it is.

    Give at least one of `relationships`, `via`, `cypher` and `projection`. They may be mixed. To
    give each layer its own label or id, write a manifest with a `[neo4j]` table.

    Parameters
    ----------
    label : str or list of str, optional
        The label of the users' nodes, or several labels.
    id : str, optional
        The property that identifies a node. Without it, users go by their element ids.
    relationships : list of str, optional
        Relationship types that each make a layer between nodes with the label.
    link_type : str, optional
        The relationship type that joins the nodes of one person, if people have several.
    weight_property : str or mapping, optional
        The property that holds a relationship's weight, or one for each type that has weights.
    via : list of str, optional
        Relationship types that each make a layer by joining the nodes that share a neighbour.
    cypher : mapping, optional
        Read-only queries by layer name. Each returns nodes as `source` and `target`. It may also
        return a `weight`, and a `layer` to make a layer for each of its values.
    projection : str or GDS graph object, optional
        A GDS projection. It gives a layer for each of its relationship types, unless
        `relationships` or `via` choose among them.
    where : str, optional
        A Cypher condition on a node `n`. Only the nodes that meet it take part.
    display : str, optional
        A property with names to show beside the ids.
    max_item_size : int, optional
        With `via`, leave out the shared neighbours that have more members than this.
    name : str, optional
        The name to store its runs under. The default is that of the projection, the label, or else
        the layers.

    Examples
    --------
    For a database in which `Person` nodes have an `email`, and are joined by `KNOWS`:

    >>> import mim_neo4j as mim
    >>> people = mim.Graph("Person", id="email", relationships=["KNOWS"])
    >>> mim.select(people, k=1).seeds[0].user
    'ann@example.org'
    """

    label: str | Sequence[str] | None = None
    id: str | None = None
    relationships: Sequence[str] = ()
    link_type: str | None = None
    weight_property: str | Mapping[str, str] | None = None
    _: KW_ONLY
    via: Sequence[str] = ()
    cypher: Mapping[str, str] | None = None
    projection: "str | graphdatascience.Graph | None" = None
    where: str | None = None
    display: str | None = None
    max_item_size: int | None = None
    name: str | None = None

    def _weight_properties(self) -> Mapping[str, str]:
        given = self.weight_property
        return {EVERY_TYPE: given} if isinstance(given, str) else given or {}

    def _projection_name(self) -> str | None:
        if self.projection is None or isinstance(self.projection, str):
            return self.projection
        if not is_gds_graph(self.projection):
            raise MimError(
                "projection must be the name of a GDS graph or the client's object for one, not a "
                f"{type(self.projection).__name__}."
            )
        return self.projection.name()


def graph_option(name: str) -> str:
    """A field of `Graph` for a message: `Graph(via=...)` in Python, and else its flag."""
    return either(python=f"`Graph({name}=...)`", command_line=flag(name))


def graph_call(fields: Mapping[str, object]) -> str:
    """Python text for a `Graph` with these fields. The dots stand for the caller's other fields."""
    given = (f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in fields.items())
    return f"`Graph(..., {', '.join(given)})`"


def is_gds_graph(source: object) -> bool:
    """Whether `source` is a graph object of the GDS client, without importing that slow client."""
    client = sys.modules.get("graphdatascience")
    return client is not None and isinstance(source, client.Graph)


def spec_of(graph: Graph) -> GraphSpec:
    """Check a `Graph`, and expand it into a description of each layer."""
    types, via, labels = map(names_in, (graph.relationships, graph.via, graph.label))
    queries, projection, weights = (
        _queries(graph),
        graph._projection_name(),
        graph._weight_properties(),
    )
    if not (types or via or queries or projection):
        raise MimError(
            f"Say what the layers are, with {option('relationships')}, {option('via')}, "
            f"{option('cypher')} or {option('projection')}. {command('inspect')} shows what the "
            "database offers."
        )
    if (types or via) and not (labels or projection):
        raise MimError(
            f"{option('relationships')} and {option('via')} need {graph_option('label')}, to say "
            "which nodes are the users."
        )
    shared = GraphLayerSpec(
        "",
        label=labels if labels[1:] else next(iter(labels), None),
        id=graph.id,
        projection=projection,
        where=graph.where,
        display=graph.display,
        max_item_size=checked_item_size(graph.max_item_size),
    )
    every_type = EveryType(shared, weights) if projection and not (types or via) else None
    layers = [
        *(() if every_type else relationship_layers(shared, types, weights)),
        *(replace(shared, name=f"via {t}" if t in types else t, via=t) for t in via),
        *(replace(shared, name=n, cypher=text, projection=None) for n, text in queries.items()),
    ]
    name = graph.name or projection or "-".join(sorted(set(labels) or queries))
    gds_graph = graph.projection if is_gds_graph(graph.projection) else None
    return GraphSpec(name, tuple(layers), graph.link_type, every_type, gds_graph)


def relationship_layers(
    shared: GraphLayerSpec, types: Sequence[str], weights: Mapping[str, str]
) -> list[GraphLayerSpec]:
    """A layer like `shared` for each type, with the weight property that `weights` gives it."""
    if weights and not types:
        raise MimError(
            f"{graph_option('weight_property')} is for {option('relationships')} layers. "
            f"{option('via')} counts shared neighbours, and a {option('cypher')} query returns its "
            "own weight column."
        )
    if strange := [name for name in weights if name not in (EVERY_TYPE, *types)]:
        raise unknown("relationship type", strange[0], types)
    usual = weights.get(EVERY_TYPE)
    return [
        replace(shared, name=t, relationship=t, weight_property=weights.get(t, usual))
        for t in types
    ]


def checked_item_size(size: object) -> int | None:
    if size is None:
        return None
    if not isinstance(size, Integral) or int(size) < 2:
        raise MimError(f"max_item_size must be a whole number, 2 or more, not {size!r}.")
    return int(size)


def _queries(graph: Graph) -> Mapping[str, str]:
    queries = graph.cypher or {}
    if not isinstance(queries, Mapping) or not all(
        isinstance(text, str) and text.strip() for pair in queries.items() for text in pair
    ):
        raise MimError(
            "cypher must give each layer a name and a query, such as "
            "{'knows': 'MATCH (a)-[:KNOWS]->(b) RETURN a AS source, b AS target'}."
        )
    return queries


def names_in(names: str | Sequence[str] | None) -> tuple[str, ...]:
    """One name, several or none as a tuple."""
    return (names,) if isinstance(names, str) else tuple(() if names is None else names)
