"""The groups of flags that `select`, `evaluate` and `compare` share."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mim_neo4j.cli.options import flag

if TYPE_CHECKING:
    from mim_neo4j.api.campaign import Campaign
    from mim_neo4j.api.tuning import Tuning

_CAMPAIGN = "Campaign (in place of FILE, property:NAME reads a node property)"
_EFFORT = "Effort"


@dataclass(frozen=True)
class ObjectiveFlags:
    already_active: Annotated[
        str | None, flag(_CAMPAIGN, "FILE", "Users who are on board already.")
    ] = None
    audience: Annotated[str | None, flag(_CAMPAIGN, "FILE", "Only these users count.")] = None
    values: Annotated[str | None, flag(_CAMPAIGN, "FILE", "A table of user and value.")] = None

    def campaign(self) -> "Campaign":
        from mim_neo4j.api.campaign import Campaign

        return Campaign(**asdict(self))


@dataclass(frozen=True)
class CampaignFlags(ObjectiveFlags):
    candidates: Annotated[
        str | None, flag(_CAMPAIGN, "FILE", "Only these users may be seeded.")
    ] = None
    exclude: Annotated[
        str | None,
        flag(_CAMPAIGN, "FILE", "These may not be seeded, but still pass influence on."),
    ] = None
    costs: Annotated[str | None, flag(_CAMPAIGN, "FILE", "A table of user and cost.")] = None


@dataclass(frozen=True)
class SimulationFlags:
    simulations: Annotated[
        int | None, flag(_EFFORT, "N", "For scoring. Default: aim at an error of 0.2%.")
    ] = None
    threads: Annotated[int | None, flag(_EFFORT, "N", "Default: all cores.")] = None
    cluster: Annotated[str | None, flag(_EFFORT, "ADDRESS", "Work on this Ray cluster.")] = None

    def tuning(self) -> "Tuning":
        from mim_neo4j.api.tuning import Tuning

        return Tuning(**asdict(self))


@dataclass(frozen=True)
class TuningFlags(SimulationFlags):
    epsilon: Annotated[
        float | None, flag(_EFFORT, "X", "Stop once the certificate passes 1 - 1/e - X.")
    ] = None
    samples: Annotated[
        int | None, flag(_EFFORT, "N", "Choose on this many RR sets or simulated worlds.")
    ] = None
    time_limit: Annotated[float | None, flag(_EFFORT, "SECONDS", "For choosing the seeds.")] = None
    max_memory: Annotated[str | None, flag(_EFFORT, "SIZE", "Stop sampling at, say, 2GB.")] = None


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
