"""Files about users: lists of ids, and tables of one number for each."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Strings
from mim_neo4j.errors import MimError, listing
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.delimited import read_delimited
from mim_neo4j.files.tables.delimiters import named_delimiter
from mim_neo4j.files.tables.ids import as_text, encode_ids, id_text, strings
from mim_neo4j.files.tables.layout import TOTALS, are_row_numbers
from mim_neo4j.files.tables.numbers import looks_numeric, to_numbers
from mim_neo4j.files.tables.opening import open_table
from mim_neo4j.files.tables.rows import NO_DELIMITER
from mim_neo4j.files.tables.table import Places, Table, fold

# Best first: our own tables have a column "user", and a column for each layer beside it.
_ID_NAMES = (
    *("user", "userid", "seed", "seedid", "id", "account", "accountid", "node", "nodeid"),
    *("username", "screenname", "handle", "candidate", "person", "email", "name"),
    *("customer", "customerid", "client", "clientid", "member", "memberid", "influencer"),
)
_YES_AND_NO = ({"yes", "no"}, {"y", "n"}, {"true", "false"}, {"1", "0"})
_SAMPLED_ROWS = 2000
# Reading keys describe the network's files, and do not apply to those of a campaign.
_CAMPAIGN_FILE = ReadOptions(takes_keys=False)
_JSON_START = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[]{"]|-?[0-9.]+\s*[],]))')
_ONE_LINE_LIST = re.compile(rb"[^\s,;\"]+(?:[,;][^\s,;\"]+)+|[0-9]+(?:[,; \t]+[0-9]+)+")
_ID_AND_NUMBER = re.compile(r"[^,;\t]+[,;\t] ?-?[0-9][0-9.,eE+-]*")
_TRAILING_SEPARATORS = re.compile(rb"[,;][,; \t]*(?=[\r\n]|\Z)")


def read_ids(path: Path, options: ReadOptions = _CAMPAIGN_FILE) -> list[str]:
    """The ids in a list or in a table's id column, in order, repeats included."""
    return read_id_array(path, options).to_pylist()


def read_id_array(path: Path, options: ReadOptions) -> Strings:
    """As `read_ids`, without a Python object for each id."""
    return _listed_ids(_open_list(path, options))


def user_ids(table: Table) -> list[str]:
    """The ids in a table of users."""
    return _listed_ids(table).to_pylist()


def _listed_ids(table: Table) -> Strings:
    if not table.columns:
        return strings([])
    column = _id_column(table.header or ())
    if column is None and len(table.columns) > 1:
        raise MimError(f"{table.label} has several columns. Name the one with the ids 'user'.")
    if column is not None and len(table.columns) > 1:
        _tell_id_column(table, column)
    _warn_of_yes_and_no(table, column or 0)
    return _ids_in(table, column or 0)


def read_ranking(path: Path) -> list[str]:
    """The ids in a list or a table, best first."""
    table = _open_list(path, _CAMPAIGN_FILE)
    lines = _first_cells(table, 0) if len(table.columns) == 1 else []
    if lines[1:] and all(map(_ID_AND_NUMBER.fullmatch, lines[1:])):
        scores = read_user_values(path, "score")
        progress.notice(f"{table.label}: the users are ranked by their numbers, highest first.")
        return sorted(scores, key=lambda user: -scores[user])
    return ranking_in(table)


def ranking_in(table: Table) -> list[str]:
    """The ids in a table: by its column of ranks or of scores, or else in the order of its rows."""
    ids, stems = user_ids(table), [_stem(name) for name in table.header or ()]
    numeric = [
        column
        for column, stem in enumerate(stems)
        if stem not in ("", "cost", "fee", "price")
        and column != _id_column(table.header or ())
        and all(map(looks_numeric, filter(None, _first_cells(table, column))))
        and any(_first_cells(table, column))
    ]
    named = [column for name in ("rank", "score") for column in numeric if stems[column] == name]
    if not named and len(numeric) != 1:
        if numeric:
            progress.warn(
                f"{table.label} has several columns of numbers, so its users are ranked in the "
                "order of its rows. To rank them by one, name it 'score' or 'rank'."
            )
        return ids
    column = (named or numeric)[0]
    numbers = to_numbers(
        table.columns[column],
        table.places,
        "score",
        delimiter=table.delimiter,
        can_set_decimal=False,
    )
    is_rank = stems[column] in ("rank", "position", "place", "order")
    first = "lowest" if is_rank else "highest"
    progress.notice(
        f"{table.label}: the users are ranked by {table.name_of(column)}, {first} first."
    )
    return [ids[row] for row in np.argsort(numbers if is_rank else -numbers, kind="stable")]


