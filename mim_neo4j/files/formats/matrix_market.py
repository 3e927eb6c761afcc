"""Adjacency matrices in Matrix Market files."""

import re

import numpy as np

from mim_neo4j.errors import MimError, counted
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, find_nodes, make_layer, numbered_ids
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.delimited import Dialect, read_body
from mim_neo4j.files.tables.numbers import to_numbers
from mim_neo4j.files.tables.rows import WHITESPACE, split_rows
from mim_neo4j.spelling import option

_BANNER = re.compile(
    rb"\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)"
    rb"\s+(general|symmetric)\b",
    re.IGNORECASE,
)


def read_matrix_market(data: bytes, label: str, name: str, options: ReadOptions) -> Contents:
    # Not scipy's reader, which cannot say from which line an entry came.
    banner = _BANNER.match(data)
    size = next((row for row in split_rows(data, WHITESPACE, label) if not row.comment_text), None)
    if banner is None or size is None:
        raise MimError(
            f"{label}, line 1: expected '%%MatrixMarket matrix', 'coordinate' or 'array', a type "
            "of real number, 'general' or 'symmetric', and a line of sizes below. If the file is "
            f"a plain edge list, pass {option('format', 'table')}."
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
    limits.check_declared_nodes(nodes, f"{label}, line {size.line},")
    dialect = Dialect(
        WHITESPACE, 2 * sparse + (kind != b"pattern" or not sparse), hashtag_ids=False
    )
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
    values = None if values is None or options.weight_column is False else values[rows]
    places = table.places.take(rows)
    layer = make_layer(name, ids, source[rows], target[rows], values, places, symmetric)
    return Contents([layer], [f"{label}: edges run from row to column; ids count from 1."])
