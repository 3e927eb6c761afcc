"""Read a text table: Arrow parses the regular blocks of lines, and `rows.py` the rest."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files import limits
from mim_neo4j.files.decoding import unix_lines
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.delimiters import choose_delimiter, describe
from mim_neo4j.files.tables.layout import (
    SAMPLED_ROWS,
    find_layout,
    has_endpoints_out_of_place,
    usual_width,
)
from mim_neo4j.files.tables.rows import NO_DELIMITER, WHITESPACE, TextRow, split_plain, split_rows
from mim_neo4j.files.tables.table import PADDING, Column, HeaderTest, Places, Row, Table
from mim_neo4j.network.pool import thread_pool
from mim_neo4j.spelling import option

_BLOCK = 1 << 20
# Arrow needs a delimiter even if each line is one cell, so it gets one that the block lacks.
_UNUSED_DELIMITER = "\x1f"
_QUOTE_IDS = "An id that starts with # or % is safe in quotes."
_LINE_END = re.compile(rb"\r\n?|\n")
_EXCEL_HINT = re.compile(rb'"?sep=(.)"?[ \t,;]*(?=[\r\n])', re.IGNORECASE)

# Columns, each row's line from 0, and the number of lines.
_Block = tuple[list[Column], Ints, int]


@dataclass(frozen=True)
class Dialect:
    """How to split the rows of a text table."""

    delimiter: str
    width: int
    ragged: bool = False  # whether a row may leave out its last cells
    hashtag_ids: bool = True  # whether "#word" can be an id, not just a comment


def without_delimiter_line(data: bytes) -> tuple[bytes, str | None]:
    """`data` with Excel's opening line `sep=;` made blank, and the delimiter that it names."""
    line = _EXCEL_HINT.match(data)
    return (data[line.end() :], line[1].decode()) if line else (data, None)


def read_delimited(
    data: bytes,
    label: str,
    options: ReadOptions,
    is_header: HeaderTest,
    *,
    ragged: bool = False,
    may_be_ragged: HeaderTest | None = None,
    guessed_delimiter: str | None = None,
) -> Table:
    """The table in UTF-8 `data`, with every column as text.

    Rows may leave out their last cells if `ragged` is set, or if `may_be_ragged` accepts the
    header. `guessed_delimiter` is the delimiter, if the caller has worked it out already.
    """
    data, declared = without_delimiter_line(data)
    delimiter = (
        options.delimiter or declared or guessed_delimiter or choose_delimiter(data, is_header)
    )
    sample, comments, hashtag_ids = _sample(data, delimiter, label, is_header)
    rows = [Row(row.line, row.cells) for row in sample]
    written_by_r = bool(sample) and all(data[row.start : row.start + 1] == b'"' for row in sample)
    layout = find_layout(
        rows,
        is_header,
        options,
        row_names=written_by_r or delimiter in " \t",
        quoted=written_by_r,
    )
    limits.COLUMNS.check(layout.width, label)
    header = layout.header
    if header is None and comments and options.header is not False:
        names = split_plain(comments[-1].lstrip("#%/ \t"), delimiter)
        # Netzschleuder's table of nodes begins "# index, name".
        known = is_header(names) or names[0] == "index" or has_endpoints_out_of_place(names)
        header = names if len(names) == layout.width and known else None
    ragged = ragged or (may_be_ragged is not None and may_be_ragged(header or ()))
    dialect = Dialect(delimiter, layout.width, ragged and delimiter != WHITESPACE, hashtag_ids)
    body = sample[layout.first_data_row :]
    start, line = (body[0].start, body[0].line) if body else (len(data), 1)
    table = read_body(data, label, dialect, start, line)
    if doubtful := [text for text in comments if text[1:2].isalnum() and header is None]:
        table.notes.append(f"Skipped {doubtful[0][:80]!r} as a comment. {_QUOTE_IDS}")
    return replace(
        table,
        header=header,
        header_line=rows[layout.titles].line if rows else 1,
        title_rows=rows[: layout.titles],
        comments=comments,
        unquoted=_bare_missing_value(data, sample, delimiter),
    )


def _bare_missing_value(data: bytes, rows: list[TextRow], delimiter: str) -> tuple[str, ...]:
    """("NA",) if the file quotes all text except NA, as R does. Otherwise ()."""
    head = data[rows[0].start : rows[-1].end] if rows else b""
    if b'"' not in head:
        return ()
    bare = re.sub(rb'"(?:[^"]|"")*"', b"", head).replace(delimiter.encode(), b" ").split()
    quotes_all = all(re.fullmatch(rb"NA|TRUE|FALSE|[-+.,:\deE]+", word) for word in bare)
    return ("NA",) if quotes_all and b'"NA"' not in data else ()


