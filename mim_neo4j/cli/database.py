"""The commands `import`, `list`, `drop`, `runs`, `clear`, `recover` and `query`."""

import json
import math
import shlex
import sys
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mim_neo4j.cli import options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.source_flags import InputFlags
from mim_neo4j.cli.terminal import hint, printable, show, show_json, show_table, tell
from mim_neo4j.errors import counted, unknown

if TYPE_CHECKING:
    import pandas as pd

_Stored = Annotated[str, typer.Argument(metavar="NAME", help="A stored multiplex.")]
_RUNS_NAME = "A stored multiplex, or the name of runs on your own graph."


def register(app: typer.Typer) -> None:
    for command in (import_, list_, drop, runs, query, clear, recover):
        app.command(command.__name__.rstrip("_"), rich_help_panel="Neo4j")(with_groups(command))


def import_(
    *,
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="A manifest, or data files.", show_default=False),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The name to store it under.")] = None,
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="Replace a stored multiplex of that name, and delete its runs."
        ),
    ] = False,
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="With --replace, delete what you added to the old multiplex if it cannot "
            "move to the new one.",
        ),
    ] = False,
    input: InputFlags,
) -> None:
    """Store a multiplex in Neo4j."""
    source = input.source(files)
    from mim_neo4j.api import database as api

    stored = api.import_multiplex(
        source, name=name, replace=replace, force=force, **input.arguments()
    )
    show(f"Stored {stored!r}.")
    hint(f"Next: mim-neo4j select {shlex.quote(stored)} -k 10")


