"""From whatever a caller gives as a log to the adoptions of a multiplex's users."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from mim_neo4j import progress
from mim_neo4j.api import checks
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files.logs import ROLES, LogRows, log_rows, open_log
from mim_neo4j.files.options import ColumnKey
from mim_neo4j.files.tables.ids import positions_in, strings
from mim_neo4j.files.tables.table import Places, Table
from mim_neo4j.files.tables.typed import from_frame
from mim_neo4j.learning.log import Log
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.spelling import option
from mim_neo4j.store.connection import ConnectionLike, connect

if TYPE_CHECKING:
    from mim_neo4j.store.graph import StoredGraph

_UNKNOWN, _AMBIGUOUS = -1, -2
_LIKE_CYPHER = re.compile(r"(?is)\s*(?:MATCH|UNWIND|CALL|WITH|CYPHER)\b.*\bRETURN\b")
_MANY_UNKNOWN = 0.1  # of the rows


@dataclass(frozen=True, eq=False)
class LogRequest:
    """A table, or the query that will give it, and which of its columns to read."""

    table: Table | None
    query: str | None
    columns: Sequence[ColumnKey] | None

    @classmethod
    def checked(cls, log: Any, query: object, columns: object) -> "LogRequest":
        """A file is opened at once, so that a bad one shows before the network is read."""
        named = _checked_columns(columns)
        if log is None:
            if not isinstance(query, str) or not query.strip():
                raise MimError(f"{option('log_query')} must be the text of a Cypher query.")
            return cls(None, query, named)
        if isinstance(log, str | os.PathLike):
            if _LIKE_CYPHER.match(os.fspath(log)):
                raise MimError(
                    f"{option('log')} takes a file. Give Cypher as {option('log_query')}."
                )
            return cls(open_log(Path(log).expanduser(), named), None, named)
        if not hasattr(log, "itertuples"):
            raise MimError(
                f"{option('log')} must be a file or a pandas DataFrame, not a {type(log).__name__}."
            )
        return cls(from_frame(log, "The log"), None, named)

    def read(
        self, multiplex: Multiplex, graph: "StoredGraph | None", connection: ConnectionLike
    ) -> Log:
        table = self.table
        if table is None:
            from mim_neo4j.store.logs import read_log

            with connect(connection) as db:
                names, cells = read_log(db, str(self.query), multiplex, graph)
            table = Table(cells, names, Places("The log's query", unit="row"), typed=True)
        rows = log_rows(
            table, self.columns, lambda ids: float((_users(multiplex, ids) != _UNKNOWN).mean())
        )
        return _of_known_users(rows, multiplex)


def _checked_columns(columns: object) -> list[ColumnKey] | None:
    if columns is None:
        return None
    name = option("log_columns")
    if not isinstance(columns, list | tuple) or len(columns) != len(ROLES):
        raise MimError(f"{name} must list three columns: those of the user, the item and the time.")
    return [c if isinstance(c, str) else checks.whole(f"A column in {name}", c, 1) for c in columns]


def _users(multiplex: Multiplex, ids: list[str]) -> Ints:
    """The user for each id, which may be theirs, LAYER:ID, or the bare id of an account."""
    users = multiplex.look_up(ids)
    if multiplex.raw.links is None:
        return users
    bare = np.flatnonzero(users < 0)
    wanted, found = strings(ids).take(pa.array(bare)), np.full(len(bare), _UNKNOWN)
    for layer in multiplex.layers:
        accounts = positions_in(wanted, layer.ids)
        rows = np.flatnonzero(accounts >= 0)
        owners = layer.user_of[accounts[rows]]
        agrees = (found[rows] == _UNKNOWN) | (found[rows] == owners)
        found[rows] = np.where(agrees, owners, _AMBIGUOUS)
    users[bare] = found
    return users


def _of_known_users(rows: LogRows, multiplex: Multiplex) -> Log:
    ids = rows.user_ids.to_pylist()
    users = _users(multiplex, ids)
    if ambiguous := [ids[i] for i in np.flatnonzero(users == _AMBIGUOUS)]:
        raise MimError(
            f"{rows.label}: the id {min(ambiguous)!r} belongs to different users in different "
            f"layers ({counted(len(ambiguous), 'such id')}). Write the log's users as LAYER:ID, "
            f"such as {multiplex.user_ids[0].as_py()!r}."
        )
    unknown = [ids[i] for i in np.flatnonzero(users == _UNKNOWN)]
    known = users[rows.user] >= 0
    if not known.any():
        raise MimError(
            f"{rows.label} has none of the users of {multiplex.name!r}. Its users look like "
            f"{min(unknown)!r}, and those of the network like {multiplex.user_ids[0].as_py()!r}. "
            f"Use the same ids, or choose another column with {option('log_columns')}."
        )
    if unknown:
        tell = progress.warn if 1 - known.mean() > _MANY_UNKNOWN else progress.notice
        tell(
            f"Left out {int((~known).sum()):,} of the log's {len(known):,} rows, for "
            f"{counted(len(unknown), 'user')} whom the network lacks, such as {min(unknown)!r}."
        )
    log = Log.of(rows.item[known], users[rows.user[known]], rows.time[known])
    if repeats := int(known.sum()) - len(log):
        progress.notice(
            f"Left out {counted(repeats, 'repeat')} in the log: only a user's first adoption of "
            "an item counts."
        )
    return log