def read_body(data: bytes, label: str, dialect: Dialect, start: int = 0, line: int = 1) -> Table:
    """The rows from byte `start`, which begins line number `line`."""
    parts: list[list[Column]] = [[] for _ in range(dialect.width)]
    lines = [np.empty(0, np.uint32)]
    comments: list[int] = []
    with (
        progress.task(f"Reading {label}", len(data) - start) as advance,
        closing(_parsed_blocks(data, start, dialect)) as blocks,
    ):
        for (first, end), block in blocks:
            # A quoted line break may have carried the last block's last row into this one.
            if block is not None and first == start:
                columns, numbers, line = block[0], block[1] + line, line + block[2]
                start = end
            else:
                rows = list(
                    _rows_before(end, split_rows(data, dialect.delimiter, label, start, line))
                )
                comments += [row.line for row in rows if _is_comment(row, dialect)]
                columns, numbers = _gather(rows, dialect, label)
                stop = max(start, end, *(row.end for row in rows[-1:]))
                start, line = stop, line + len(data[start:stop].splitlines())
            for part, column in zip(parts, columns, strict=True):
                part.append(column)
            lines.append(numbers.astype(np.uint32))
            advance(end - first)
    columns = [pa.chunked_array(part, pa.string()) for part in parts]
    table = Table(columns, None, Places(label, np.concatenate(lines)), dialect.delimiter)
    if comments:
        table.notes.append(
            f"Skipped {counted(len(comments), 'comment line')} among the rows, from line "
            f"{comments[0]}. {_QUOTE_IDS}"
        )
    return table


def _parsed_blocks(
    data: bytes, start: int, dialect: Dialect
) -> Generator[tuple[tuple[int, int], _Block | None], None, None]:
    """Each block's first and last byte, and its rows if it is regular. Works ahead in threads."""
    cuts = [start]
    while cuts[-1] < len(data):
        line_end = _LINE_END.search(data, cuts[-1] + _BLOCK)
        cuts.append(line_end.end() if line_end else len(data))
    spans = list(pairwise(cuts))
    with thread_pool() as pool:
        blocks = pool.map(lambda span: _parse_regular(data[span[0] : span[1]], dialect), spans)
        yield from zip(spans, blocks, strict=True)


def _sample(
    data: bytes, delimiter: str, label: str, is_header: HeaderTest
) -> tuple[list[TextRow], list[str], bool]:
    """The first rows, the comments above them, and whether ids may start with a comment mark."""
    rows, wanted = [], SAMPLED_ROWS
    for row in split_rows(data, delimiter, label):
        rows.append(row)
        wanted -= bool(row.cells)
        if not wanted:
            break
    plain = [Row(row.line, row.cells) for row in rows if not row.comment_text]
    numeric = bool(plain) and all(row.cells[0].isdecimal() for row in plain[1:] or plain)
    shaped = plain or [Row(row.line, row.cells) for row in rows if row.cells]
    # Between spaces, # is a comment by custom, unless hashtags turn up as targets too.
    tags = not plain or any(c.startswith(("#", "%")) for row in plain for c in row.cells[1:2])
    hashtag_ids = tags if delimiter == WHITESPACE else not numeric
    dialect = Dialect(delimiter, usual_width(shaped) if shaped else 0, hashtag_ids=hashtag_ids)
    kept = [
        row
        for row in rows
        if not _is_comment(row, dialect) or (row.cells and row is rows[0] and is_header(row.cells))
    ]
    comments = [row.comment_text for row in rows if not kept or row.line < kept[0].line]
    return kept, comments, dialect.hashtag_ids


def _is_comment(row: TextRow, dialect: Dialect) -> bool:
    if not row.comment_text:
        return False
    fits = len(row.cells) >= dialect.width and not any(row.cells[dialect.width :])
    return not (row.cells and fits and dialect.hashtag_ids)


def _rows_before(end: int, rows: Iterator[TextRow]) -> Iterator[TextRow]:
    for row in rows:
        if row.start >= end:
            return
        yield row


