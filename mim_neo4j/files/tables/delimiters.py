"""Which character separates the cells of a text file."""

import re
from collections import Counter
from contextlib import suppress

from mim_neo4j.errors import MimError
from mim_neo4j.files.tables.layout import SAMPLED_ROWS, recognised_header
from mim_neo4j.files.tables.numbers import looks_numeric
from mim_neo4j.files.tables.rows import NO_DELIMITER, WHITESPACE, split_rows
from mim_neo4j.files.tables.table import HeaderTest, Row

# The rarer a character is inside names and numbers, the more its presence means.
_CANDIDATES = ("\t", ";", ",", "|", WHITESPACE)
_NAMES = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    WHITESPACE: "spaces",
    NO_DELIMITER: "line ends",
}
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+%?")


def describe(delimiter: str) -> str:
    return _NAMES.get(delimiter, repr(delimiter))


def named_delimiter(data: bytes, is_header: HeaderTest) -> str | None:
    """The delimiter that yields a known header of several columns, or None."""
    fits = {}
    for delimiter in _CANDIDATES:
        rows = _sample(data, delimiter)
        position = recognised_header(rows, is_header)
        if position is not None and (width := len(rows[position].cells)) > 1:
            fits[delimiter] = _share(rows[position:], width)
    # Spaces split almost anything somehow, so they must do clearly better to win.
    return max(fits, key=lambda key: fits[key] - 0.25 * (key == WHITESPACE), default=None)


def choose_delimiter(data: bytes, is_header: HeaderTest) -> str:
    """The delimiter that yields a known header, or else the most rows of equal length."""
    if named := named_delimiter(data, is_header):
        return named
    samples = {delimiter: _sample(data, delimiter) for delimiter in _CANDIDATES}
    shares = {}
    for delimiter, rows in samples.items():
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        if widths:
            shares[delimiter] = _share(rows, widths.most_common(1)[0][0])
    if not shares:
        return ","
    good = [key for key in shares if shares[key] >= min(0.5, max(shares.values()))]
    best = max(good, key=lambda key: shares[key] - 0.5 * (key == WHITESPACE))
    if WHITESPACE in good and _spaces_do_better(best, samples[best], samples[WHITESPACE]):
        return WHITESPACE
    return best


def _spaces_do_better(rival: str, theirs: list[Row], spaced: list[Row]) -> bool:
    """Whether the rows split at whitespace (`spaced`) beat those split at `rival` (`theirs`)."""
    if rival == "\t":
        # Cells parted by a mix of spaces and tabs, or aligned with several tabs.
        if not _even(spaced):  # the first row may hold counts
            theirs, spaced = theirs[1:] or theirs, spaced[1:]
        numeric = all(looks_numeric(cell) for row in spaced for cell in row.cells)
        mixed = all(" " in row.cells[0] or row.cells[1:2] == [""] for row in theirs)
        return _even(spaced) and ((numeric and mixed) or not _even(theirs))
    return rival == "," and all(
        len(row.cells) > 2
        and all(_DECIMAL_COMMA.fullmatch(cell) for cell in row.cells if "," in cell)
        for row in spaced
    )


def _even(rows: list[Row]) -> bool:
    return len({len(row.cells) for row in rows}) == 1


def _share(rows: list[Row], width: int) -> float:
    return sum(len(row.cells) == width for row in rows) / len(rows)


def _sample(data: bytes, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    # A wrong delimiter can cause a quoting error. A real error is raised again when the file is
    # read.
    with suppress(MimError):
        for row in split_rows(data, delimiter, ""):
            if row.cells:
                rows.append(Row(row.line, row.cells))
            if len(rows) == SAMPLED_ROWS:
                break
    return rows
