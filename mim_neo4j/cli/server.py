"""`server start`, `server stop` and `server status`."""

from typing import TYPE_CHECKING

import typer

from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.options import Json
from mim_neo4j.cli.terminal import show, show_json

if TYPE_CHECKING:
    from mim_neo4j.server.local import LocalServer


def register(app: typer.Typer) -> None:
    server = typer.Typer(
        help="Start, stop or find the local Neo4j server.",
        no_args_is_help=True,
    )
    for command in (start, stop, status):
        server.command()(with_groups(command))
    app.add_typer(server, name="server")


def start(as_json: Json = False) -> None:
    """Start the local server, downloading it the first time."""
    server = _local_server()
    server.start()
    _show_status(server, as_json)


def stop(as_json: Json = False) -> None:
    """Stop the local server. Its data is kept."""
    server = _local_server()
    stopped = server.stop()
    if as_json:
        _show_status(server, as_json)
    else:
        show("Stopped the local server." if stopped else "The local server was not running.")


def status(as_json: Json = False) -> None:
    """Say whether the local server is running, and how to connect to it."""
    _show_status(_local_server(), as_json)


def _local_server() -> "LocalServer":
    from mim_neo4j.server.local import LocalServer

    return LocalServer()


def _show_status(server: "LocalServer", as_json: bool) -> None:
    state = server.status()
    if as_json:
        show_json(
            {
                "running": state.running,
                "uri": state.uri,
                "username": state.username,
                "password_file": str(state.password_file),
            }
        )
    elif state.running:
        show("The local server is running; `mim-neo4j server stop` stops it.")
        show(f"  URI            {state.uri}")
        show(f"  Username       {state.username}")
        show(f"  Password file  {state.password_file}")
        show(f"  Data and logs  {server.folder}")
    elif server.pid:
        show(f"The local server is starting or stopping. Its log is {server.logs.console}.")
    else:
        show("The local server is not running; `mim-neo4j server start` starts it.")
