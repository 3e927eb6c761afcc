"""Options that several commands share, and how they become API arguments."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mim_neo4j.files.in_use import claim_to_write

if TYPE_CHECKING:
    from mim_neo4j.store.connection import Connection

_SERVER = "Neo4j server (the password comes from NEO4J_PASSWORD)"

Uri = Annotated[
    str | None,
    typer.Option(
        "--uri",
        help="The server's Bolt address. The default is NEO4J_URI, or else the local server.",
        rich_help_panel=_SERVER,
    ),
]
Username = Annotated[
    str | None,
    typer.Option(
        "--username",
        help="The user to log in as. The default is NEO4J_USERNAME, or else neo4j.",
        rich_help_panel=_SERVER,
    ),
]
DatabaseName = Annotated[
    str | None,
    typer.Option(
        "--database",
        help="The database to use. The default is NEO4J_DATABASE, or else the server's default.",
        rich_help_panel=_SERVER,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Sources = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="SOURCE",
        help="A manifest, data files, or the name of a multiplex stored in Neo4j.",
        show_default=False,
    ),
]


def flag(panel: str, metavar: str, help: str, *names: str) -> Any:
    """An option that takes a value, under a heading of the help."""
    return typer.Option(
        *names, metavar=metavar, help=help, rich_help_panel=panel, show_default=False
    )


def server_flags(uri: str | None, username: str | None, database: str | None) -> str:
    """What a suggested command must end with to reach the same database."""
    given = {"--uri": uri, "--username": username, "--database": database}
    return "".join(f" {name} {shlex.quote(value)}" for name, value in given.items() if value)


def connection_from(uri: str | None, username: str | None, database: str | None) -> "Connection":
    from mim_neo4j.store.connection import Connection

    return Connection(uri=uri, username=username, database=database)


def check_outputs(*paths: Path | None, report: Path | None = None) -> None:
    """Refuse, before any work, the paths that a table or the report could not be saved to."""
    from mim_neo4j.files.writing import TABLE_SUFFIXES, check_writable

    for path in filter(None, paths):
        check_writable(path, TABLE_SUFFIXES)
        claim_to_write(path)
    if report:
        from mim_neo4j.api.reporting import check_report_path

        check_report_path(report)
