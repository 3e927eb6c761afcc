"""The reading keys: options that say how to read a file when its contents leave that open.

Each is a manifest key, a flag and a keyword argument. A key that applies to nothing is an error.
"""

import json
import os
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, get_args

from mim_neo4j.errors import MimError, unknown
from mim_neo4j.network.graph_spec import checked_item_size
from mim_neo4j.spelling import either, option

if TYPE_CHECKING:
    import pandas as pd

Format: TypeAlias = Literal[
    "table",
    "mpx",
    "gml",
    "graphml",
    "gexf",
    "json",
    "pajek",
    "matrix-market",
    "parquet",
    "xlsx",
    "stata",
    "matlab",
]
Shape: TypeAlias = Literal["edges", "matrix", "adjacency-list"]
TwoMode: TypeAlias = Literal["join", "keep"]
FORMATS, SHAPES, TWO_MODES = get_args(Format), get_args(Shape), get_args(TwoMode)

_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_CHOICES = {"format": FORMATS, "shape": SHAPES, "two_mode": TWO_MODES}
MAY_BE_FALSE = ("weight_column", "layer_column", "id_separator", "missing", "two_mode", "display")
SEVERAL = ("target_column", "tie_column", "missing", "file_layer")

ColumnKey: TypeAlias = str | int  # a name, or a number from 1
# Whether, for a layer of this name, the caller will choose a scheme that reads the edges' values.
WantsValues: TypeAlias = Callable[[str], bool]


class Reading(TypedDict, total=False):
    """The reading keys as keyword arguments. docs/manifest.md says what each means."""

    format: Format | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    header: bool | None
    shape: Shape | None
    source_column: ColumnKey | None
    target_column: ColumnKey | Sequence[ColumnKey] | None
    weight_column: ColumnKey | None
    layer_column: ColumnKey | None
    tie_column: ColumnKey | Sequence[ColumnKey] | None
    id_separator: str | Literal[False] | None
    missing: str | Sequence[str] | Literal[False] | None
    two_mode: TwoMode | Literal[False] | None
    max_item_size: int | None
    file_layer: str | Sequence[str] | None
    nodes: "str | os.PathLike[str] | pd.DataFrame | None"
    id_attribute: str | None
    display: str | Literal[False] | None


KEYS = tuple(Reading.__annotations__)
# Groups of keys that apply to every input, to text files, and to inputs with node attributes.
ANY_INPUT = frozenset({"format", "file_layer"})
TEXT = frozenset({"encoding", "decimal"})
NODE_ATTRIBUTES = frozenset({"id_attribute", "display"})


def never_wants_values(name: str) -> bool:
    """The default `WantsValues`."""
    return False


@dataclass(eq=False)
class GivenKeys:
    """The keys given in one place, such as a manifest's top level, and which were used."""

    place: str  # ends a sentence such as "delimiter does not apply to ..."
    values: Mapping[str, object]
    used: set[str] = field(default_factory=set)
    in_manifest: bool = False

    def _spell(self, key: str) -> str:
        return key if self.in_manifest else option(key)

    def check_used(self) -> None:
        for key, value in self.values.items():
            # A key such as weight_column=False is satisfied by an input that has no weights at all.
            if (
                key in KEYS
                and key not in self.used
                and not (value is False and key in MAY_BE_FALSE)
            ):
                raise MimError(
                    f"The reading key {self._spell(key)} does not apply to {self.place}, and would "
                    "have no effect. Leave it out."
                )


@dataclass(frozen=True)
class ReadOptions:
    """Checked reading keys. None means "work it out", and False means "there is none"."""

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None  # a space stands for any run of spaces and tabs
    decimal: str | None = None
    header: bool | None = None
    shape: str | None = None
    source_column: ColumnKey | None = None
    target_column: tuple[ColumnKey, ...] | None = None
    weight_column: ColumnKey | None = None
    layer_column: ColumnKey | None = None
    tie_column: tuple[ColumnKey, ...] | None = None
    id_separator: str | Literal[False] | None = None
    missing: tuple[str, ...] | Literal[False] | None = None
    two_mode: str | Literal[False] | None = None
    max_item_size: int | None = None
    file_layer: tuple[str, ...] | None = None
    nodes: Any = field(default=None, compare=False)  # a path or a DataFrame
    id_attribute: str | None = None
    display: str | Literal[False] | None = None
    # The remaining fields are not reading keys. They hold what the calling code knows.
    needs_values: bool = False  # the chosen weight scheme reads the edges' values
    needs_layers: bool = False  # a manifest expects this file to hold several layers
    layer_first: bool = False  # it is a muxViz edge list, whose first column is the layer
    preferred_part: str | None = None  # the sheet or member to read alone, if there is one
    exported: bool = False  # written by `export`, so nothing needs to be guessed
    name_among_files: str | None = None  # its name, if other files or sheets are read with it
    ends_in_numbers: bool = False  # the last column holds numbers, as in a table of costs
    takes_keys: bool = True  # False if no reading key reaches this file, so none may be suggested
    mapping_key: str | None = None  # its name in a Python mapping of several layers
    given: tuple[GivenKeys, ...] = field(default=(), compare=False)
    by_name: Mapping[str, GivenKeys] = field(default_factory=dict, compare=False)

    def updated(self, keys: GivenKeys) -> "ReadOptions":
        """A copy with those of `keys` that are reading keys, checked."""
        checked: dict[str, Any] = {
            key: _check(key, value) for key, value in keys.values.items() if key in KEYS
        }
        return replace(self, **checked, given=(*self.given, keys))

    def for_part(self, *names: str) -> "ReadOptions":
        """With the keys that were given for a file, sheet or layer of one of these names."""
        options = self
        for name in names:
            if name in self.by_name:
                options = options.updated(self.by_name[name])
        return options

    @property
    def scope(self) -> str | None:
        """The name under which to give a key to this input alone. None if it is the only input."""
        return self.name_among_files or self.mapping_key

    def spell(self, **keys: object) -> str:
        """What the caller would write to give `keys` to this input, for use in a message."""
        return spell_keys(keys, self.scope)

    def mark_used(self, keys: Collection[str]) -> None:
        """Record that `keys` applied to some input, so that `check_used` accepts them."""
        for given in self.given:
            given.used.update(keys)

    def check_used(self) -> None:
        """Raise an error for a key that was given but applied to no input."""
        for given in (*self.given, *self.by_name.values()):
            given.check_used()