def read_user_values(
    path: Path, what: str, options: ReadOptions = _CAMPAIGN_FILE
) -> dict[str, float]:
    """Each id's number. `what` is the column's likely name, and its name in messages."""

    def is_header(cells: Sequence[str]) -> bool:
        named = _names_ids(cells) or any(_stem(cell) == what for cell in cells)
        return named and sum(map(bool, cells)) > 1 and not any(map(looks_numeric, cells))

    options = replace(options, ends_in_numbers=True)
    table = open_table(on_disk(path), options, is_header)
    if isinstance(table, bytes):
        listed = _from_json(table, str(path))
        table = read_delimited(table, str(path), options, is_header) if listed is None else listed
    return user_values(table, what, options)


def user_values(table: Table, what: str, options: ReadOptions = _CAMPAIGN_FILE) -> dict[str, float]:
    """Each id's number in a table of users."""
    if len(table.columns) < 2:
        raise MimError(f"{table.label} needs two columns: a user and their {what}.")
    id_column, value_column = _value_columns(table, what)
    numbers = to_numbers(
        table.columns[value_column],
        table.places,
        what,
        decimal=options.decimal,
        delimiter=table.delimiter,
        can_set_decimal=options.takes_keys,
    )
    ids = _ids_in(table, id_column).to_pylist()
    if ids[1:] and fold(ids[-1]) in TOTALS and np.isclose(numbers[-1], numbers[:-1].sum()):
        progress.notice(f"Skipped the total in {table.places(len(ids) - 1)}.")
        ids, numbers = ids[:-1], numbers[:-1]
    values: dict[str, float] = {}
    for row, (id_, number) in enumerate(zip(ids, numbers.tolist(), strict=True)):
        if np.isnan(number):
            raise MimError(f"{table.places(row)}: the {what} of {id_!r} is missing. Fill it in.")
        if values.setdefault(id_, number) != number:
            raise MimError(
                f"{table.places(row)}: {id_!r} has the {what} {number:g}, but {values[id_]:g} in "
                "an earlier row. Keep one of them."
            )
    return values


def _stem(name: str) -> str:
    """`Costs (EUR)` and `id:ID(Person)` as `cost` and `id`; but `email:ann` is an id."""
    name = re.sub(r"[(\[\uff08].*", "", name)
    return fold(re.sub(r"(?<=\w):(?:ID|int|long|float|double)$", "", name)).removesuffix("s")


def _id_column(header: Sequence[str]) -> int | None:
    stems = [_stem(name) if re.match(r"[^\w#:]", name) is None else "" for name in header]
    return next((stems.index(name) for name in _ID_NAMES if name in stems), None)


def _names_ids(cells: Sequence[str]) -> bool:
    return _id_column(cells) is not None


def _ids_in(table: Table, column: int) -> Strings:
    if table.title_rows:
        title = " ".join(table.title_rows[0].cells).strip()
        progress.notice(f"{table.label}: skipped the title above the table, from {title!r}.")
    ids, (codes,) = encode_ids(table, [column], "id")
    return ids.take(codes)


def _open_list(path: Path, options: ReadOptions) -> Table:
    """A list of ids in any format, as a table."""
    table = open_table(on_disk(path), options, _names_ids)
    if isinstance(table, Table) and len(table.columns) == 1 and not _names_ids(table.header or ()):
        table = open_table(on_disk(path), replace(options, header=False), _names_ids)
    if isinstance(table, Table):
        return table
    listed = _from_json(table, str(path))
    return _from_lines(table, str(path), options) if listed is None else listed


def _from_lines(data: bytes, label: str, options: ReadOptions) -> Table:
    """A text file of ids: a table with a known header, one line of ids, or an id on each line."""
    delimiter = named_delimiter(data, _names_ids)
    if delimiter == " " and not re.search(rb"(?im)^\W*rank\s", data[:4096]):
        delimiter = None  # "Name Surname" and "User 7" are ids
    if delimiter is not None:
        return read_delimited(data, label, replace(options, delimiter=delimiter), _names_ids)
    if _ONE_LINE_LIST.fullmatch(data.strip()) and re.search(rb"[,;].*[,;]|^[\d\s,;]+$", data):
        ids = re.split(r"[,;\s]+", data.decode().strip())
        return Table([strings(ids)], None, Places(label, unit="entry"), NO_DELIMITER)
    # A name may hold commas and spaces, so with no header to say otherwise a line is an id.
    trimmed, options = _without_separators(data), replace(options, delimiter=NO_DELIMITER)
    table = read_delimited(trimmed, label, options, _names_ids)
    # Lines above a header must look like a title. Otherwise the header is an id, such as "name".
    phrases = all(" " in row.cells[0] for row in table.title_rows)
    set_apart = bool(table.title_rows) and not data.splitlines()[table.title_rows[-1].line].strip()
    if _names_ids(table.header or ()) and (phrases or set_apart):
        return table
    return read_delimited(trimmed, label, replace(options, header=False), _names_ids)


