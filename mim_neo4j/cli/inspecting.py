"""The command `inspect`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import typer

import mim_neo4j as mim
from mim_neo4j.cli import options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.terminal import printable, show, show_json, show_table

if TYPE_CHECKING:
    from mim_neo4j.api.inspecting import Inspection

_MOST_ENDS, _MOST_PROPERTIES = 6, 6


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Start here")(with_groups(inspect))


def inspect(
    as_json: options.Json = False,
    uri: options.Uri = None,
    username: options.Username = None,
    database: options.DatabaseName = None,
) -> None:
    """Show what could be layers in your Neo4j database, with commands to try."""
    found = mim.inspect(connection=options.connection_from(uri, username, database))
    server = options.server_flags(uri, username, database)
    if as_json:
        described = found.to_dict()
        for suggestion in described["suggestions"]:
            suggestion["command"] += server
        return show_json(described)
    if not found.labels and not found.relationships:
        return show(
            "This database holds no graph of your own. Check --uri and --database; `mim-neo4j "
            "list` shows the multiplexes that were imported."
        )
    show_table(
        ["label", "nodes", "could be ids", "could be shown"],
        ([label.name, label.nodes, _listed(label.ids), label.display] for label in found.labels),
    )
    show()
    show_table(["relationship", "from", "to", "count", "could be weights", ""], _type_rows(found))
    show("\nProperties are judged from a sample.")
    if not found.suggestions:
        return show("No way to join two nodes of one label was found. --cypher takes any pattern.")
    show("Each command below has one layer. Put their flags together for several.")
    for suggestion in found.suggestions:
        show(f"\n# {printable(suggestion.description)}\n{printable(suggestion.command)}{server}")


def _type_rows(found: "Inspection") -> Iterator[list[object]]:
    for kind in found.relationships:
        for ends in kind.ends[:_MOST_ENDS]:
            labels = (label or "(no label)" for label in (ends.start, ends.end))
            yield [
                kind.name,
                *labels,
                ends.count,
                _listed(kind.weights),
                "(the count is an estimate)" if ends.estimated else "",
            ]
        if rest := kind.ends[_MOST_ENDS:]:
            yield [kind.name, f"{len(rest):,} more", "", None, "", ""]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_PROPERTIES]) + (", ..." if names[_MOST_PROPERTIES:] else "")
