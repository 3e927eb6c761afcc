"""The command `rank`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mim_neo4j as mim
from mim_neo4j.cli import flags, options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.source_flags import SourceFlags
from mim_neo4j.cli.terminal import show, show_json, show_table
from mim_neo4j.errors import MimError, counted

if TYPE_CHECKING:
    from collections.abc import Sequence

    from mim_neo4j.results.ranking import RankedUser, Ranking

_USUAL_ROWS = 20


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Users")(with_groups(rank))


def rank(
    *,
    top: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help=f"List only the first N users. The default is {_USUAL_ROWS} on the screen, and "
            "everyone in JSON and in a file.",
        ),
    ] = None,
    max_hops: flags.MaxHops = None,
    random_seed: flags.RandomSeed = 0,
    write: flags.Write = None,
    write_prefix: flags.WritePrefix = "mim_",
    output: flags.Table = None,
    as_json: options.Json = False,
    campaign: flags.RankingFlags,
    tuning: flags.RankTuningFlags,
    source: SourceFlags,
) -> None:
    """Rank users by how far a message spreads from each of them alone."""
    arguments = source.arguments()
    options.check_outputs(output)
    try:
        result = mim.rank(
            top=top,
            campaign=campaign.campaign(),
            max_hops=max_hops,
            tuning=tuning.tuning(),
            random_seed=random_seed,
            write=write,
            write_prefix=write_prefix,
            **arguments,
        )
    except (MimError, KeyboardInterrupt) as error:
        if (unwritten := getattr(error, "result", None)) is not None:
            _deliver(unwritten, top, as_json, output)
            if isinstance(error, MimError):
                raise MimError(
                    f"The users were ranked, but the write-back failed. {error}"
                ) from error
        raise
    _deliver(result, top, as_json, output)


def _deliver(result: "Ranking", top: int | None, as_json: bool, output: Path | None) -> None:
    from mim_neo4j.files.writing import write_table

    if as_json:
        show_json(result.to_dict())
    else:
        _show(result, top or _USUAL_ROWS)
    if output:
        write_table(result.to_pandas(), output)


def _show(result: "Ranking", rows: int) -> None:
    from mim_neo4j.results.wording import RANKS_NO_FORECAST

    _show_users(result.users[:rows])
    if result.users[rows:]:
        show(f"These are the first {rows} of {len(result.users):,}. --output saves them all.")
    if result.risers:
        show("\nThese rank far higher on the multiplex than in any one layer:")
        _show_users(result.risers)
    elif any(user.best_layer for user in result.users):
        show("\nNo leading user ranks far higher on the multiplex than in their best layer.")
    cut = " The time limit cut the sampling short." if result.stopped_by else ""
    show(f"\nEach spread is from one user alone, on {counted(result.samples, 'sample')}.{cut}")
    if result.weights_assumed:
        show(RANKS_NO_FORECAST)
    if result.written:
        show(f"Written to Neo4j as the property {result.written}.")


def _show_users(users: "Sequence[RankedUser]") -> None:
    headings = {
        "standard_error": "error",
        "best_layer": "best layer",
        "best_layer_rank": "rank there",
    }
    keys = [key for key in vars(users[0]) if any(getattr(one, key) is not None for one in users)]
    show_table(
        [headings.get(key, key) for key in keys],
        ([getattr(one, key) for key in keys] for one in users),
    )
