"""The command `demo`: the whole job on a small invented multiplex."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mim_neo4j as mim
from mim_neo4j.cli import options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.terminal import show, show_table

if TYPE_CHECKING:
    from mim_neo4j.store.connection import Connection

_SEEDS = 8
_QUERY = (
    "MATCH (a:MimAccount {{multiplex: '{}'}}) WHERE a.mim_seed_rank IS NOT NULL "
    "RETURN a.mim_seed_rank AS rank, a.id AS user, collect(a.layer) AS layers ORDER BY rank"
)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Start here")(with_groups(demo))


def demo(
    report: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the report.")] = Path(
        "mim-demo-report.html"
    ),
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Store a small invented multiplex in Neo4j, choose seeds, and write them back."""
    from mim_neo4j.api.reporting import check_report_path
    from mim_neo4j.cli.result_tables import show_layers, show_selection
    from mim_neo4j.results.types import context_of

    check_report_path(report)
    connection = options.connection_from(uri, username, database)
    name = _stored_demo(connection)
    result = mim.select(name, _SEEDS, connection=connection)
    multiplex = context_of(result).multiplex
    show("An invented town, with a public feed, private chats and workplaces:\n")
    show_layers(multiplex)
    show()
    show_selection(result, context_of(result))

    rivals = mim.compare(
        multiplex,
        budgets=[_SEEDS],
        algorithms=["ksn", "degree", "random"],
        tuning=mim.Tuning(simulations=result.simulations),
    )
    rows = [(result.algorithm, result.spread.mean, [seed.user for seed in result.seeds])]
    rows += [(trial.algorithm, trial.spread.mean, trial.seeds) for trial in rivals.results]
    show(f"\nCompared with other ways to choose {_SEEDS} seeds:\n")
    show_table(
        ["algorithm", "spread", "first seeds"],
        ([algorithm, round(spread, 1), ", ".join(seeds[:4])] for algorithm, spread, seeds in rows),
    )
    show(f"\nThe report is in {mim.report(result, report)}. The results are in the graph; try:\n")
    server = options.server_flags(uri, username, database)
    show(f'  mim-neo4j query "{_QUERY.format(name)}"{server}')


def _stored_demo(connection: "Connection") -> str:
    """Store the demo unless it is there. A different multiplex of its name is left alone."""
    from mim_neo4j.generators.demo import NAME, demo_multiplex
    from mim_neo4j.network.build import build_multiplex

    multiplex = build_multiplex(demo_multiplex())
    taken = set(mim.list_multiplexes(connection=connection)["name"])
    name, attempt = NAME, 1
    while name in taken:
        if mim.load(name, connection=connection).fingerprint() == multiplex.fingerprint():
            return name
        attempt += 1
        name = f"{NAME}-{attempt}"
    return mim.import_multiplex(multiplex, name=name, connection=connection)
