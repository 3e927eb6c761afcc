"""The commands `select`, `evaluate`, `stress`, `compare`, `report` and `repeat`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import mim_neo4j as mim
from mim_neo4j.cli import flags, options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.options import check_outputs
from mim_neo4j.cli.source_flags import SourceFlags
from mim_neo4j.cli.terminal import show, show_json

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
    "The algorithm: auto, ris, search, isf, ksn, even-seed, best-single, degree, "
    "degree-discount, pagerank, k-core or random."
)


def register(app: typer.Typer) -> None:
    for command in (select, evaluate, stress, compare, report, repeat):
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
    scenario: flags.Scenarios = None,
    robust: Annotated[
        bool,
        typer.Option(
            "--robust",
            help="Choose the seeds that do best in their worst scenario. Without --scenario, the "
            "scenarios are the usual ones of `stress`.",
        ),
    ] = False,
    algorithm: Annotated[str, typer.Option(metavar="NAME", help=_ALGORITHMS)] = "auto",
    layer_algorithm: flags.LayerAlgorithm = None,
    profit: flags.Profit = None,
    max_hops: flags.MaxHops = None,
    random_seed: flags.RandomSeed = 0,
    write: flags.Write = None,
    write_prefix: flags.WritePrefix = "mim_",
    explain: flags.Explain = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save the seeds (.csv, .parquet, .json)."
        ),
    ] = None,
    probabilities: flags.Probabilities = None,
    report: flags.Report = None,
    as_json: options.Json = False,
    campaign: flags.CampaignFlags,
    tuning: flags.TuningFlags,
    source: SourceFlags,
) -> None:
    """Choose the seeds that spread furthest."""
    if sum(value is not None for value in (k, budget, reach)) != 1:
        raise typer.BadParameter("Give exactly one of -k, --budget and --reach.")
    arguments = source.arguments()
    check_outputs(output, probabilities, report=report)
    from mim_neo4j.cli.output import Output

    choose = partial(
        cast(Any, mim.select),  # it checks the names of the algorithms itself
        k=k,
        budget=budget,
        reach=reach,
        campaign=campaign.campaign(),
        max_hops=max_hops,
        scenarios=scenario,
        robust=robust,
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
    user: flags.SeedIds = None,
    seeds_file: flags.SeedsFile = None,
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
    check_outputs(probabilities)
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


def stress(
    *,
    user: flags.SeedIds = None,
    seeds_file: flags.SeedsFile = None,
    run: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="Test this stored run of SOURCE. Without seeds, the default is the newest.",
        ),
    ] = None,
    scenario: flags.Scenarios = None,
    max_hops: flags.MaxHops = None,
    random_seed: flags.RandomSeed = 0,
    output: flags.Table = None,
    as_json: options.Json = False,
    campaign: flags.CampaignFlags,
    tuning: flags.SamplingFlags,
    source: SourceFlags,
) -> None:
    """See how seeds fare if the assumed models or weights are wrong.

    Without --scenario, it tries weaker and stronger influence, three other weight schemes, and the
    other model.
    """
    if user and seeds_file:
        raise typer.BadParameter("Give either --user or --seeds-file.")
    from mim_neo4j.cli.result_tables import show_stress
    from mim_neo4j.files.writing import write_table

    arguments = source.arguments()
    check_outputs(output)
    result = mim.stress(
        seeds=seeds_file or user,
        run=run,
        scenarios=scenario,
        campaign=campaign.campaign(),
        max_hops=max_hops,
        tuning=tuning.tuning(),
        random_seed=random_seed,
        **arguments,
    )
    if as_json:
        show_json(result.to_dict())
    else:
        show_stress(result)
    if output:
        write_table(result.to_pandas(), output)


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
    ranking: Annotated[
        list[str] | None,
        typer.Option(
            "--ranking",
            "--seeds-file",
            metavar="[NAME=]FILE",
            help="Seeds of your own to compare: a list with the best first, a table of users and "
            "scores, or property:NAME. May be repeated.",
        ),
    ] = None,
    layer_algorithm: flags.LayerAlgorithm = None,
    profit: flags.Profit = None,
    max_hops: flags.MaxHops = None,
    random_seed: flags.RandomSeed = 0,
    output: flags.Table = None,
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
    check_outputs(output)
    if plot:
        check_writable(plot, PLOT_SUFFIXES)
    comparison = cast(Any, mim.compare)(
        k=k,
        budgets=amounts,
        algorithms=[name.strip() for names in algorithm or () for name in names.split(",")],
        rankings=_named_rankings(ranking or []),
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


def _named_rankings(texts: list[str]) -> dict[str, str]:
    """A ranking without NAME= is named after its file or its property."""
    rankings: dict[str, str] = {}
    for text in texts:
        name, _, given = text.partition("=")
        if not given or Path(text).exists():
            name, given = text if text.startswith("property:") else Path(text).name, text
        if name in rankings:
            raise typer.BadParameter(f"Two rankings are called {name!r}. Put NAME= before one.")
        rankings[name] = given
    return rankings
