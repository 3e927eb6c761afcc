"""Write files atomically, and write CSV in which a spreadsheet will run no cell as a formula."""

import json
import math
import os
import secrets
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.errors import MimError, listing
from mim_neo4j.files.formula_guard import guard
from mim_neo4j.files.tables.ids import strings
from mim_neo4j.files.tables.table import PADDING, Column
from mim_neo4j.files.tables.typed import arrow_array

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".parquet", ".json")

_ROWS_AT_ONCE = 1 << 17
_PAD = PADDING.replace("\0", r"\x00")
# Semicolons and tabs are quoted too, because spreadsheets in many countries split on them.
_NEEDS_QUOTES = rf'[",;|\t\r\n]|^(?:[{_PAD}#%]|//)|[{_PAD}]$'


def check_writable(path: Path, suffixes: Collection[str] | None = None) -> None:
    """Refuse a path that cannot be written, before any long work is done."""
    if suffixes is not None and path.suffix.lower() not in suffixes:
        raise MimError(f"Cannot tell what to write to {path}. End its name in {listing(suffixes)}.")
    folder = path.resolve().parent
    if path.is_dir():
        raise MimError(f"Cannot write {path}: it is a folder. Name a file.")
    if not folder.is_dir():
        raise MimError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    needed = [path] if _is_stream(path) else [folder, path] if path.exists() else [folder]
    if not all(os.access(place, os.W_OK) for place in needed):
        raise MimError(f"Cannot write {path}: permission denied. Choose another place.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    check_writable(path)
    if _is_stream(path):
        yield path
        return
    target = path.resolve()  # through a symbolic link, not over it
    draft = target.with_name(f".mim-{secrets.token_hex(6)}{path.suffix}")
    try:
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with draft.open("r+b") as stream:
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        kept = " The file that was there is unchanged." if os.path.lexists(target) else ""
        raise MimError(f"Cannot write {path}: {error.strerror or error}.{kept}") from None
    finally:
        draft.unlink(missing_ok=True)


def write_table(frame: "pd.DataFrame", path: Path) -> None:
    """Write CSV, Parquet or JSON (a list of objects), as the suffix says."""
    check_writable(path, TABLE_SUFFIXES)
    with replacing(path) as draft:
        if path.suffix.lower() == ".csv":
            write_csv(draft, *_columns_of(frame))
        elif path.suffix.lower() == ".parquet":
            from pyarrow import parquet

            names, columns = _columns_of(frame)
            parquet.write_table(pa.table(columns, names=names), draft)
        else:
            records = ",\n".join(_json(record) for record in frame.to_dict("records"))
            draft.write_text(f"[\n{records}\n]\n", encoding="utf-8")


def csv_text(frame: "pd.DataFrame") -> str:
    """CSV in which no text cell is a formula, and which our readers read back exactly."""
    return "".join(_csv_blocks(*_columns_of(frame)))


def write_csv(path: Path, names: Sequence[str], columns: Sequence[Column]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(_csv_blocks(names, columns))


def _is_stream(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


def _columns_of(frame: "pd.DataFrame") -> tuple[list[str], list[Column]]:
    columns = []
    for _, series in frame.items():
        try:
            column = arrow_array(series)
        except (pa.ArrowException, OverflowError):
            column = None
        if column is None or pa.types.is_nested(column.type):
            column = strings([v if v is None or isinstance(v, str) else _json(v) for v in series])
        columns.append(column)
    return [str(name) for name in frame.columns], columns


def _json(value: object) -> str:
    return json.dumps(_plain(value), ensure_ascii=False, default=str)


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    absent = type(value).__name__ in ("NAType", "NaTType")
    return None if absent or (isinstance(value, float) and not math.isfinite(value)) else value


def _csv_blocks(names: Sequence[str], columns: Sequence[Column]) -> Iterator[str]:
    yield ",".join(_cells(strings(names)).to_pylist()) + "\n"
    for start in range(0, len(columns[0]) if columns else 0, _ROWS_AT_ONCE):
        cells = [_cells(column.slice(start, _ROWS_AT_ONCE)) for column in columns]
        yield "\n".join(pc.binary_join_element_wise(*cells, ",").to_pylist()) + "\n"


def _cells(column: Column) -> Column:
    texts = column.cast(pa.string()).fill_null("")
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return texts
    texts = guard(texts)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, _NEEDS_QUOTES), quoted, texts)
