"""Adjacency lists: each line has a node and then its neighbours, however many."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from mim_neo4j.errors import MimError
from mim_neo4j.files.contents import Contents, make_layer
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.shapes import names
from mim_neo4j.files.tables.ids import as_text, encode_ids, strings
from mim_neo4j.files.tables.layout import SAMPLED_ROWS, filled
from mim_neo4j.files.tables.numbers import NO_VALUE, looks_like_date, looks_numeric
from mim_neo4j.files.tables.rows import WHITESPACE, split_rows
from mim_neo4j.files.tables.table import HeaderTest, Places, Row, Table

_COLON = re.compile(rb"(?m)^([^:\r\n,;\t]+?) ?(?::|->)(?:[ \t]+|$)")
_HEAD = 1 << 16


def adjacency_rows(
    data: bytes,
    label: str,
    delimiter: str,
    options: ReadOptions,
    is_header: HeaderTest,
    declared: bool,
) -> Iterable[Row] | None:
    """The rows of `data` if it is an adjacency list, and otherwise None.

    It is one if the user or the suffix says so (`declared`), or if its uneven lines show it.
    """
    if not declared and (options.shape or options.source_column or options.target_column):
        return None
    lines = [
        line
        for line in data[:_HEAD].splitlines()[:SAMPLED_ROWS]
        if line.strip() and line[:1] not in b"#%"
    ]
    colons = len(lines) > 1 and all(map(_COLON.match, lines[:-1])) and lines[0][:1] not in b'{"'
    if colons:  # as in "ann: bob, cy"
        delimiter = options.delimiter or (
            "," if any(b"," in line for line in lines) else WHITESPACE
        )
        data = _COLON.sub(lambda found: found[1] + delimiter.encode(), data)

    def rows() -> Iterable[Row]:
        found = (row for row in split_rows(data, delimiter, label) if not row.comment_text)
        return (Row(row.line, row.cells) for row in found)

    try:
        sample = list(islice(rows(), SAMPLED_ROWS))
    except MimError:
        return rows() if declared else None
    if not sample or not (
        declared or (not is_header(sample[0].cells) and _is_adjacency(sample, colons))
    ):
        return None
    return islice(rows(), int(_has_header(sample, options)), None)


def rows_of(table: Table) -> Iterable[Row]:
    cells = zip(*(as_text(column).to_pylist() for column in table.columns), strict=True)
    lines = range(1, len(table) + 1) if table.places.lines is None else table.places.lines.tolist()
    return map(Row, lines, map(list, cells))


def read_adjacency(rows: Iterable[Row], label: str, name: str, options: ReadOptions) -> Contents:
    """A layer with an edge from the first cell of each row to each of its other cells."""
    nodes, neighbours, lines = [], [], []
    for row in rows:
        if not row.cells[0]:
            raise MimError(f"{label}, line {row.line}: the first id is missing. Fill it in.")
        nodes.append(row.cells[0])
        lines.append(row.line)
        neighbours.append(row.cells[1:])
    notes = []
    degrees = [str(sum(map(bool, cells)) - 1) for cells in neighbours]
    if (
        len(nodes) > 4
        and len(set(degrees)) > 1
        and [c[:1] for c in neighbours] == [[d] for d in degrees]
    ):
        neighbours = [cells[1:] for cells in neighbours]
        notes.append("The second number of each row counts its neighbours, and is not one of them.")
    nobody = {
        "",
        *(set(NO_VALUE) - set(nodes) if options.missing is None else options.missing or ()),
    }
    neighbours = [[cell for cell in cells if cell not in nobody] for cells in neighbours]
    counts = list(map(len, neighbours))
    cells = strings([*nodes, *(cell for some in neighbours for cell in some)])
    ids, (codes,) = encode_ids(Table([cells], None, Places(label), WHITESPACE), [0], "id")
    places = Places(label, np.repeat(lines, counts).astype(np.int64))
    layer = make_layer(
        name, ids, np.repeat(codes[: len(nodes)], counts), codes[len(nodes) :], None, places
    )
    note = (
        f"{label} is an adjacency list: edges run from the first id of a row to each of the others."
    )
    return Contents(
        [replace(layer, unsure_of_direction="no names")],
        [note, *notes],
        {"shape": "adjacency-list"},
    )


def _has_header(rows: Sequence[Row], options: ReadOptions) -> bool:
    if options.header is not None:
        return options.header
    first = [cell for cell in rows[0].cells if cell]
    below = {cell for row in rows[1:] for cell in row.cells}
    stems = {re.sub(r"\d+$", "", cell) for cell in below}
    numbers = all(map(looks_numeric, below - {""})) and not any(map(looks_numeric, first))
    words = all(
        names.is_column_word(c) and c not in below and re.sub(r"\d+$", "", c) not in stems
        for c in first
    )
    return bool(below) and (numbers or words)


def _is_adjacency(rows: Sequence[Row], colons: bool) -> bool:
    """Whether rows of different lengths are lists of neighbours, and not a damaged table."""
    headed = _has_header(rows, ReadOptions())
    if headed and len(rows[0].cells) >= max(len(row.cells) for row in rows) > 2:
        return False  # its header names every column, as a survey's does
    body = [row.cells[: filled(row.cells)] for row in rows[headed:]]
    widths = Counter(len(row.cells) for row in rows[headed:])
    firsts = {cells[0] for cells in body}
    others = [cell for cells in body for cell in cells[1:] if cell]
    if len(firsts) < len(body):
        return False
    if any(
        looks_like_date(cell) or (looks_numeric(cell) and not cell.isdecimal()) for cell in others
    ):
        return False
    if len({cell.isdecimal() for cell in (*firsts, *others)}) > 1 and not set(others) <= firsts:
        return False
    if colons or len(widths) < 2 or len(body) < 3:
        return colons
    # One odd row is a fault or a title, and a third number on some rows may be a weight.
    uneven = len(body) - max(widths.values())
    late = [cell for cells in body for cell in cells[2:]]
    if all(cell.isdecimal() for cell in others):
        return uneven >= 2 and len(widths) >= 3
    return (uneven >= 2 or len(widths) >= 3) and (
        len(widths) >= 3 or not late or not firsts.isdisjoint(late)
    )
