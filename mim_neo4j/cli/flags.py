"""The groups of flags that `select`, `evaluate`, `compare` and `info` share."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mim_neo4j.cli import options

if TYPE_CHECKING:
    from mim_neo4j.api.campaign import Campaign
    from mim_neo4j.api.tuning import Tuning

_GRAPH = "Your own graph in Neo4j, in place of SOURCE"
_LAYERS = "Assumptions (without LAYER=, for every layer; may be repeated)"
_CAMPAIGN = "Campaign (in place of FILE, property:NAME reads a node property)"
_EFFORT = "Effort"


def _flag(panel: str, metavar: str, help: str, *names: str) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=help, rich_help_panel=panel, show_default=False
    )


def _setting(value: str, help: str) -> Any:
    return _flag(_LAYERS, f"LAYER={value}", help)


@dataclass(frozen=True)
class SourceFlags:
    sources: options.Sources = None
    links: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of the accounts that are one user.")
    ] = None
    model: Annotated[list[str] | None, _setting("MODEL", "ic, lt, threshold or majority.")] = None
    weights: Annotated[
        list[str] | None,
        _setting(
            "SCHEME",
            "A number, given, weighted-cascade, proportional, count, trivalency or uniform.",
        ),
    ] = None
    direction: Annotated[list[str] | None, _setting("WAY", "forward, reverse or both.")] = None
    overweight: Annotated[
        list[str] | None,
        _setting("FIX", "For LT weights that add to over 1: normalize or saturate."),
    ] = None
    threshold: Annotated[
        list[str] | None, _setting("X", "For the threshold model; or uniform.")
    ] = None
    fraction: Annotated[list[str] | None, _setting("X", "For the majority model.")] = None
    rate: Annotated[list[str] | None, _setting("X", "For count weights.")] = None
    range: Annotated[list[str] | None, _setting("LOW,HIGH", "For uniform weights.")] = None
    label: Annotated[str | None, _flag(_GRAPH, "NAME", "The nodes' label.")] = None
    id: Annotated[str | None, _flag(_GRAPH, "PROPERTY", "The property that identifies a node.")] = (
        None
    )
    relationship: Annotated[
        list[str] | None,
        _flag(_GRAPH, "TYPE", "A relationship type that is a layer; may be repeated."),
    ] = None
    link_type: Annotated[
        str | None, _flag(_GRAPH, "TYPE", "The type that joins one user's nodes.")
    ] = None
    weight_property: Annotated[
        list[str] | None,
        _flag(_GRAPH, "[TYPE=]PROPERTY", "The relationships' weight; may be repeated."),
    ] = None
    uri: options.Uri = None
    username: options.Username = None
    database: options.DatabaseName = None

    def arguments(self) -> dict[str, Any]:
        """The arguments `source`, `links`, `layers` and `connection` of a verb."""
        return {
            "source": self._source(),
            "links": self.links,
            "layers": self._layers(),
            "connection": options.connection_from(self.uri, self.username, self.database),
        }

    def _source(self) -> object:
        from mim_neo4j.network.graph_spec import EVERY_TYPE, Graph

        of_graph = (self.label, self.id, self.relationship, self.link_type, self.weight_property)
        if self.sources and not any(of_graph):
            return self.sources if self.sources[1:] else self.sources[0]
        if not self.sources and self.label and self.id and self.relationship:
            pairs = (text.rpartition("=") for text in self.weight_property or ())
            weights = {kind or EVERY_TYPE: name for kind, _, name in pairs}
            return Graph(self.label, self.id, self.relationship, self.link_type, weights)
        raise typer.BadParameter("Give either SOURCE, or all of --label, --id and --relationship.")

    def _layers(self) -> dict[str, dict[str, object]]:
        from mim_neo4j.network.settings import KEYS

        layers: dict[str, dict[str, object]] = {}
        for key in KEYS:
            for text in getattr(self, key) or ():
                layer, _, value = text.rpartition("=")
                layers.setdefault(layer or "*", {})[key] = (
                    value.split(",") if key == "range" else value
                )
        return layers


@dataclass(frozen=True)
class ObjectiveFlags:
    already_active: Annotated[
        str | None, _flag(_CAMPAIGN, "FILE", "Users who are on board already.")
    ] = None
    audience: Annotated[str | None, _flag(_CAMPAIGN, "FILE", "Only these users count.")] = None
    values: Annotated[str | None, _flag(_CAMPAIGN, "FILE", "A table of user and value.")] = None

    def campaign(self) -> "Campaign":
        from mim_neo4j.api.campaign import Campaign

        return Campaign(**asdict(self))


@dataclass(frozen=True)
class CampaignFlags(ObjectiveFlags):
    candidates: Annotated[
        str | None, _flag(_CAMPAIGN, "FILE", "Only these users may be seeded.")
    ] = None
    exclude: Annotated[
        str | None,
        _flag(_CAMPAIGN, "FILE", "These may not be seeded, but still pass influence on."),
    ] = None
    costs: Annotated[str | None, _flag(_CAMPAIGN, "FILE", "A table of user and cost.")] = None


@dataclass(frozen=True)
class SimulationFlags:
    simulations: Annotated[
        int | None, _flag(_EFFORT, "N", "For scoring. Default: aim at an error of 0.2%.")
    ] = None
    threads: Annotated[int | None, _flag(_EFFORT, "N", "Default: all cores.")] = None
    cluster: Annotated[str | None, _flag(_EFFORT, "ADDRESS", "Work on this Ray cluster.")] = None

    def tuning(self) -> "Tuning":
        from mim_neo4j.api.tuning import Tuning

        return Tuning(**asdict(self))


@dataclass(frozen=True)
class TuningFlags(SimulationFlags):
    epsilon: Annotated[
        float | None, _flag(_EFFORT, "X", "Stop once the certificate passes 1 - 1/e - X.")
    ] = None
    samples: Annotated[
        int | None, _flag(_EFFORT, "N", "Choose on this many RR sets or simulated worlds.")
    ] = None
    time_limit: Annotated[float | None, _flag(_EFFORT, "SECONDS", "For choosing the seeds.")] = None
    max_memory: Annotated[str | None, _flag(_EFFORT, "SIZE", "Stop sampling at, say, 2GB.")] = None


MaxHops = Annotated[
    int | None, typer.Option(metavar="H", help="End each cascade after this many hops.")
]
RandomSeed = Annotated[int, typer.Option(metavar="N", help="Fixes every random draw.")]
LayerAlgorithm = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="For ksn, even-seed and best-single: imm, celf++ or ris. Default: imm if it can.",
    ),
]
Profit = Annotated[
    str | None,
    typer.Option(
        metavar="KIND", help="For ksn: multiplex or layer. Default: whichever does better."
    ),
]
Explain = Annotated[
    bool,
    typer.Option("--explain", help="Show reach by hop, layer and seed, and what crossing adds."),
]
Probabilities = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Save each user's chance of being reached (.csv, .parquet, .json)."
    ),
]
