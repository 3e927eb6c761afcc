"""The command `block`."""

from pathlib import Path
from typing import Annotated

import typer

import mim_neo4j as mim
from mim_neo4j.cli import flags, options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.source_flags import SourceFlags
from mim_neo4j.cli.terminal import hint, show, show_json, show_table


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Users")(with_groups(block))


def block(
    *,
    user: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="A user from whom it starts. May be repeated."),
    ] = None,
    seeds_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A file that lists those users.")
    ] = None,
    k: Annotated[
        int | None, typer.Option("-k", metavar="N", help="How many users to block.")
    ] = None,
    budget: Annotated[
        float | None,
        typer.Option(
            metavar="SUM", help="Instead of -k, block users whose --costs add up to at most this."
        ),
    ] = None,
    max_hops: flags.MaxHops = None,
    random_seed: flags.RandomSeed = 0,
    output: flags.Table = None,
    report: flags.Report = None,
    as_json: options.Json = False,
    campaign: flags.BlockingFlags,
    tuning: flags.BlockTuningFlags,
    source: SourceFlags,
) -> None:
    """Choose whom to make immune, so that a rumour or an infection reaches the fewest."""
    if bool(user) == (seeds_file is not None):
        raise typer.BadParameter("Give either --user or --seeds-file.")
    if (k is None) == (budget is None):
        raise typer.BadParameter("Give either -k or --budget.")
    from mim_neo4j.cli.output import show_assumptions
    from mim_neo4j.files.writing import write_table
    from mim_neo4j.results.blocking import blocked_columns, blocking_context, headline
    from mim_neo4j.results.types import context_of

    arguments = source.arguments()
    options.check_outputs(output, report=report)
    result = mim.block(
        seeds=seeds_file or user or (),
        k=k,
        budget=budget,
        campaign=campaign.campaign(),
        max_hops=max_hops,
        tuning=tuning.tuning(),
        random_seed=random_seed,
        **arguments,
    )
    show_assumptions(context_of(blocking_context(result).before).multiplex)
    if as_json:
        show_json(result.to_dict())
    else:
        columns = blocked_columns(result)
        columns["chance of being reached before"] = columns.pop("probability")
        if campaign.costs is None:
            del columns["cost"]
        show_table(list(columns), zip(*columns.values(), strict=True))
        show("\n" + "\n".join(headline(result)))
    if output:
        write_table(result.to_pandas(), output)
    if report:
        hint(f"Wrote {mim.report(result, report)}.")
