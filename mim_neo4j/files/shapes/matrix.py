"""Recognise and read tables that are matrices, with or without names and totals.

"Top" is the row of column names, and "side" is the column of row names.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from mim_neo4j.arrays import Strings
from mim_neo4j.errors import MimError
from mim_neo4j.files.contents import Contents, make_layer, numbered_ids
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.shapes import names
from mim_neo4j.files.shapes.candidate import Candidate, Support
from mim_neo4j.files.shapes.id_pairs import tie_values
from mim_neo4j.files.shapes.profiles import NO, YES
from mim_neo4j.files.shapes.two_mode import two_mode_layer
from mim_neo4j.files.tables.ids import as_text, encode_ids, positions_in, strings, without_header
from mim_neo4j.files.tables.layout import TOTALS, are_row_numbers
from mim_neo4j.files.tables.numbers import is_missing, looks_numeric, number_in
from mim_neo4j.files.tables.table import Table, fold

_MOST_ROWS = 100_000
_CORNER = 30  # only this many rows and columns are examined
_TOTALS = (*TOTALS, "all", "rowtotal", "columntotal", "rowsum", "colsum", "rowsums", "colsums")
TWO_MODE = "it looks like a two-mode matrix, whose rows and columns are different things"


def matrix_candidates(table: Table, forced: bool) -> Iterator[Candidate]:
    """At most one way to read a table as a matrix. If `forced`, the user says that it is one."""
    if len(table) > _MOST_ROWS or len(table.columns) < 2:
        return
    grid = _without_totals(without_header(table))
    corner = [as_text(column[:_CORNER]).to_pylist() for column in grid.columns[:_CORNER]]
    cells = np.array(corner, object).T
    height, width = len(grid), len(grid.columns)
    if height < 2 or not _are_values(cells[1:, 1:]):
        return
    top = [as_text(column[:1])[0].as_py() for column in grid.columns]
    side = as_text(grid.columns[0]).to_pylist()

    def found(has_top: bool, has_side: bool, support: Support, *doubts: str) -> Candidate:
        support = Support.DECLARED if forced else support
        return Candidate(grid, support, matrix=(has_top, has_side), doubts=doubts)

    binary = _are_binary(cells[1:, 1:])
    headed = all(top[1:]) and len(set(top[1:])) == width - 1 and len(set(side[1:])) == height - 1
    across = _matched(top[1:], side[1:])
    shared = len(set(across) & set(side[1:])) if headed else 0
    labelled_corner = not looks_numeric(top[0]) and top[0] not in side[1:]
    if shared == width - 1 == height - 1 > 1 and (labelled_corner or shared > 2 + (not binary)):
        yield found(True, True, Support.DECLARED)
    elif height == width and _are_values(cells):
        if forced or _is_bare_matrix(cells, height):
            ambiguous = height == 3 and not _are_binary(cells) and not _has_fractions(cells[:, :2])
            doubts = ("it could be a matrix of three users, or three edges",) * (
                ambiguous and not forced
            )
            yield found(False, False, Support.SUGGESTED, *doubts)
    elif (
        height == width + 1 > 3
        and _are_values(cells[1:])
        and _heads_a_matrix(top, cells[1:], forced)
    ):
        yield found(True, False, Support.SUGGESTED)
    elif width == height + 1 > 3 and _are_values(cells[:, 1:]) and len(set(side)) == height:
        if forced or (
            _has_diagonal(cells[:, 1:])
            and (_are_binary(cells[:, 1:]) or not _are_values(cells[:, :1]))
        ):
            yield found(False, True, Support.SUGGESTED)
    elif headed and labelled_corner and width > 2:
        # Those who answered may be fewer than those whom they could name.
        if 2 * shared >= min(width, height) - 1 and (
            forced or (shared > 1 and not are_row_numbers(top[1:]))
        ):
            yield found(True, True, Support.SUGGESTED)
        elif forced or (not names.named_weights(top) and (binary or (not top[0] and width > 4))):
            described = sum(names.subject_of(name) in ("attribute", "people") for name in top[1:])
            varied = all(len(set(column)) > 1 for column in cells[1:, 1:3].T) or width > 3
            if forced or (varied and 2 * described < width - 1):
                yield found(True, True, Support.SUGGESTED if binary else Support.POSSIBLE, TWO_MODE)
    elif (forced and _are_values(cells)) or (width > 3 and _are_binary(cells)):
        yield found(False, False, Support.SUGGESTED, TWO_MODE)


def read_matrix(reading: Candidate, name: str, options: ReadOptions) -> Contents:
    assert reading.matrix is not None
    grid, (has_top, has_side) = reading.table, reading.matrix
    body = grid.filter(np.arange(len(grid)) >= has_top)
    values = [tie_values(body, column, options) for column in range(has_side, len(grid.columns))]
    matrix = np.nan_to_num(np.column_stack(values), posinf=np.inf, neginf=-np.inf)
    top = (
        [as_text(column[:1])[0].as_py() for column in grid.columns[has_side:]] if has_top else None
    )
    side = as_text(body.columns[0]).to_pylist() if has_side else None
    if top and side and not reading.two_mode:
        top = _matched(top, side)
    row_ids = _ids(grid, side or (None if reading.two_mode else top), matrix.shape[0])
    column_ids = _ids(grid, top or (None if reading.two_mode else side), matrix.shape[1])
    source, target = np.nonzero(matrix)
    weights = None if options.weight_column is False else matrix[source, target]
    notes = [*grid.notes, f"{grid.label} is a matrix: {reading.describe()}."]
    if not (top or side):
        notes.append("It has no names, so ids count from 1.")
    if reading.two_mode:
        sides = ("row", row_ids, source), ("column", column_ids, target)
        layer = two_mode_layer(name, *sides, weights, body.places.take(source), options)
    else:
        ids = pc.unique(strings([*row_ids.to_pylist(), *column_ids.to_pylist()]))
        layer = make_layer(
            name,
            ids,
            source,
            positions_in(column_ids, ids)[target],
            weights,
            body.places.take(source),
        )
    return Contents([layer], notes, reading.keys())


def _ids(grid: Table, given: list[str] | None, size: int) -> Strings:
    if given is None:
        return numbered_ids(size, 1)
    ids, (codes,) = encode_ids(replace(grid, columns=[strings(given)]), [0], "id")
    if len(ids) < size:
        raise MimError(f"{grid.label} is a matrix with a name repeated. Give each row its own.")
    return ids.take(codes)


def _matched(top: Sequence[str], side: Sequence[str]) -> list[str]:
    """The columns' names as the rows spell them. R rewrites those on top, or makes some up."""
    if set(top) <= set(side):
        return list(top)
    spellings = {re.sub(r"^(?=[\W\d_])", "X", re.sub(r"[^\w.]", ".", name)): name for name in side}
    spellings |= {name.casefold(): name for name in side}
    matched = [
        name if name in side else spellings.get(name, spellings.get(name.casefold(), name))
        for name in top
    ]
    made_up = are_row_numbers([re.sub(r"^(?:[VX]|Var|col)|[][,]", "", name) for name in top])
    return (
        list(side) if made_up and len(top) == len(side) and set(matched) != set(side) else matched
    )


