"""The groups of flags that several commands share."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mim_neo4j.cli.options import flag

if TYPE_CHECKING:
    from mim_neo4j.api.campaign import Campaign
    from mim_neo4j.api.tuning import Tuning

_CAMPAIGN = "Campaign (instead of a FILE, property:NAME reads a node property)"
_TUNING = "Tuning"


def _users(help: str) -> Any:
    return flag(_CAMPAIGN, "FILE", help)


@dataclass(frozen=True)
class ObjectiveFlags:
    already_active: Annotated[
        str | None, _users("These users are active from the start, at no cost.")
    ] = None
    immune: Annotated[str | None, _users("These users never activate, and pass nothing on.")] = None
    audience: Annotated[str | None, _users("Only these users count in the spread.")] = None
    values: Annotated[str | None, _users("A table of what each user is worth.")] = None

    def campaign(self) -> "Campaign":
        from mim_neo4j.api.campaign import Campaign

        return Campaign(**asdict(self))


@dataclass(frozen=True)
class CampaignFlags(ObjectiveFlags):
    candidates: Annotated[str | None, _users("Only these users may be seeded.")] = None
    exclude: Annotated[
        str | None, _users("These users may not be seeded, but still pass influence on.")
    ] = None
    costs: Annotated[str | None, _users("A table of what each user costs to seed.")] = None


@dataclass(frozen=True)
class RankingFlags(ObjectiveFlags):
    candidates: Annotated[str | None, _users("Only these users are ranked.")] = None
    exclude: Annotated[
        str | None, _users("These users are not ranked, but still pass influence on.")
    ] = None


@dataclass(frozen=True)
class BlockingFlags(ObjectiveFlags):
    candidates: Annotated[str | None, _users("Only these users may be blocked.")] = None
    exclude: Annotated[str | None, _users("These users may not be blocked.")] = None
    costs: Annotated[str | None, _users("A table of what each user costs to block.")] = None


@dataclass(frozen=True)
class _WorkerFlags:
    threads: Annotated[
        int | None, flag(_TUNING, "N", "Use this many threads. The default is one for each core.")
    ] = None
    cluster: Annotated[str | None, flag(_TUNING, "ADDRESS", "Work on this Ray cluster.")] = None

    def tuning(self) -> "Tuning":
        from mim_neo4j.api.tuning import Tuning

        return Tuning(**asdict(self))


@dataclass(frozen=True)
class SimulationFlags(_WorkerFlags):
    simulations: Annotated[
        int | None,
        flag(
            _TUNING,
            "N",
            "Score the result on this many simulations. The default aims at a standard "
            "error of 0.2%.",
        ),
    ] = None


_TimeLimit = Annotated[
    float | None,
    flag(_TUNING, "SECONDS", "Spend at most this long, apart from reading and scoring."),
]


@dataclass(frozen=True)
class RankTuningFlags(_WorkerFlags):
    samples: Annotated[
        int | None,
        flag(
            _TUNING, "N", "Draw this many reverse reachable sets, or simulate each user so often."
        ),
    ] = None
    time_limit: _TimeLimit = None


@dataclass(frozen=True)
class BlockTuningFlags(SimulationFlags):
    samples: Annotated[
        int | None,
        flag(_TUNING, "N", "Take each step of the search on this many simulated worlds."),
    ] = None
    time_limit: _TimeLimit = None


@dataclass(frozen=True)
class SamplingFlags(SimulationFlags):
    epsilon: Annotated[
        float | None,
        flag(_TUNING, "X", "Stop sampling once the seeds are certified to 1 - 1/e - X."),
    ] = None
    samples: Annotated[
        int | None,
        flag(
            _TUNING,
            "N",
            "Choose the seeds on this many reverse reachable sets or simulated worlds.",
        ),
    ] = None
    time_limit: _TimeLimit = None
    max_memory: Annotated[
        str | None,
        flag(
            _TUNING, "SIZE", "Stop sampling before the process needs this much memory, such as 2GB."
        ),
    ] = None


@dataclass(frozen=True)
class TuningFlags(SamplingFlags):
    certify: Annotated[
        float | None,
        flag(_TUNING, "RATIO", "Go on sampling until the certificate reaches this, such as 0.97."),
    ] = None


Write = Annotated[
    bool | None,
    typer.Option(
        "--write/--no-write",
        help="Whether to store the result in Neo4j. By default that is done only for an imported "
        "multiplex.",
        show_default=False,
    ),
]
WritePrefix = Annotated[
    str, typer.Option(metavar="TEXT", help="Prefix of the properties that are written to Neo4j.")
]
Report = Annotated[Path | None, typer.Option(metavar="FILE", help="Save an HTML report.")]
Table = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Save the table (.csv, .parquet, .json)."),
]
MaxHops = Annotated[
    int | None, typer.Option(metavar="H", help="End each cascade after this many hops.")
]
RandomSeed = Annotated[
    int, typer.Option(metavar="N", help="The number that fixes every random draw.")
]
LayerAlgorithm = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="What ksn, even-seed and best-single run on each layer: imm, celf++ or ris. "
        "The default is imm for IC, LT and SIR layers, and celf++ for others.",
    ),
]
Profit = Annotated[
    str | None,
    typer.Option(
        metavar="KIND",
        help="Whether ksn values a layer's seeds by their spread in the whole multiplex "
        "or in their own layer: multiplex or layer. By default it tries both.",
    ),
]
Scenarios = Annotated[
    list[str] | None,
    typer.Option(
        "--scenario",
        metavar="SETTINGS",
        help='Another assumption to score the seeds under, such as "model=ic,weights=0.01". Put '
        "LAYER. before a setting for one layer. May be repeated.",
    ),
]
SeedIds = Annotated[
    list[str] | None,
    typer.Option("--user", metavar="ID", help="The id of a seed. May be repeated."),
]
SeedsFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A file that lists the seeds.")
]
Explain = Annotated[
    bool,
    typer.Option(
        "--explain",
        help="Show the spread by hop, layer and seed, and what crossing between layers adds.",
    ),
]
Probabilities = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Save each user's chance of being reached (.csv, .parquet, .json)."
    ),
]
