"""The flags that say where a multiplex is, how to read it and what to assume of it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mim_neo4j.cli import options
from mim_neo4j.cli.options import flag
from mim_neo4j.cli.reading_flags import ReadingFlags

if TYPE_CHECKING:
    from mim_neo4j.network.graph_spec import Graph

_GRAPH = "Your own graph in Neo4j, in place of SOURCE (`inspect` shows what it offers)"
_LAYERS = "Assumptions (each may be repeated; without LAYER= it holds for every layer)"


def _setting(value: str, help: str) -> Any:
    return flag(_LAYERS, f"LAYER={value}", help)


@dataclass(frozen=True)
class LayerFlags:
    model: Annotated[
        list[str] | None,
        _setting("MODEL", "The diffusion model: ic, lt, sir, threshold or majority."),
    ] = None
    weights: Annotated[
        list[str] | None,
        _setting(
            "SCHEME",
            "The edges' weights: one number for all, or given, weighted-cascade, "
            "proportional, count, trivalency or uniform.",
        ),
    ] = None
    scale: Annotated[
        list[str] | None, _setting("X", "Multiply the weights by this. None rises above 1.")
    ] = None
    direction: Annotated[
        list[str] | None,
        _setting("WAY", "Which way influence runs along an edge: forward, reverse or both."),
    ] = None
    overweight: Annotated[
        list[str] | None,
        _setting(
            "FIX", "What to do with LT weights that add to more than 1: normalize or saturate."
        ),
    ] = None
    negative: Annotated[
        list[str] | None,
        _setting("FIX", "Give drop to leave out the edges that have a negative value."),
    ] = None
    threshold: Annotated[
        list[str] | None,
        _setting(
            "X",
            "The weight that activates a user in the threshold model, or uniform for a "
            "random one for each user.",
        ),
    ] = None
    fraction: Annotated[
        list[str] | None,
        _setting("X", "The share of in-neighbours that activates a user in the majority model."),
    ] = None
    recovery: Annotated[
        list[str] | None,
        _setting("X", "The chance that an active user recovers after each step in the sir model."),
    ] = None
    rate: Annotated[
        list[str] | None,
        _setting(
            "X", "With count weights, the probability that one interaction passes influence on."
        ),
    ] = None
    range: Annotated[
        list[str] | None, _setting("LOW,HIGH", "The range that uniform weights are drawn from.")
    ] = None

    def by_layer(self) -> dict[str, dict[str, object]]:
        layers: dict[str, dict[str, object]] = {}
        for key, texts in asdict(self).items():
            for text in texts or ():
                layer, _, value = text.rpartition("=")
                layers.setdefault(layer or "*", {})[key] = (
                    value.split(",") if key == "range" else value
                )
        return layers


@dataclass(frozen=True)
class GraphFlags:
    label: Annotated[
        list[str] | None, flag(_GRAPH, "NAME", "The label of the users' nodes. May be repeated.")
    ] = None
    id: Annotated[
        str | None,
        flag(
            _GRAPH,
            "PROPERTY",
            "The property that identifies a node. The default is its element id.",
        ),
    ] = None
    relationship: Annotated[
        list[str] | None,
        flag(_GRAPH, "TYPE", "A relationship type that is a layer. May be repeated."),
    ] = None
    via: Annotated[
        list[str] | None,
        flag(
            _GRAPH,
            "TYPE",
            "A layer that joins users who share a neighbour through this type. May be repeated.",
        ),
    ] = None
    cypher: Annotated[
        list[str] | None,
        flag(
            _GRAPH,
            "NAME=QUERY",
            "A layer from a read-only query, or a .cypher file, that returns nodes as source and "
            "target, and optionally weight and layer. May be repeated.",
        ),
    ] = None
    projection: Annotated[
        str | None,
        flag(_GRAPH, "NAME", "A GDS projection, with a layer for each relationship type."),
    ] = None
    where: Annotated[
        str | None,
        flag(
            _GRAPH,
            "CONDITION",
            "Keep only the nodes n that meet this, such as \"n.country = 'DE'\".",
        ),
    ] = None
    link_type: Annotated[
        str | None, flag(_GRAPH, "TYPE", "The relationship type that joins the nodes of one user.")
    ] = None
    weight_property: Annotated[
        list[str] | None,
        flag(
            _GRAPH,
            "[TYPE=]PROPERTY",
            "The relationship property that holds the weight. May be repeated.",
        ),
    ] = None

    def graph(self, name: str | None) -> "Graph":
        from mim_neo4j.network.graph_spec import EVERY_TYPE, Graph

        typed = self.relationship or self.via
        if not (typed or self.cypher or self.projection):
            raise typer.BadParameter(
                "Give either SOURCE, or layers of your own graph with --relationship, --via, "
                "--cypher or --projection. `mim-neo4j inspect` shows what it offers."
            )
        if typed and not (self.label or self.projection):
            raise typer.BadParameter(
                "--relationship and --via need --label, to say which nodes are the users."
            )
        pairs = (text.rpartition("=") for text in self.weight_property or ())
        return Graph(
            self.label,
            self.id,
            self.relationship or (),
            self.link_type,
            {kind or EVERY_TYPE: key for kind, _, key in pairs},
            via=self.via or (),
            cypher=_queries(self.cypher or []),
            projection=self.projection,
            where=self.where,
            name=name,
        )


@dataclass(frozen=True, kw_only=True)
class InputFlags:
    """All that goes with a SOURCE, or stands in its place."""

    links: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table that says which accounts in different layers are one user.",
        ),
    ] = None
    layers: LayerFlags
    graph: GraphFlags
    reading: ReadingFlags
    uri: options.Uri = None
    username: options.Username = None
    database: options.DatabaseName = None

    def source(self, sources: list[str] | None, name: str | None = None) -> Any:
        if not sources:
            return self.graph.graph(name)
        if given := [key for key, value in asdict(self.graph).items() if value]:
            raise typer.BadParameter(
                f"Give either SOURCE, or --{given[0].replace('_', '-')} and the other flags of "
                "your own graph, but not both."
            )
        return sources if sources[1:] else sources[0]

    def arguments(self) -> dict[str, Any]:
        """The arguments `links`, `layers` and `connection` of a verb, and its reading keys."""
        layers, reading = self.layers.by_layer(), self.reading.by_name()
        for name in reading.keys() - {"*"}:
            layers.setdefault(name, {}).update(reading[name])
        return {
            "links": self.links,
            "layers": layers,
            "connection": options.connection_from(self.uri, self.username, self.database),
            **reading.get("*", {}),
        }


@dataclass(frozen=True, kw_only=True)
class SourceFlags:
    sources: options.Sources = None
    input: InputFlags
    name: Annotated[
        str | None,
        flag(
            _GRAPH,
            "NAME",
            "The name to store its runs under. The default is that of the projection or the label.",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The argument `source` of a verb, and those that say how to read it."""
        if self.sources and self.name is not None:
            raise typer.BadParameter("--name is for your own graph in Neo4j. A SOURCE has its own.")
        return {"source": self.input.source(self.sources, self.name), **self.input.arguments()}


def _queries(pairs: list[str]) -> dict[str, str]:
    queries: dict[str, str] = {}
    for pair in pairs:
        name, _, query = (part.strip() for part in pair.partition("="))
        # What comes before an = inside a bare query has a bracket in it.
        if not name or not query or "(" in name:
            raise typer.BadParameter(
                "--cypher takes a layer's name, an = and its query, such as "
                '"knows=MATCH (a)-[:KNOWS]->(b) RETURN a AS source, b AS target".'
            )
        if name in queries:
            raise typer.BadParameter(f"Two --cypher layers are called {name!r}. Rename one.")
        queries[name] = query_text(query)
    return queries


def query_text(given: str) -> str:
    """A query that was given as itself, or as the name of a .cypher file."""
    from mim_neo4j.files.decoding import to_text

    is_file = given.lower().endswith((".cypher", ".cql"))
    return to_text(Path(given).expanduser().read_bytes(), given) if is_file else given
