"""The reading keys as flags."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from mim_neo4j.cli.options import flag

_READING = "Reading (each is worked out if left out; FILE=VALUE holds for one file or sheet)"

_Texts = list[str] | None


def _key(metavar: str, help: str) -> Any:
    return flag(_READING, metavar, help)


@dataclass(frozen=True)
class ReadingFlags:
    source_column: Annotated[
        _Texts,
        _key("COLUMN", "The column of the user who influences, by name or by number from 1."),
    ] = None
    target_column: Annotated[
        _Texts,
        _key(
            "COLUMN",
            "The column of the user who is influenced. May be repeated, or be a range "
            "such as friend1..friend5.",
        ),
    ] = None
    weight_column: Annotated[
        _Texts,
        _key("COLUMN", "The column or edge attribute that holds weights, or false for none."),
    ] = None
    layer_column: Annotated[
        _Texts,
        _key(
            "COLUMN",
            "The column or edge attribute that names each edge's layer, or false for none.",
        ),
    ] = None
    tie_column: Annotated[
        _Texts,
        _key(
            "COLUMN", "A row is only an edge if this column is not 0. Repeat it for several layers."
        ),
    ] = None
    header: Annotated[
        bool | None,
        typer.Option(
            "--header/--no-header",
            help="Whether the first row names the columns.",
            rich_help_panel=_READING,
            show_default=False,
        ),
    ] = None
    has_header: Annotated[
        _Texts, _key("FILE=BOOL", "Whether one file has a header: true or false.")
    ] = None
    shape: Annotated[
        _Texts, _key("SHAPE", "What the table is: edges, matrix or adjacency-list.")
    ] = None
    two_mode: Annotated[
        _Texts,
        _key(
            "WAY",
            "For people and items: join people who share an item, keep both as users, or false if "
            "all are people.",
        ),
    ] = None
    max_item_size: Annotated[
        int | None,
        _key(
            "N",
            "With --via or --two-mode join, leave out the items that have more members than this.",
        ),
    ] = None
    id_separator: Annotated[
        _Texts, _key("TEXT", "The text between several targets in one cell, or false for none.")
    ] = None
    missing: Annotated[
        _Texts, _key("TEXT", "An id that means nobody, such as NA, or false for none.")
    ] = None
    nodes: Annotated[
        str | None, _key("FILE", "A table of the users, with their names and other attributes.")
    ] = None
    id_attribute: Annotated[
        _Texts, _key("NAME", "The node attribute or column that holds ids.")
    ] = None
    display: Annotated[
        _Texts, _key("NAME", "The node property or column with names to show beside the ids.")
    ] = None
    file_layer: Annotated[
        _Texts, _key("NAME", "Read only this sheet, member or layer. May be repeated.")
    ] = None
    format: Annotated[
        _Texts,
        _key("NAME", "The file format, such as table, graphml, gml, gexf, json, pajek or mpx."),
    ] = None
    encoding: Annotated[_Texts, _key("NAME", "The text encoding, such as cp1252.")] = None
    delimiter: Annotated[
        _Texts,
        _key(
            "CHARACTER",
            "The character between cells. Write tab for a tab, and space for any run of spaces.",
        ),
    ] = None
    decimal: Annotated[_Texts, _key("MARK", "The decimal mark, which is a point or a comma.")] = (
        None
    )

    def by_name(self) -> dict[str, dict[str, Any]]:
        """The keys for each file or sheet that is named, and under "*" those for all."""
        from mim_neo4j.files.options import SEVERAL

        keys: dict[str, dict[str, Any]] = {}
        for name, given in asdict(self).items():
            key = name.removeprefix("has_")
            if not isinstance(given, list | tuple):
                if given is not None:
                    keys.setdefault("*", {})[key] = given
                continue
            for text in given:
                scope, _, value = text.partition("=")
                scope, value = (scope, value) if scope and value else ("*", text)
                own, found = keys.setdefault(scope, {}), _value(key, value)
                own[key] = (
                    [*(own.get(key) or ()), found]
                    if key in SEVERAL and found is not False
                    else found
                )
        return keys


def _value(key: str, text: str) -> object:
    from mim_neo4j.files.options import MAY_BE_FALSE

    if key in MAY_BE_FALSE and text.lower() == "false":
        return False
    return int(text) if key.endswith("_column") and text.isdecimal() else text
