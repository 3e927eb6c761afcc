"""Split delimited text one row at a time. The fast parser in `delimited.py` must match this."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from mim_neo4j.files.tables.table import PADDING

WHITESPACE = " "
NO_DELIMITER = "\n"  # each line is one cell

SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!")

_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n|\Z)")
_GAP = re.compile("[ \t\u00a0]+")
# A mark with a word straight after it may begin an id, such as a hashtag.
_PLAIN_COMMENT = re.compile(r"(?:[#%]|//)(?:[ \t#%=*-]|$)")


class TextRow(NamedTuple):
    line: int
    cells: list[str]  # none, for a plain comment
    comment_text: str  # the line's text, if it starts with a comment mark
    start: int
    end: int


def split_rows(
    data: bytes, delimiter: str, label: str, start: int = 0, line: int = 1
) -> Iterator[TextRow]:
    """The rows from byte `start`, which begins line number `line`, less the empty ones."""
    while start < len(data):
        match = _LINE.match(data, start)
        assert match
        end, lines = match.end(), 1
        if end - start > limits.LINE.most:
            limits.LINE.check(end - start, f"{label}, line {line}")
        text = match[1].decode()
        bare = text.lstrip(PADDING.replace(delimiter, "") if delimiter == "\t" else PADDING)
        comment_text = bare if bare.startswith(("#", "%", "//")) else ""
        if comment_text.startswith(SPREADSHEET_ERRORS):
            comment_text = ""
        if comment_text and _PLAIN_COMMENT.match(comment_text):
            cells: list[str] = []
        elif '"' in text:
            cells, end = _quoted_cells(data, start, delimiter, f"{label}, line {line}")
            lines = len(data[start:end].splitlines())
        else:
            cells = split_plain(text, delimiter)
        if comment_text or any(cells):
            yield TextRow(line, cells, comment_text, start, end)
        start, line = end, line + lines


def split_plain(text: str, delimiter: str) -> list[str]:
    if delimiter != WHITESPACE:
        return [cell.strip(PADDING) for cell in text.split(delimiter)]
    cells = [cell.strip(PADDING) for cell in _GAP.split(text.strip(PADDING))]
    return cells[: cells.index("#")] if "#" in cells else cells


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[bytes]:
    stop = rb" \t" if delimiter == WHITESPACE else re.escape(delimiter.encode())
    pad = rb"[ ]*" if delimiter == "\t" else rb"[ \t]*"
    end = rb"(?=[%b\r\n]|\Z)" % stop
    quoted = rb'"(?P<quoted>(?:[^"]++|"")*+)"' + (b"" if delimiter == WHITESPACE else pad) + end
    after = rb"[ \t]*" if delimiter == WHITESPACE else b""
    more = rb"(?=[^\r\n])" if delimiter == WHITESPACE else rb"(?![\r\n])" + stop
    return re.compile(
        rb"%b(?:%b|(?P<plain>[^%b\r\n]*))%b(?:(?P<more>%b)|\r\n?|\n|\Z)"
        % (pad, quoted, stop, after, more)
    )


def _quoted_cells(data: bytes, start: int, delimiter: str, where: str) -> tuple[list[str], int]:
    cells = []
    while True:
        match = _cell_pattern(delimiter).match(data, start)
        assert match
        if match["quoted"] is not None:
            cells.append(match["quoted"].replace(b'""', b'"').decode())
        else:
            cell = match["plain"].decode().strip(PADDING)
            if cell.startswith('"') and cell.count('"') == 1:
                raise MimError(
                    f"{where}: the quote that opens {cell[:60]!r} is never closed. Close it, or "
                    "put the cell in quotes and double each quote inside."
                )
            cells.append(cell)
        start = match.end()
        if match["more"] is None:
            return cells, start
