"""Tables of who adopted which item when."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Strings
from mim_neo4j.errors import MimError, listing
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.options import ColumnKey, ReadOptions
from mim_neo4j.files.tables.delimited import read_delimited
from mim_neo4j.files.tables.ids import as_text, encode_ids
from mim_neo4j.files.tables.numbers import looks_like_date, looks_numeric
from mim_neo4j.files.tables.opening import open_table
from mim_neo4j.files.tables.table import Table, fold
from mim_neo4j.files.tables.times import to_times
from mim_neo4j.network.numbering import number_in_order
from mim_neo4j.spelling import either, option

ROLES = ("user", "item", "time")
# The usual names of each column, best first. They may end in "id" or "name".
_NAMES = {
    "user": "user adopter account person customer member actor node uid screen handle email who",
    "item": (
        "item cascade product content post url link hashtag topic meme story article video movie "
        "book song message tweet campaign innovation tag iid what"
    ),
    "time": (
        "time timestamp datetime date adoptedat adopted adoptiontime adoptiondate createdat "
        "created eventtime ts t when at hop step round period day week month year"
    ),
}
_SAMPLED_ROWS = 2000
# Reading keys describe the network's files, and do not apply to a log.
_LOG_FILE = ReadOptions(takes_keys=False)

# The share of some ids that name users of the network.
KnownShare = Callable[[list[str]], float]


@dataclass(frozen=True, eq=False)
class LogRows:
    """A log as its table has it, with repeated rows and unknown users."""

    label: str
    user_ids: Strings  # distinct
    user: Ints  # for each row, a position in `user_ids`
    item: Ints  # numbered in the order of their ids, so that row order cannot matter
    time: Ints | Floats


def open_log(path: Path, columns: Sequence[ColumnKey] | None) -> Table:
    """The table in a file of any format. `columns` helps to find its header."""
    named = {fold(column) for column in columns or () if isinstance(column, str)}

    def is_header(cells: Sequence[str]) -> bool:
        return named <= set(map(fold, cells)) if named else len(_named_columns(cells)) > 1

    table = open_table(on_disk(path), _LOG_FILE, is_header)
    if isinstance(table, Table):
        return table
    if re.match(rb'\s*(?:\[\s*)?\{\s*"', table):
        raise MimError(f"{path} is JSON. Save the log as CSV, Excel or Parquet.")
    return read_delimited(table, str(path), _LOG_FILE, is_header)


def log_rows(table: Table, columns: Sequence[ColumnKey] | None, known: KnownShare) -> LogRows:
    """Read the users, items and times, from the given `columns` or else from the likely ones."""
    if not len(table):
        raise MimError(f"{table.label} has no rows. A log needs a row for each adoption.")
    if columns is None:
        found = _find_columns(table, known)
    else:
        key = either(python="log_columns", command_line="--log-columns")
        found = {role: table.find(name, key) for role, name in zip(ROLES, columns, strict=True)}
        if len(set(found.values())) < len(ROLES):
            raise MimError(f"{option('log_columns')} names one column twice. Name three.")
    user_ids, (user,) = encode_ids(table, [found["user"]], "user")
    item: Ints = np.zeros(len(table), np.int32)
    if "item" in found:
        item_ids, (item,) = encode_ids(table, [found["item"]], "item")
        item = number_in_order(item_ids.cast("large_string"))[1][item]
    time = to_times(table.columns[found["time"]], table.places, table.delimiter)
    return LogRows(table.label, user_ids, user, item, time)


def _named_columns(header: Sequence[str]) -> dict[str, int]:
    """The position of each column whose name tells its role."""
    # A Cypher query without AS calls its columns u.id and r.time.
    folded = [fold(re.sub(r"^\w+\.(?=\w+$)", "", name)) for name in header]
    found = {}
    for role, words in _NAMES.items():
        names = (word + end for word in words.split() for end in ("", "id", "name", "s"))
        if (name := next((name for name in names if name in folded), None)) is not None:
            found[role] = folded.index(name)
    return found


def _find_columns(table: Table, known: KnownShare) -> dict[str, int]:
    header = table.header or ()
    found = _named_columns(header)
    # A column without a heading holds the row numbers of pandas or R.
    rest = [i for i in range(len(table.columns)) if not header or header[i]]
    rest = [i for i in rest if i not in found.values()]
    open_roles = [role for role in ROLES if role not in found]
    if open_roles == ["item"] and not rest:
        progress.notice(f"{table.label} has no column of items, so all rows are of one item.")
        return found
    if open_roles and len(open_roles) != len(rest):
        has = (
            f"the columns {listing(header)}"
            if header
            else f"{len(rest)} columns and no header that names a user, an item or a time"
        )
        raise MimError(
            f"{table.label} has {has}, so it is unclear which holds the {open_roles[0]}. {_fix()}"
        )
    if open_roles:
        found |= _by_contents(table, open_roles, rest, known)
    said = ", ".join(f"each {role} from {table.name_of(found[role])}" for role in ROLES)
    if len(open_roles) > 1:
        progress.warn(f"{table.label}: as a guess, it takes {said}. {_fix()}")
    elif [fold(header[found[role]]) for role in ROLES] != list(ROLES):
        progress.notice(f"{table.label}: it takes {said}.")
    return found


def _by_contents(
    table: Table, roles: list[str], columns: list[int], known: KnownShare
) -> dict[str, int]:
    """Give each of `roles` one of `columns`. Where the cells do not tell, the order is as usual."""
    every = len(table) // _SAMPLED_ROWS + 1
    rows = np.arange(0, len(table), every)
    cells = {i: as_text(table.columns[i].take(rows)).to_pylist() for i in columns}
    found, left = {}, list(columns)

    def take(role: str, choices: list[int]) -> None:
        found[role] = choices[0]
        left.remove(choices[0])

    dated = [i for i in left if all(map(looks_like_date, cells[i]))]
    if "time" in roles and dated:
        take("time", dated[::-1])
    if "user" in roles:
        shares = {i: known(cells[i]) for i in left}
        take("user", [i for i in left if shares[i] >= max(shares.values()) / 2])
    if "time" in roles and not dated:
        take("time", [i for i in left[::-1] if all(map(looks_numeric, cells[i]))] or left[::-1])
    if "item" in roles:
        take("item", left)
    return found


def _fix() -> str:
    example = either(
        python='`log_columns=("who", "what", 3)`', command_line="--log-columns who,what,3"
    )
    return (
        "Call the columns user, item and time, or give their names or numbers in that order, as in "
        f"{example}."
    )