def _gather(rows: list[TextRow], dialect: Dialect, label: str) -> tuple[list[Column], Ints]:
    """The columns and line numbers of `rows`. A row of the wrong length is an error."""
    rows = [row for row in rows if not _is_comment(row, dialect)]
    width = dialect.width
    for row in rows:
        if dialect.ragged:
            row.cells.extend([""] * (width - len(row.cells)))
        if len(row.cells) < width or any(row.cells[width:]):
            raise _row_length_error(row, dialect, label)
    columns = [pa.array([row.cells[i] for row in rows], pa.string()) for i in range(width)]
    return columns, np.array([row.line for row in rows], np.int64)


def _row_length_error(row: TextRow, dialect: Dialect, label: str) -> MimError:
    short = len(row.cells) < dialect.width
    fix = "Complete or delete it" if short else "Put quotes round a cell that holds the delimiter"
    return MimError(
        f"{label}, line {row.line}: the row {dialect.delimiter.join(row.cells)[:200]!r} is too "
        f"{'short' if short else 'long'}: it has {counted(len(row.cells), 'cell')}, and the table "
        f"has {dialect.width}. {fix}, or pass {option('delimiter')} if "
        f"{describe(dialect.delimiter)} do not separate the cells. If each row is a node and its "
        f"neighbours, pass {option('shape', 'adjacency-list')}."
    )


def _parse_regular(block: bytes, dialect: Dialect) -> _Block | None:
    """Parse a block with Arrow. Returns None if Arrow might differ from `split_rows` on it."""
    if dialect.delimiter == NO_DELIMITER:
        if _UNUSED_DELIMITER.encode() in block:
            return None
        dialect = replace(dialect, delimiter=_UNUSED_DELIMITER)
    delimiter = dialect.delimiter
    # Only a block's last line can be over the limit, because the block ends with the line that
    # crosses its size.
    last_line = len(block) - max(block.rfind(end, 0, -2) for end in b"\r\n")
    if last_line > limits.LINE.most or not _is_regular(block, dialect):
        return None
    block = unix_lines(block)
    if delimiter == WHITESPACE:
        block = _single_spaces(block)
    cells = block[: block.find(b"\n")].count(delimiter.encode()) + 1
    names = [str(i) for i in range(max(dialect.width, 1 if b'"' in block else cells))]
    try:
        parsed = csv.read_csv(
            pa.py_buffer(block),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in parsed.columns]
    if not block.isascii() or any(pad in block for pad in b" \t\0" if pad != ord(delimiter)):
        columns = [pc.utf8_trim(column, PADDING) for column in columns]
    if len(columns) <= dialect.width and pc.min(pc.binary_length(columns[0])).as_py():
        return columns, np.arange(len(parsed)), len(parsed)  # no row is blank
    used = [pc.binary_length(column).to_numpy() > 0 for column in columns]
    if any(extra.any() for extra in used[dialect.width :]):
        return None
    rows = np.flatnonzero(np.logical_or.reduce(used))
    if len(rows) < len(parsed):
        columns = [column.take(rows) for column in columns]
    return columns[: dialect.width], rows, len(parsed)


def _is_regular(block: bytes, dialect: Dialect) -> bool:
    """Whether a block is free of comments, unusual quoting and unusual spaces."""

    def has(pattern: str) -> bool:
        return pc.match_substring_regex(pa.scalar(block, pa.string()), pattern).as_py()

    delimiter = dialect.delimiter
    if b"\0" in block:
        return False
    pad = PADDING.replace("\0", "")
    if b"#" in block or b"%" in block or (b"/" in block and b"//" in block):
        hashtags = dialect.hashtag_ids and dialect.width > 1
        after = r"(?:[ \t#%=*\r\n-]|$)" if hashtags else ""
        if has(rf"(?:^|[\r\n])[{pad}]*(?:[#%]|//){after}"):
            return False
    if delimiter == WHITESPACE:
        odd = not block.isascii() and has("[\u00a0\u3000\u200b\ufeff]")
        return not odd and b'"' not in block and not (b"#" in block and has(r"\s#(?:\s|$)"))
    if b'"' not in block:
        return True
    stop = rf"\x{ord(delimiter):02x}\r\n"
    edge = rf'(?:[^"\r\n{pad}]|"")'
    cell = rf'(?:[^"{stop}]*|"(?:{edge}(?:(?:[^"\r\n]|"")*{edge})?)?")'
    return has(rf"^{cell}(?:[{stop}]{cell})*$")


def _single_spaces(block: bytes) -> bytes:
    block = block.replace(b"\t", b" ")
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    return block.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")
