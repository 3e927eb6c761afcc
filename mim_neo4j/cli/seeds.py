"""The commands `select`, `evaluate`, `compare`, `report` and `repeat`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import mim_neo4j as mim
from mim_neo4j.cli import flags, options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.source_flags import SourceFlags
from mim_neo4j.cli.terminal import show, show_json
from mim_neo4j.files.in_use import claim_to_write

_K = Annotated[int | None, typer.Option("-k", metavar="N", help="How many seeds to choose.")]
_Name = Annotated[
    str,
    typer.Argument(
        metavar="NAME", help="A stored multiplex, or the name of runs on your own graph."
    ),
]
_Run = Annotated[
    str | None, typer.Argument(metavar="[RUN]", help="The run's id. The default is the newest.")
]
_ALGORITHMS = (
    "The algorithm: auto, ris, search, isf, ksn, even-seed, best-single, degree or random."
)


def register(app: typer.Typer) -> None:
    for command in (select, evaluate, compare, report, repeat):
        app.command(rich_help_panel="Seeds")(with_groups(command))


def select(
    *,
    k: _K = None,
    budget: Annotated[
        float | None,
        typer.Option(
            metavar="SUM", help="Instead of -k, choose seeds whose --costs add up to at most this."
        ),
    ] = None,
    reach: Annotated[
        str | None,
        typer.Option(
            metavar="N|N%", help="Instead of -k, choose as few seeds as will reach this many users."
        ),
    ] = None,
    algorithm: Annotated[str, typer.Option(metavar="NAME", help=_ALGORITHMS)] = "auto",
    layer_algorithm: flags.LayerAlgorithm = None,
    profit: flags.Profit = None,
    max_hops: flags.MaxHops = None,
    random_seed: flags.RandomSeed = 0,
    write: Annotated[
        bool | None,
        typer.Option(
            "--write/--no-write",
            help="Whether to store the result in Neo4j. By default that is done only for an "
            "imported multiplex.",
            show_default=False,
        ),
    ] = None,
    write_prefix: Annotated[
        str,
        typer.Option(metavar="TEXT", help="Prefix of the properties that are written to Neo4j."),
    ] = "mim_",
    explain: flags.Explain = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save the seeds (.csv, .parquet, .json)."
        ),
    ] = None,
    probabilities: flags.Probabilities = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save an HTML report.")
    ] = None,
    as_json: options.Json = False,
    campaign: flags.CampaignFlags,
    tuning: flags.TuningFlags,
    source: SourceFlags,
) -> None:
    """Choose the seeds that spread furthest."""
    if sum(value is not None for value in (k, budget, reach)) != 1:
        raise typer.BadParameter("Give exactly one of -k, --budget and --reach.")
    arguments = source.arguments()
    _check_outputs(output, probabilities)
    if report:
        from mim_neo4j.api.reporting import check_report_path

        check_report_path(report)
    from mim_neo4j.cli.output import Output

    choose = partial(
        cast(Any, mim.select),  # it checks the names of the algorithms itself
        k=k,
        budget=budget,
        reach=reach,
        campaign=campaign.campaign(),
        max_hops=max_hops,
        algorithm=algorithm,
        layer_algorithm=layer_algorithm,
        profit=profit,
        tuning=tuning.tuning(),
        random_seed=random_seed,
        explain=explain,
        write=write,
        write_prefix=write_prefix,
        **arguments,
    )
    Output(as_json, output, probabilities, report).select_and_deliver(choose)


def evaluate(
    *,
    user: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="The id of a seed. May be repeated.")
    ] = None,
    seeds_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A file that lists the seeds.")
    ] = None,
    max_hops: flags.MaxHops = None,
    random_seed: flags.RandomSeed = 0,
    explain: flags.Explain = False,
    probabilities: flags.Probabilities = None,
    as_json: options.Json = False,
    campaign: flags.ObjectiveFlags,
    tuning: flags.SimulationFlags,
    source: SourceFlags,
) -> None:
    """Simulate how far given seeds spread."""
    if bool(user) == (seeds_file is not None):
        raise typer.BadParameter("Give either --user or --seeds-file.")
    arguments = source.arguments()
    _check_outputs(probabilities)
    result = mim.evaluate(
        seeds=seeds_file or user or (),
        campaign=campaign.campaign(),
        max_hops=max_hops,
        tuning=tuning.tuning(),
        random_seed=random_seed,
        explain=explain,
        **arguments,
    )
    from mim_neo4j.cli.output import Output

    Output(as_json, probabilities=probabilities).deliver(result)


def compare(
    *,
    k: Annotated[
        int | None,
        typer.Option("-k", metavar="N", help="Compare at five budgets, up to this many seeds."),
    ] = None,
    budgets: Annotated[
        str | None, typer.Option(metavar="N,N,...", help="Instead of -k, compare at these budgets.")
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help=f"{_ALGORITHMS} May be repeated. The default is all but isf."
        ),
    ] = None,
    layer_algorithm: flags.LayerAlgorithm = None,
    profit: flags.Profit = None,
    max_hops: flags.MaxHops = None,
    random_seed: flags.RandomSeed = 0,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save the table (.csv, .parquet, .json)."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a plot (.png, .svg, .pdf).")
    ] = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the table as CSV.")] = False,
    campaign: flags.CampaignFlags,
    tuning: flags.TuningFlags,
    source: SourceFlags,
) -> None:
    """Score algorithms side by side over a range of budgets."""
    if (k is None) == (budgets is None):
        raise typer.BadParameter("Give either -k or --budgets.")
    if as_json and as_csv:
        raise typer.BadParameter("Give either --json or --csv.")
    try:
        amounts = None if budgets is None else [float(text) for text in budgets.split(",")]
    except ValueError:
        raise typer.BadParameter("--budgets takes numbers, such as 10,20,50.") from None
    from mim_neo4j.cli.result_tables import show_comparison
    from mim_neo4j.files.writing import check_writable, csv_text, write_table
    from mim_neo4j.results.comparison import PLOT_SUFFIXES

    arguments = source.arguments()
    _check_outputs(output)
    if plot:
        check_writable(plot, PLOT_SUFFIXES)
    comparison = cast(Any, mim.compare)(
        k=k,
        budgets=amounts,
        algorithms=[name.strip() for names in algorithm or () for name in names.split(",")],
        campaign=campaign.campaign(),
        max_hops=max_hops,
        layer_algorithm=layer_algorithm,
        profit=profit,
        tuning=tuning.tuning(),
        random_seed=random_seed,
        **arguments,
    )
    if as_json:
        show_json(comparison.to_dict())
    elif as_csv:
        show(csv_text(comparison.to_pandas()).removesuffix("\n"))
    else:
        show_comparison(comparison)
    if output:
        write_table(comparison.to_pandas(), output)
    if plot:
        comparison.plot(plot)


def report(
    name: _Name,
    run: _Run = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML file to write.")
    ] = Path("report.html"),
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Write a stored run as one HTML file, to hand to someone else."""
    connection = options.connection_from(uri, username, database)
    show(f"Wrote {mim.report(name, output, run=run, connection=connection)}.")


def repeat(
    name: _Name,
    run: _Run = None,
    write: Annotated[bool, typer.Option("--write", help="Store the result as a new run.")] = False,
    as_json: options.Json = False,
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Run a stored run again, on the graph as it is now."""
    connection = options.connection_from(uri, username, database)
    from mim_neo4j.cli.output import Output

    Output(as_json).select_and_deliver(
        partial(mim.repeat, name, run, write=write, connection=connection)
    )


def _check_outputs(*paths: Path | None) -> None:
    from mim_neo4j.files.writing import TABLE_SUFFIXES, check_writable

    for path in filter(None, paths):
        check_writable(path, TABLE_SUFFIXES)
        claim_to_write(path)
