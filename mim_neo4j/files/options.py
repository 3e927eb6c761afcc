"""The manifest keys that say how to read a file, where its contents do not settle it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypedDict

from mim_neo4j.errors import MimError, unknown

FORMATS = ("table", "mpx", "gml", "graphml", "pajek", "matrix-market", "parquet", "xlsx")
COLUMN_KEYS = ("source_column", "target_column", "weight_column", "layer_column")
KEYS = ("format", "encoding", "delimiter", "decimal", "header", *COLUMN_KEYS, "id_attribute")

_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}

# Whether, for a layer of this name, the caller will choose a scheme that reads the edges' values.
WantsValues: TypeAlias = Callable[[str], bool]


class Reading(TypedDict, total=False):
    """The keyword arguments with which a verb is told how to read its source."""

    display: str | None
    max_item_size: int | None


def for_no_layer(name: str) -> bool:
    return False


@dataclass(frozen=True)
class ReadOptions:
    """None means "work it out". A column is a name, a number from 1, or False for none."""

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None  # a space stands for any run of spaces and tabs
    decimal: str | None = None
    header: bool | None = None
    source_column: str | int | None = None
    target_column: str | int | None = None
    weight_column: str | int | None = None
    layer_column: str | int | None = None
    id_attribute: str | None = None
    # Not keys, but what the rest of the manifest implies.
    needs_values: bool = False
    needs_layers: bool = False

    def updated(self, table: Mapping[str, object]) -> "ReadOptions":
        """A copy with those entries of a manifest's `table` that are ours, checked."""
        checked: dict[str, Any] = {key: _check(key, table[key]) for key in KEYS if key in table}
        return replace(self, **checked)


def text_of(key: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or value == "":
        raise MimError(f"{key} must be some text in quotes, not {value!r}.")
    return str(value)


def flag_of(key: str, value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise MimError(f"{key} must be true or false, not {value!r}.")
    return word == "true"


def _check(key: str, value: object) -> object:
    if key == "header":
        return flag_of(key, value)
    if key in COLUMN_KEYS:
        return _column(key, value)
    text = text_of(key, value)
    if key == "format":
        text = text.strip().lower()
        if text not in FORMATS:
            raise unknown("format", value, FORMATS)
    elif key == "delimiter":
        text = _DELIMITER_NAMES.get(text.lower(), text)
        if len(text) != 1 or not text.isascii() or text in '"\r\n\0':
            raise MimError(f'delimiter must be one character, "tab" or "space", not {value!r}.')
    elif key == "decimal" and text not in (".", ","):
        raise MimError(f'decimal must be "." or ",", not {value!r}.')
    return text


def _column(key: str, value: object) -> object:
    optional = key in ("weight_column", "layer_column")
    if (
        isinstance(value, str)
        or (type(value) is int and value > 0)
        or (optional and value is False)
    ):
        return value
    raise MimError(
        f"{key} must be a column's name or its number from 1"
        f"{', or false for none' if optional else ''}, not {value!r}."
    )
