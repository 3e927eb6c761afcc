"""The commands `init` and `export`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mim_neo4j.cli import options
from mim_neo4j.cli.terminal import show, tell


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Files")(init)
    app.command(rich_help_panel="Files")(export)


def init(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Data files.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The manifest to write.")] = Path(
        "multiplex.toml"
    ),
    name: Annotated[str | None, typer.Option(help="The multiplex's name.")] = None,
    links: Annotated[
        Path | None, typer.Option(help="A table of the accounts that are one user.")
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite the manifest.")] = False,
) -> None:
    """Write what is assumed of some data files as a manifest to edit."""
    from mim_neo4j.api import files as api

    manifest = api.init(files, output=output, name=name, links=links, replace=replace)
    show(manifest.read_text(encoding="utf-8"))
    tell(
        f"Wrote {manifest}. Edit it, then run: mim-neo4j select {shlex.quote(str(manifest))} -k 10"
    )


def export(
    source: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE",
            help="A manifest, data files, or the name of a multiplex stored in Neo4j.",
        ),
    ],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A folder, or a .toml file in one.")],
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Write a multiplex as a manifest and CSV files that read back unchanged."""
    from mim_neo4j.api import files as api

    connection = options.connection_from(uri, username, database)
    manifest = api.export(source if source[1:] else source[0], out, connection=connection)
    show(f"Wrote {manifest} and the files that it names.")
