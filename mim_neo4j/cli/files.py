"""The commands `init` and `export`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mim_neo4j.cli import options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.source_flags import InputFlags
from mim_neo4j.cli.terminal import hint, show


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Files")(with_groups(init))
    app.command(rich_help_panel="Files")(with_groups(export))


def init(
    *,
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE", help="The data files to describe.", show_default=False),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The manifest to write.")] = Path(
        "multiplex.toml"
    ),
    name: Annotated[str | None, typer.Option(help="The multiplex's name.")] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite the manifest if it exists.")
    ] = False,
    input: InputFlags,
) -> None:
    """Write what is assumed of some data files, or of your own graph, as a manifest to edit."""
    source = input.source(files)
    from mim_neo4j.api import files as api

    manifest = api.init(source, output=output, name=name, replace=replace, **input.arguments())
    show(manifest.read_text(encoding="utf-8"))
    hint(
        f"Wrote {manifest}. Edit it, then run: mim-neo4j select {shlex.quote(str(manifest))} -k 10"
    )


def export(
    *,
    sources: options.Sources = None,
    out: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="The folder to write to, or the path of the manifest in it."
        ),
    ],
    input: InputFlags,
) -> None:
    """Write a multiplex as a manifest and CSV files that read back unchanged."""
    source = input.source(sources)
    from mim_neo4j.api import files as api

    manifest = api.export(source, out, **input.arguments())
    show(f"Wrote {manifest} and the files that it names.")
