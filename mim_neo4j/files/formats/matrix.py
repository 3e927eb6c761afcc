"""Adjacency matrices: in Matrix Market files, and as tables with names along the top."""

import re
from dataclasses import replace

import numpy as np

from mim_neo4j.arrays import Floats, Strings
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, find_nodes, make_layer, numbered_ids
from mim_neo4j.files.formats.column_names import named_layer, named_weights
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.delimited import Dialect, read_body
from mim_neo4j.files.tables.ids import as_text, encode_ids, strings
from mim_neo4j.files.tables.numbers import looks_numeric, parse, to_numbers
from mim_neo4j.files.tables.rows import WHITESPACE, split_rows
from mim_neo4j.files.tables.table import Places, Table
from mim_neo4j.network.raw import RawLayer

_BANNER = re.compile(
    rb"\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)"
    rb"\s+(general|symmetric)\b",
    re.IGNORECASE,
)


def dense_layer(name: str, ids: Strings, matrix: Floats, places: Places | None) -> RawLayer:
    """An edge from row to column wherever `matrix` is not 0. `places` names its rows."""
    source, target = np.nonzero(matrix)
    values = matrix[source, target].astype(np.float64)
    return make_layer(name, ids, source, target, values, places and places.take(source))


def is_matrix_table(table: Table) -> bool:
    if not table.header or len(table) < 2:
        return False
    if len(table) == len(table.header) - 1:
        return as_text(table.columns[0]).to_pylist() == list(table.header[1:])
    return len(table) == len(table.header) > 2 and _lacks_only_its_side(table)


def _lacks_only_its_side(table: Table) -> bool:
    """Whether a square table is numbers with a matrix's diagonal, or has only 0 and 1."""
    names = table.header or ()
    if not all(names) or named_weights(names) or named_layer(names) is not None:
        return False
    columns = [as_text(column) for column in table.columns]
    if not all(looks_numeric(cell) or not cell for c in columns for cell in c[:3].to_pylist()):
        return False
    diagonal = {column[i].as_py() or "0" for i, column in enumerate(columns)}
    binary = all(set(column.unique().to_pylist()) <= {"0", "1", ""} for column in columns)
    return binary or {parse(cell, ".") or parse(cell, ",") or 0 for cell in diagonal} in ({0}, {1})


def read_matrix_table(table: Table, name: str, options: ReadOptions) -> Contents:
    size = len(table)
    side = replace(table, columns=[strings(list(table.header or ())[-size:])])
    ids, _ = encode_ids(side, [0], "id")
    if len(ids) < size:
        raise MimError(f"{table.label} is a matrix with a name repeated. Give each row its own.")
    columns = [
        to_numbers(c, table.places, "weight", decimal=options.decimal, delimiter=table.delimiter)
        for c in table.columns[-size:]
    ]
    matrix = np.column_stack(columns)
    matrix[np.isnan(matrix)] = 0
    note = (
        f"{table.label} is a matrix: edges run from row to column where a cell is not 0 or empty."
    )
    return Contents([dense_layer(name, ids, matrix, table.places)], [note])


def read_matrix_market(data: bytes, label: str, name: str, options: ReadOptions) -> Contents:
    # Not scipy's reader, which cannot say from which line an entry came.
    banner = _BANNER.match(data)
    size = next((row for row in split_rows(data, WHITESPACE, label) if not row.marked), None)
    if banner is None or size is None:
        raise MimError(
            f"{label}, line 1: expected '%%MatrixMarket matrix', 'coordinate' or 'array', a type "
            "of real number, 'general' or 'symmetric', and a line of sizes below. If the file is "
            'a plain edge list, set format = "table".'
        )
    sparse, kind, symmetric = (
        banner[1].lower() == b"coordinate",
        banner[2].lower(),
        banner[3].lower() == b"symmetric",
    )
    sizes = [int(cell) for cell in size.cells if cell.isdecimal() and len(cell) < 19]
    if len(sizes) != len(size.cells) or len(sizes) != 2 + sparse or sizes[0] != sizes[1]:
        raise MimError(
            f"{label}, line {size.line}: {' '.join(size.cells)!r} is not the size of a square "
            "matrix. A network needs a row and a column for each node."
        )
    nodes = sizes[0]
    limits.DECLARED_NODES.check(nodes, f"{label}, line {size.line},")
    dialect = Dialect(WHITESPACE, 2 * sparse + (kind != b"pattern" or not sparse), marked_ids=False)
    table = read_body(data, label, dialect, size.end, size.line + 1)
    expected = sizes[2] if sparse else nodes * (nodes + 1) // 2 if symmetric else nodes**2
    if len(table) != expected:
        raise MimError(
            f"{label}, line {size.line}: the sizes promise {counted(expected, 'value')}, but the "
            f"file has {len(table):,}. It may be truncated; download or write it again."
        )
    ids = numbered_ids(nodes, 1)
    values = None
    if dialect.width != 2:
        values = to_numbers(table.columns[-1], table.places, "weight", decimal=options.decimal)
    if sparse:
        source, target = (find_nodes(end, ids, table.places) for end in table.columns[:2])
    else:  # column by column, and of a symmetric matrix only the lower triangle
        target, source = (
            np.triu_indices(nodes) if symmetric else np.divmod(np.arange(expected), nodes)
        )
    rows = np.arange(expected) if values is None else np.flatnonzero(values)
    values = None if values is None else values[rows]
    places = table.places.take(rows)
    layer = make_layer(name, ids, source[rows], target[rows], values, places, symmetric)
    return Contents([layer], [f"{label}: edges run from row to column; ids count from 1."])
