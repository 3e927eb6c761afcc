"""The commands `info` and `generate`."""

import shlex
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import mim_neo4j as mim
from mim_neo4j.cli import flags, options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.source_flags import SourceFlags
from mim_neo4j.cli.terminal import hint, show, show_json


def register(app: typer.Typer) -> None:
    for command in (info, generate):
        app.command(rich_help_panel="Networks")(with_groups(command))


def info(*, as_json: options.Json = False, source: SourceFlags) -> None:
    """Count a multiplex's users and edges, and show what is assumed of each layer."""
    multiplex = mim.load(**source.arguments())
    if as_json:
        show_json(mim.info(multiplex).to_dict())
    else:
        from mim_neo4j.cli.result_tables import show_layers

        show_layers(multiplex)


def generate(
    kind: Annotated[
        str,
        typer.Argument(metavar="KIND", help="The kind of random graph: scale-free or erdos-renyi."),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FOLDER",
            help="Write files to this folder. Without it, the multiplex is stored in Neo4j.",
        ),
    ] = None,
    layers: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="How many layers to make. The default is 3, or 5 for erdos-renyi."
        ),
    ] = None,
    size: Annotated[
        int, typer.Option(metavar="N", help="How many accounts each layer has.")
    ] = 1000,
    overlap: Annotated[
        str, typer.Option(metavar="N|N%", help="How many users are in every layer.")
    ] = "10%",
    degree: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="How many edges each account brings. The default is 4, or 5 for erdos- renyi.",
        ),
    ] = None,
    random_seed: flags.RandomSeed = 0,
    name: Annotated[
        str | None, typer.Option(help="The multiplex's name. The default is KIND.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace a stored multiplex of that name.")
    ] = False,
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Make one of the paper's synthetic multiplexes."""
    multiplex = mim.generate(
        cast(Any, kind),  # it checks the kind itself
        layers=layers,
        size=size,
        overlap=overlap,
        degree=degree,
        random_seed=random_seed,
        name=name,
    )
    if output:
        source = str(mim.export(multiplex, output))
        show(f"Wrote {source} and the files that it names.")
    else:
        connection = options.connection_from(uri, username, database)
        source = mim.import_multiplex(multiplex, replace=replace, connection=connection)
        show(f"Stored {source!r}.")
    hint(f"Next: mim-neo4j select {shlex.quote(source)} -k 10")