def _without_totals(grid: Table) -> Table:
    """`grid` without a last row or column of totals.

    One that is called a total is dropped if its first value is the sum, since "Total" could be a
    user. One with any other name is dropped if it holds the exact sums throughout.
    """
    last_row, last_column = (
        as_text(cell)[0].as_py() for cell in (grid.columns[0][-1:], grid.columns[-1][:1])
    )
    has_row, has_column = fold(last_row) in _TOTALS, fold(last_column) in _TOTALS
    if not (has_row or has_column) and len(grid) > 5 and abs(len(grid) - len(grid.columns)) < 3:
        in_row, in_column = (_ends_in_sums(grid, across) for across in (False, True))
        if in_row or in_column:
            return _trimmed(grid, in_row, in_column)
    if len(grid) < 3 or len(grid.columns) < 3 or not (has_row or has_column):
        return grid
    line = grid.columns[1][1:] if has_row else [column[1] for column in grid.columns[1:]]
    numbers = [number_in(text) if looks_numeric(text := str(cell.as_py())) else 0 for cell in line]
    if not np.isclose(sum(numbers[:-1]), numbers[-1]):
        return grid
    return _trimmed(grid, has_row, has_column)


def _ends_in_sums(grid: Table, across: bool) -> bool:
    """Whether the last row holds column sums or, with `across`, the last column row sums."""
    if across:
        some = (as_text(column[1:_CORNER]).to_pylist() for column in grid.columns)
        lines = list(zip(*some, strict=True))[:-1]
    else:
        lines = [tuple(as_text(column).to_pylist()) for column in grid.columns[1:-1][:_CORNER]]
    cells = np.array([[number_in(c) if looks_numeric(c) else 0 for c in line] for line in lines])
    # The first cell of a line is a value, or a name that may be a number.
    return any(
        np.allclose(part.sum(axis=1), cells[:, -1]) and ((part != 0).sum(axis=1) > 1).sum() > 2
        for part in (cells[:, :-1], cells[:, 1:-1])
    )


def _trimmed(grid: Table, has_row: bool, has_column: bool) -> Table:
    columns = grid.columns[: len(grid.columns) - has_column]
    trimmed = replace(grid, columns=columns, notes=[*grid.notes, "Skipped its totals."])
    return trimmed.filter(np.arange(len(grid)) < len(grid) - has_row)


def _are_values(cells: np.ndarray) -> bool:
    words = {cell.lower() for cell in cells.flat}
    return all(looks_numeric(word) or is_missing(word) or word in (*YES, *NO) for word in words)


def _are_binary(cells: np.ndarray) -> bool:
    words = {cell.lower() for cell in cells.flat if not is_missing(cell)}
    return all(
        word in (*YES, *NO) or (looks_numeric(word) and number_in(word) in (0, 1)) for word in words
    )


def _has_fractions(cells: np.ndarray) -> bool:
    return any(looks_numeric(cell) and number_in(cell) % 1 for cell in cells.flat)


def _has_diagonal(cells: np.ndarray) -> bool:
    """Whether the diagonal is all 0 or all 1, or the matrix holds only 0 and 1."""
    diagonal = {number_in(cell) if looks_numeric(cell) else 0 for cell in np.diagonal(cells)}
    return diagonal in ({0}, {1}) or _are_binary(cells)


def _is_bare_matrix(cells: np.ndarray, size: int) -> bool:
    """Whether a square table of numbers without names is a matrix and not an edge list."""
    if size == 3:
        zeros = not any(looks_numeric(cell) and number_in(cell) for cell in np.diagonal(cells))
        return zeros or _are_binary(cells) or _has_fractions(cells[:, :2])
    empty = np.mean([not (looks_numeric(cell) and number_in(cell)) for cell in cells.flat])
    return size > 3 and bool(
        _has_diagonal(cells) or (cells == cells.T).all() or empty >= 0.4 or size > 8
    )


def _heads_a_matrix(top: Sequence[str], body: np.ndarray, forced: bool) -> bool:
    """Whether `top` names the columns of the square matrix `body`."""
    if not all(top) or len(set(top)) < len(top):
        return False
    named = names.named_weights(top) or names.named_layer(top) is not None
    numbered = all(map(looks_numeric, top)) and len(top) < 4
    return forced or (not named and not numbered and _has_diagonal(body))
