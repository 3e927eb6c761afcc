"""Columns as ids: text exactly as written, and numbers as people would write them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.arrays import Ints, Strings
from mim_neo4j.errors import MimError
from mim_neo4j.files.formula_guard import unguard
from mim_neo4j.files.tables.table import Column, Table
from mim_neo4j.network.numbering import number_strings

_FEW_IDS = 10_000  # Arrow's hash table of so many stays in the cache
_EXACT_INTEGERS = {16: 2**11, 32: 2**24, 64: 2**53}
# How `workbook.py` spells a number too long for a spreadsheet to keep.
_ROUNDED = r"^-?[0-9]\.[0-9]{14}E\+[0-9]+$"


def strings(texts: Sequence[str | None]) -> Strings:
    return pa.array(texts, pa.large_string())


def id_text(value: object) -> str:
    """A Python value as an id: 7 and 7.0 are both "7"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def as_text(column: Column, where: Callable[[int], str] | None = None) -> Column:
    """Any column as text, with "" for null.

    If `where` is given, a float too large to hold an id exactly is an error at the place
    `where(row)`.
    """
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_floating(column.type):
        return _float_text(column, where)
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        if pa.types.is_integer(column.type) or pa.types.is_string_view(column.type):
            column = column.cast(pa.large_string())
        else:
            return strings(
                ["" if value is None else id_text(value) for value in column.to_pylist()]
            )
    return column.fill_null("") if column.null_count else column


def translated(cells: Column, words: Mapping[str, str]) -> Column:
    """As text, with each cell that is one of `words`, in any letter case, replaced."""
    cells = as_text(cells)
    found = pc.index_in(pc.utf8_lower(cells), value_set=pa.array(list(words), cells.type))
    return pc.coalesce(pa.array(list(words.values()), cells.type).take(found), cells)


def encode_ids(
    table: Table, columns: Sequence[int], what: str | None
) -> tuple[Strings, list[Ints]]:
    """The distinct ids in some columns, and for each column its cells' positions among them.

    An empty cell is an error, whose message calls the cell a `what`. If `what` is None, an empty
    cell is the id "".
    """
    ids, codes = number_strings([as_text(table.columns[i], table.places) for i in columns])

    def first_use(code: int) -> tuple[str, str]:
        column, row = divmod(int(np.argmax(codes == code)), len(table))
        return table.places(row), table.name_of(columns[column])

    if what is not None and (empty := pc.index(ids, "").as_py()) >= 0:
        place, column = first_use(empty)
        raise MimError(f"{place}: the {what} in {column} is missing. Fill it in or delete the row.")
    if table.delimiter is not None:
        ids = unguard(ids)
    elif (rounded := pc.index(pc.match_substring_regex(ids, _ROUNDED), True).as_py()) >= 0:
        raise _lost_digits(first_use(rounded)[0], ids[rounded].as_py())
    return ids, np.split(codes, len(columns))


def without_header(table: Table) -> Table:
    """`table` with its header, if it has one, as its first row. Its cells then become text."""
    if table.header is None:
        return table
    columns = [
        pa.chunked_array([pa.array([name], cells.type), *getattr(cells, "chunks", [cells])])
        for name, cells in zip(table.header, map(as_text, table.columns), strict=True)
    ]
    lines = np.arange(1, len(table) + 1) if table.places.lines is None else table.places.lines
    places = replace(table.places, lines=np.append(table.header_line, lines))
    return replace(table, columns=columns, header=None, places=places)


def positions_in(wanted: Column, among: Strings) -> Ints:
    """Each of `wanted`'s positions in `among`, or -1."""
    wanted = wanted.cast(among.type)
    if min(len(wanted), len(among)) < _FEW_IDS or wanted.null_count or among.null_count:
        return np.array(pc.index_in(wanted, value_set=among).fill_null(-1), np.int32)
    distinct, codes = number_strings([among, wanted])
    first = np.full(len(distinct), len(among), np.int32)
    np.minimum.at(first, codes[: len(among)], np.arange(len(among), dtype=np.int32))
    first[first == len(among)] = -1
    return first.take(codes[len(among) :])


def _float_text(column: Column, where: Callable[[int], str] | None) -> Column:
    numbers = column.to_numpy(zero_copy_only=False)
    exact = np.abs(numbers) < _EXACT_INTEGERS[column.type.bit_width]
    missing = np.isnan(numbers)
    if where is not None and not (exact | missing).all():
        row = int(np.argmin(exact | missing))
        raise _lost_digits(where(row), str(numbers[row]))
    whole = exact & (numbers == np.trunc(numbers))
    texts = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.string())
    if not whole.all():
        others = pa.array(numbers, mask=missing).cast(pa.string()).fill_null("")
        texts = pc.if_else(whole, texts, others)
    return texts


def _lost_digits(place: str, text: str) -> MimError:
    return MimError(
        f"{place}: the id {text} is stored as a floating-point number, which has lost its last "
        "digits. Take the ids from their source again, and store them as text."
    )
