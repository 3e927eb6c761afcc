"""Adjacency matrices in memory, and MATLAB files, which scipy reads."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mim_neo4j.errors import MimError, listing
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, make_layer, numbered_ids
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.numbers import to_numbers
from mim_neo4j.files.tables.table import Table
from mim_neo4j.files.tables.typed import column_of, from_frame
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.spelling import option


def matrix_layer(
    name: str, matrix: Any, first_id: int, label: str, options: ReadOptions
) -> RawLayer:
    """An edge from row to column wherever a square matrix, dense or sparse, is not 0."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise MimError(
            f"{label} has the shape {matrix.shape}. Pass a square adjacency matrix, or an array "
            "with a row for each edge: source, target and perhaps weight."
        )
    limits.check_declared_nodes(matrix.shape[0], label)
    if matrix.dtype.kind not in "biuf":
        raise MimError(f"{label} holds values of type {matrix.dtype}. Weights are real numbers.")
    if isinstance(matrix, np.ndarray):
        source, target = np.nonzero(matrix)
        cells = matrix[source, target]
    else:
        entries = matrix.tocoo(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        source, target, cells = entries.row, entries.col, entries.data
    cells = cells.astype(cells.dtype.newbyteorder("="))
    values = (
        None
        if options.weight_column is False
        else to_numbers(column_of(cells), lambda _: label, "weight")
    )
    return make_layer(name, numbered_ids(matrix.shape[0], first_id), source, target, values, None)


def read_matlab(data: bytes, label: str, name: str, options: ReadOptions) -> Contents | Table:
    """A layer for each square matrix; or else the one array that could be a table of edges."""
    from scipy.io import loadmat

    try:
        variables = loadmat(io.BytesIO(data), spmatrix=False)
    except NotImplementedError:
        raise MimError(
            f"{label} is in MATLAB's format 7.3, which is not read. Save it with save(..., '-v7')."
        ) from None
    except Exception as error:  # scipy raises many kinds for a damaged file
        raise MimError(f"{label} is not a readable MATLAB file ({error}). Save it again.") from None
    arrays = dict(
        item for key, value in variables.items() if key[:2] != "__" for item in _arrays(key, value)
    )
    square = {key: array for key, array in arrays.items() if array.shape[0] == array.shape[1] > 1}
    if not square:
        tables = [
            a for a in arrays.values() if isinstance(a, np.ndarray) and a.shape[1] in (2, 3, 4)
        ]
        if len(tables) == 1:
            return from_frame(pd.DataFrame(tables[0].astype(float)), label)
        raise MimError(
            f"{label} holds no square matrix, and no single list of edges (it has "
            f"{listing(arrays) or 'no numbers'}). Save the adjacency matrix by itself."
        )
    limits.LAYERS.check(len(square), label)
    if len({array.shape for array in square.values()}) > 1 and not options.file_layer:
        raise MimError(
            f"{label} holds square matrices of different sizes: {listing(square)}. Choose with "
            f"{option('file_layer')}."
        )
    layers = [
        matrix_layer(key, array, 1, f"{label}, {key},", options) for key, array in square.items()
    ]
    notes = [f"{label}: edges run from row to column of {listing(square)}; ids count from 1."]
    if others := [key for key in arrays if key not in square]:
        notes.append(f"Not used: {listing(others)}.")
    if len(layers) == 1 and not options.file_layer:
        return Contents([replace(layers[0], name=name)], notes)
    return Contents(layers, notes, named=True)


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The two-dimensional arrays of numbers in a variable: in its fields, cells or pages."""
    if not hasattr(value, "dtype"):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value[field].flat[0])
    elif value.dtype == object:
        for number, cell in enumerate(value.flat, 1):
            yield from _arrays(f"{name}{number}", cell)
    elif value.dtype.kind in "biuf" and value.ndim == 3:
        for page in range(value.shape[2]):
            yield f"{name}{page + 1}", value[:, :, page]
    elif value.dtype.kind in "biuf" and value.ndim == 2:
        yield name, value