def _without_separators(data: bytes) -> bytes:
    """A list without the commas or semicolons that end every line, or that fill a line."""
    if b"," not in data and b";" not in data:
        return data
    lines = data.splitlines()
    if all(line.rstrip().endswith((b",", b";")) for line in lines[:-1] if line.strip()):
        data = _TRAILING_SEPARATORS.sub(b"", data)
    return re.sub(rb"(?m)^[,;]+\r?$", b"", data) if b'"' not in data else data


def _from_json(data: bytes, label: str) -> Table | None:
    """A list of ids, a list of objects, an object of id and value, or what `select` prints."""
    if not _JSON_START.match(data):
        return None
    try:
        value = json.loads(data, parse_int=str, parse_float=lambda text: id_text(float(text)))
    except (ValueError, RecursionError) as error:
        raise MimError(f"{label} is not valid JSON ({error}). Correct it.") from None
    if isinstance(value, dict):
        listed = isinstance(value.get("seeds"), list)
        value = value["seeds"] if listed else [{"user": k, "value": v} for k, v in value.items()]
    records = [item if isinstance(item, dict) else {"user": item} for item in value]
    names = list(dict.fromkeys(name for record in records for name in record)) or ["user"]
    columns = [
        strings([text if isinstance(text := record.get(name), str) else "" for record in records])
        for name in names
    ]
    return Table(columns, names, Places(label, unit="entry"))


def _value_columns(table: Table, what: str) -> tuple[int, int]:
    """The positions of the column of ids and the column of numbers."""
    header = table.header or ()
    stems = [_stem(name) for name in header]
    named = [i for i, stem in enumerate(stems) if stem == what] or [
        i for i, stem in enumerate(stems) if stem.endswith(what)
    ]
    columns = [i for i in range(len(table.columns)) if not header or header[i]]
    id_column = _id_column(header)
    if id_column is None and len(columns) == 2:
        id_column = columns[1] if what in "".join(stems[:1]) and columns[0] == 0 else columns[0]
    others = [i for i in columns if i != id_column]
    if len(others) > 1 and len(table):
        others = [i for i in others if any(map(looks_numeric, _first_cells(table, i)))]
    choices = [i for i in named if i != id_column] or others
    if id_column is None or len(choices) != 1:
        found = f"the columns {listing(header)}" if header else f"{len(columns)} columns"
        raise MimError(
            f"{table.label} has {found}. Name the column of ids 'user' and the column of numbers "
            f"{what!r}."
        )
    if header and _id_column(header) is None and stems[choices[0]] != what:
        progress.warn(
            f"{table.label}: its first row was read as a header, with the users in "
            f"{table.name_of(id_column)} and each {what} in {table.name_of(choices[0])}. To be "
            f"sure, name them 'user' and {what!r}."
        )
    if len(columns) > 2:
        _tell_id_column(table, id_column)
    if len(columns) > 2 and stems[choices[0]] != what:
        progress.notice(f"{table.label}: each {what} is taken from {table.name_of(choices[0])}.")
    return id_column, choices[0]


def _first_cells(table: Table, column: int) -> list[str]:
    return as_text(table.columns[column][:_SAMPLED_ROWS]).to_pylist()


def _tell_id_column(table: Table, column: int) -> None:
    """Say which column was taken for the ids, in a table where others could have been."""
    stem = _stem((table.header or [""])[column])
    if stem == "user":
        return
    said = f"{table.label}: the users are taken from {table.name_of(column)}"
    if stem == "id" and are_row_numbers(_first_cells(table, column)):
        progress.warn(f"{said}, which may only number the rows. Name the column of ids 'user'.")
    else:
        progress.notice(f"{said}.")


def _warn_of_yes_and_no(table: Table, id_column: int) -> None:
    for column in range(len(table.columns)):
        words = {cell.lower() for cell in _first_cells(table, column)} - {""}
        if column != id_column and any(words == pair for pair in _YES_AND_NO):
            progress.warn(
                f"{table.label}: every row counts, whatever {table.name_of(column)} says. Delete "
                "the rows that you want to leave out."
            )
            return
