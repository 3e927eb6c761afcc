"""Read and write a manifest's TOML, forgiving common slips, and check its keys."""

import os
import re
import textwrap
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from mim_neo4j.errors import MimError, unknown
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.decoding import to_text
from mim_neo4j.files.options import text_of
from mim_neo4j.network import settings

MANIFEST_NAME = "multiplex.toml"
EXPORT_MARK = "# Written by mim-neo4j, and replaced by the next export to this place."
# The comments that a drafted manifest starts with.
CHOICES = (
    f"# model:     {' | '.join(settings.MODELS)}",
    f"# weights:   {' | '.join(settings.SCHEMES)} | a number",
    f"# direction: {' | '.join(settings.DIRECTIONS)}",
)

_WORD_PROCESSOR = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0", '"""\'\' ')
_CAPITAL_FLAG = re.compile(r"(?im)(=\s*)(true|false)(?=\s*(?:#|$))")
_LONE_BACKSLASH = re.compile(r'\\\\|\\(?!")')
# What TOML makes of the backslash in "data\new.csv" and its like.
_WINDOWS_PATH = str.maketrans(
    {"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"}
)


def read_toml(path: Path) -> tuple[dict[str, Any], bool]:
    """The manifest's tables, and whether `export` wrote it."""
    text = to_text(on_disk(path).read(), str(path))
    lines = text.split("\n")
    # Only a line that is not TOML is ever repaired, so valid manifests mean just what they say.
    while True:
        try:
            return tomllib.loads("\n".join(lines)), text.startswith(EXPORT_MARK)
        except RecursionError:
            raise MimError(
                f"{path} is nested too deeply to be a manifest. Check the file."
            ) from None
        except ValueError as error:
            at = re.search(r"at line (\d+)", str(error))
            row = int(at[1]) - 1 if at else len(lines) - 1
            mended = _mend(lines[row])
            if mended == lines[row]:
                cause = re.sub(r" \(at .*", "", str(error))
                raise MimError(
                    f"{path}, line {row + 1}: {text.split(chr(10))[row][:200]!r} is not valid TOML "
                    f'({cause}). Write key = "value", with text in quotes, and each key once.'
                ) from None
            lines[row] = mended


def _mend(line: str) -> str:
    """Repair curly quotes, `True` and `False`, and single backslashes in Windows paths."""
    line = _CAPITAL_FLAG.sub(
        lambda flag: flag[1] + flag[2].lower(), line.translate(_WORD_PROCESSOR)
    )
    return _LONE_BACKSLASH.sub(r"\\\\", line)


def toml_lines(table: Mapping[str, object]) -> list[str]:
    """A flat table's keys and values, one to a line."""
    return [
        f"{key} = [{', '.join(map(_toml_value, value))}]"
        if isinstance(value, list | tuple)
        else f"{key} = {_toml_value(value)}"
        for key, value in table.items()
    ]


def comments(notes: Sequence[str]) -> list[str]:
    """`notes` as wrapped TOML comment lines."""
    safe = ("".join(c if c.isprintable() else " " for c in note) for note in notes)
    return [f"# {line}" for note in safe for line in textwrap.wrap(note, 98)]


def _toml_value(value: object) -> str:
    # A multi-line string would turn the carriage returns in a value into plain line ends.
    several_lines = isinstance(value, str) and "\r" not in value
    return tomli_w.dumps({"x": value}, multiline_strings=several_lines)[len("x = ") : -1]


@contextmanager
def errors_located_at(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any `MimError` that the block raises."""
    try:
        yield
    except MimError as error:
        raise MimError(f"{place}: {error}") from None


def layer_place(table: object, number: int) -> str:
    name = table.get("name") if isinstance(table, dict) else None
    return f"layer {name!r}" if name else f"[[layer]] number {number}"


def checked_table(table: object, kind: str, known: Sequence[str]) -> dict[str, Any]:
    """`table` with its keys as `known` spells them; any other key is an error."""
    if not isinstance(table, dict):
        raise MimError(f"Expected a table of {kind}s, not {table!r}.")
    checked: dict[str, Any] = {}
    for spelling, value in table.items():
        key = re.sub(r"[- ]", "_", spelling.strip().lower())
        if key not in known:
            raise unknown(kind, spelling, known)
        if key in checked:
            raise MimError(f"The key {key!r} is set twice. Keep one.")
        checked[key] = value
    return checked


def path_of(folder: Path, key: str, value: object) -> Path:
    """The file that a manifest in `folder` names, even if the path was written on Windows."""
    text = text_of(key, value)
    exact = folder / Path(text).expanduser() if text.startswith("~/") else folder / text
    loose = folder / text.translate(_WINDOWS_PATH).strip()
    return exact if os.path.exists(exact) else loose  # noqa: PTH110 (Path.exists can raise)
