"""A table that knows where each of its rows came from."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mim_neo4j.arrays import Ints, Mask
from mim_neo4j.errors import MimError, unknown

Column: TypeAlias = Any  # a pyarrow Array or ChunkedArray

# Stripped from the ends of a cell that is not in quotes.
PADDING = " \t\u00a0\u3000\u200b\ufeff\0"


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Places:
    """Where each row came from: `places(row)` gives text such as "edges.csv, line 12".

    It is kept after the table is freed, so it holds none of the cells.
    """

    label: str
    lines: Ints | None = None  # None: the rows count from 1
    unit: str = "line"

    def __call__(self, row: int) -> str:
        return f"{self.label}, {self.unit} {row + 1 if self.lines is None else self.lines[row]}"

    def take(self, rows: Ints) -> "Places":
        return replace(self, lines=rows + 1 if self.lines is None else self.lines[rows])

    def locator(self) -> Callable[[int], str]:
        """A function that answers alike, and keeps no array if the lines are consecutive."""
        lines = self.lines
        if lines is None or not len(lines) or (np.diff(lines) != 1).any():
            return self
        return partial(_place_after, replace(self, lines=None), int(lines[0]) - 1)


def _place_after(places: Places, skipped: int, row: int) -> str:
    return places(skipped + row)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of cells, with what the file showed about them."""

    columns: Sequence[Column]  # text from text files; any type from elsewhere
    header: Sequence[str] | None
    places: Places
    delimiter: str | None = None  # None unless it came from a text file
    title_rows: Sequence[Row] = ()  # titles and the like, which were left out
    comments: Sequence[str] = ()  # the comment lines at the top
    typed: bool = False  # the source stores column names itself, so no header is guessed
    unquoted: Sequence[str] = ()  # words such as NA that lack quotes where all other text has them
    header_line: int = 1
    notes: list[str] = field(default_factory=list)  # what was assumed; later steps add to it

    @property
    def label(self) -> str:
        return self.places.label

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def filter(self, keep: Mask) -> "Table":
        if keep.all():
            return self
        columns = [column.filter(keep) for column in self.columns]
        return replace(self, columns=columns, places=self.places.take(np.flatnonzero(keep)))

    def with_header(self) -> "Table":
        """This table with its first row taken for the header."""
        header = [str(column[0].as_py() or "") for column in self.columns]
        line = 1 if self.places.lines is None else int(self.places.lines[0])
        return replace(self.filter(np.arange(len(self)) > 0), header=header, header_line=line)

    def name_of(self, column: int) -> str:
        named = self.header and self.header[column]
        return f"column {named!r}" if named else f"column {column + 1}"

    def find(self, wanted: str | int, key: str) -> int:
        """The position of the column that the reading key `key` names."""
        names = list(self.header or ())
        if isinstance(wanted, int):
            if wanted <= len(self.columns):
                return wanted - 1
            raise MimError(f"{key} is {wanted}, but {self.label} has {len(self.columns)} columns.")
        if not names:
            raise MimError(f"{self.label} has no column {wanted!r}. Set {key} to a number from 1.")
        position = position_of(wanted, names)
        if position is None:
            raise MimError(f"{self.label}: {unknown(key, wanted, names)}")
        return position


# Whether a row is certainly the header of the kind of table that is wanted.
HeaderTest: TypeAlias = Callable[[Sequence[str]], bool]


def fold(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def position_of(wanted: str, names: Sequence[str]) -> int | None:
    """The position of `wanted` in `names`: an exact match, or the only match after `fold`."""
    if wanted in names:
        return names.index(wanted)
    folded = fold(wanted)
    alike = [i for i, name in enumerate(names) if folded and fold(name) == folded]
    return alike[0] if len(alike) == 1 else None