def list_(
    as_json: options.Json = False,
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """List the stored multiplexes, and the runs on your own graph."""
    from mim_neo4j.api import database as api

    frame = api.list_multiplexes(
        own_graphs=True, connection=options.connection_from(uri, username, database)
    )
    is_own = frame.pop("own_graph").astype(bool)
    stored, own = frame[~is_own], frame[is_own].drop(columns="accounts")
    if as_json:
        return show_json(
            _json_value({"multiplexes": _records(stored), "own_graphs": _records(own)})
        )
    if len(stored) or own.empty:
        _show_frame(stored, "Nothing is stored yet. `mim-neo4j import FILE` stores a multiplex.")
    if len(own):
        show("\n" * bool(len(stored)) + "Runs on your own graph:")
        _show_frame(own.rename(columns={"created": "last run"}), "")


def drop(
    name: _Stored,
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Delete a stored multiplex with its results and runs."""
    from mim_neo4j.api import database as api

    api.drop(name, connection=options.connection_from(uri, username, database))
    show(f"Dropped {name!r}.")


def runs(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_RUNS_NAME)],
    shown: Annotated[
        str | None, typer.Option("--show", metavar="ID", help="Show this run's options and seeds.")
    ] = None,
    deleted: Annotated[
        str | None, typer.Option("--delete", metavar="ID", help="Delete this run and its results.")
    ] = None,
    as_json: options.Json = False,
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """List, show or delete the runs that were written to Neo4j."""
    if shown is not None and deleted is not None:
        raise typer.BadParameter("Give --show or --delete, not both.")
    from mim_neo4j.api import database as api

    connection = options.connection_from(uri, username, database)
    if deleted is not None:
        api.delete_run(name, deleted, connection=connection)
        return show_json({"deleted": deleted}) if as_json else show(f"Deleted run {deleted}.")
    frame = api.runs(name, connection=connection)
    if shown is not None:
        by_id = {run["id"]: run for run in _records(frame)}
        if shown not in by_id:
            raise unknown("run", shown, by_id)
        return show_json(_json_value(by_id[shown])) if as_json else _show_run(name, by_id[shown])
    frame = frame.drop(columns=["options", "result"])
    if as_json:
        return show_json({"runs": _json_value(_records(frame))})
    _show_frame(frame, f"{name!r} has no runs yet. `mim-neo4j select` writes one.")


def clear(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help=_RUNS_NAME)] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Clear the results and runs of every name.")
    ] = False,
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Remove all result properties and runs that were written. The graph itself stays."""
    if (name is not None) == everything:
        raise typer.BadParameter("Give either a NAME or --all.")
    from mim_neo4j.api import database as api

    deleted = api.clear(name, connection=options.connection_from(uri, username, database))
    show(f"Removed the result properties and {counted(deleted, 'run')}.")


def recover(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help=f"{_RUNS_NAME} The default is all.")
    ] = None,
    abandon: Annotated[
        bool, typer.Option("--abandon", help="Give the writes up instead of finishing them.")
    ] = False,
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Finish the writes that were interrupted or refused."""
    from mim_neo4j.api import database as api

    connection = options.connection_from(uri, username, database)
    found = api.recover(name, abandon=abandon, connection=connection)
    verb = "Abandoned" if abandon else "Dealt with"
    show(f"{verb} {counted(found, 'unfinished write')}." if found else "No write is unfinished.")


def query(
    query: Annotated[
        str | None,
        typer.Argument(
            metavar="[QUERY]",
            help="A ready-made query, your own read-only Cypher, or a .cypher file. "
            "Leave it out to list the ready-made queries.",
        ),
    ] = None,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help=_RUNS_NAME)] = None,
    given: Annotated[
        list[str] | None,
        typer.Option(
            "--param", "-p", metavar="KEY=VALUE", help="A parameter of the query. May be repeated."
        ),
    ] = None,
    as_text: Annotated[
        bool,
        typer.Option("--cypher", help="Print a ready-made query's Cypher instead of running it."),
    ] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the rows as CSV.")] = False,
    as_json: options.Json = False,
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Ask about results with a ready-made query, or with your own read-only Cypher."""
    if as_text + as_csv + as_json > 1:
        raise typer.BadParameter("Give only one of --cypher, --csv and --json.")
    if as_text and query is None:
        raise typer.BadParameter("--cypher needs the name of a query.")
    parameters = _parameters(given or [])
    from mim_neo4j.api import database as api

    connection = options.connection_from(uri, username, database)
    if as_text:
        return show(api.query_text(str(query), name, connection=connection).rstrip())
    if query is not None and api.own_cypher(query) is not None:
        parameters = {key: _json_or_text(text) for key, text in parameters.items()}
    frame = api.query(query, name, parameters=parameters, connection=connection)
    if as_json:
        show_json({"columns": list(frame.columns), "rows": _json_value(_records(frame))})
    elif as_csv:
        _show_csv(frame)
    elif query is None:
        for entry in _records(frame):
            defaults = (f"{key}={value or 'ID'}" for key, value in entry["parameters"].items())
            show(f"{entry['query']}  [{' '.join(defaults)}]\n    {entry['description']}")
        hint("Run one with: mim-neo4j query QUERY NAME [--param KEY=VALUE]")
    else:
        _show_frame(frame, "No rows.")


def _parameters(pairs: Sequence[str]) -> dict[str, Any]:
    for pair in pairs:
        if "=" not in pair:
            raise typer.BadParameter(f"--param takes KEY=VALUE, not {pair!r}.")
    return dict(pair.split("=", 1) for pair in pairs)


def _json_or_text(text: str) -> Any:
    try:
        # NaN and Infinity are no JSON, and may be names.
        return json.loads(text, parse_constant=str)
    except ValueError:
        return text


def _show_run(name: str, run: dict[str, Any]) -> None:
    state = "are on the nodes" if run["current"] else "have been overwritten"
    show(f"Run {run['id']} of {name!r}, {_cell(run['created'])}")
    show(f"Algorithm: {run['algorithm']}")
    show(f"Spread: {run['spread']:,.1f} ± {run['standard_error']:,.2g}")
    show(f"Options: {json.dumps(run['options'], ensure_ascii=False)}")
    for notice in run["result"].get("notices", ()):
        show(notice)
    show(f"Its results under the prefix {run['prefix']} {state}.\n")
    named = any(seed.get("display") for seed in run["result"]["seeds"])
    columns = ["rank", "user", "display", "gain"] if named else ["rank", "user", "gain"]
    show_table(columns, ([seed.get(key) for key in columns] for seed in run["result"]["seeds"]))
    hint(f"Repeat it with: mim-neo4j repeat {shlex.quote(name)} {run['id']}")


def _show_frame(frame: "pd.DataFrame", if_empty: str) -> None:
    if frame.empty:
        return tell(if_empty)
    show_table(list(frame.columns), ([*map(_cell, row.values())] for row in _records(frame)))


def _show_csv(frame: "pd.DataFrame") -> None:
    from mim_neo4j.files.writing import csv_text

    text = csv_text(frame)
    sys.stdout.write(printable(text, keep="\r\n") if sys.stdout.isatty() else text)


def _records(frame: "pd.DataFrame") -> list[dict[Any, Any]]:
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _cell(value: Any) -> Any:
    match value:
        case bool():
            return "yes" if value else "no"
        case datetime():
            return f"{value.astimezone(datetime.now().astimezone().tzinfo):%Y-%m-%d %H:%M:%S}"
        case list() if all(isinstance(item, str) for item in value):
            return (" | " if any("," in item for item in value) else ", ").join(value)
        case list() | dict():
            return json.dumps(value, ensure_ascii=False)
        case _:
            return value


def _json_value(value: Any) -> Any:
    match value:
        case dict():
            return {key: _json_value(item) for key, item in value.items()}
        case list():
            return [_json_value(item) for item in value]
        case datetime():
            return value.isoformat()
        case float() if not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        case _:
            return value