def options_from(
    keys: Mapping[str, object], by_name: Mapping[str, Mapping[str, object]]
) -> ReadOptions:
    """The options for a call's arguments: `keys` for every input, `by_name` for named ones."""
    scoped = {
        name: GivenKeys(f"any file, sheet or layer called {name!r}", values)
        for name, values in by_name.items()
    }
    return ReadOptions(by_name=scoped).updated(GivenKeys("this input", keys))


def as_flags(keys: Mapping[str, object], scope: str | None = None) -> list[object]:
    """The words of a command that gives these keys, to the input called `scope` or to all."""
    words: list[object] = []
    for key, given in keys.items():
        if key == "header" and scope is None:
            words.append("--header" if given else "--no-header")
            continue
        flag = "--has-header" if key == "header" else f"--{key.replace('_', '-')}"
        for value in given if isinstance(given, list | tuple) else [given]:
            value = str(value).lower() if isinstance(value, bool) else value
            if scope or (key != "nodes" and "=" in str(value)[1:-1]):
                value = f"{scope or '*'}={value}"
            words += [flag, value]
    return words


def spell_keys(keys: Mapping[str, object], scope: str | None) -> str:
    """Reading keys as the caller would write them, for the input called `scope` or for all."""
    if scope is None:
        python = ", ".join(f"{key}={_as_python(value)}" for key, value in keys.items())
    else:
        items = ", ".join(f'"{key}": {_as_python(value)}' for key, value in keys.items())
        python = f"layers={{{_as_python(scope)}: {{{items}}}}}"
    return either(python=f"`{python}`", command_line=shlex.join(map(str, as_flags(keys, scope))))


def _as_python(value: object) -> str:
    return repr(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)


def text_of(key: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or value == "":
        raise MimError(f"{key} must be some text in quotes, not {value!r}.")
    return str(value)


def boolean_of(key: str, value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise MimError(f"{key} must be true or false, not {value!r}.")
    return word == "true"


def _check(key: str, value: object) -> object:
    if key == "nodes" or (value is False and key in MAY_BE_FALSE):
        return value
    if key in SEVERAL:
        several = isinstance(value, Iterable) and not isinstance(value, str)
        items = list(value) if several else [value]  # type: ignore[call-overload]
        return tuple(_check_one(key, item) for item in items or [value])
    return _check_one(key, value)


def _check_one(key: str, value: object) -> object:
    if key == "header":
        return boolean_of(key, value)
    if key == "max_item_size":
        return checked_item_size(value)
    if key.endswith("_column"):
        return _column(key, value)
    text = text_of(key, value)
    if key in _CHOICES:
        text = text.strip().lower().replace("_", "-").replace(" ", "-")
        if text not in _CHOICES[key]:
            raise unknown(key, value, _CHOICES[key])
    elif key == "id_separator":
        return _DELIMITER_NAMES.get(text.lower(), text)
    elif key == "delimiter":
        text = _DELIMITER_NAMES.get(text.lower(), text)
        if len(text) != 1 or not text.isascii() or text in '"\r\n\0':
            raise MimError(f'delimiter must be one character, "tab" or "space", not {value!r}.')
    elif key == "decimal" and text not in (".", ","):
        raise MimError(f'decimal must be "." or ",", not {value!r}.')
    return text


def _column(key: str, value: object) -> object:
    if isinstance(value, str) or (type(value) is int and value > 0):
        return value
    raise MimError(
        f"{key} must be a column's name or its number from 1"
        f"{', or false for none' if key in MAY_BE_FALSE else ''}, not {value!r}."
    )
