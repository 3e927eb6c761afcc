"""The way in for Python objects: DataFrames, NetworkX graphs, sparse matrices and arrays."""

import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mim_neo4j.errors import MimError, listing
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, make_layer, numbered_ids
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.formats.attributes import choose_weight
from mim_neo4j.files.formats.edge_list import read_edge_table
from mim_neo4j.files.formats.matrix import dense_layer
from mim_neo4j.files.links import link_pairs, read_links
from mim_neo4j.files.lookalikes import warn_of_mangled_ids
from mim_neo4j.files.options import ReadOptions, WantsValues, for_no_layer
from mim_neo4j.files.reading import read_file
from mim_neo4j.files.tables.ids import id_text, strings
from mim_neo4j.files.tables.numbers import to_numbers
from mim_neo4j.files.tables.table import position_of
from mim_neo4j.files.tables.typed import column_of, from_frame
from mim_neo4j.network.raw import RawLayer, RawMultiplex

_DEFAULT_NAME = "network"
_KINDS = "a pandas DataFrame, a NetworkX graph, a scipy sparse matrix, a numpy array or a path"


def read_objects(
    data: object,
    *,
    name: str | None = None,
    links: object = None,
    wants_values: WantsValues = for_no_layer,
) -> RawMultiplex:
    """One object, or a mapping from each layer's name to its object or file."""
    if isinstance(data, Mapping) and not _is_sparse(data):
        if not data:
            raise MimError(f"There are no layers. Map each layer's name to {_KINDS}.")
        limits.LAYERS.check(len(data), "The mapping")
        layers = [_one_layer(item, id_text(key), wants_values) for key, item in data.items()]
    else:
        only = name or _DEFAULT_NAME
        contents = _read(data, only, ReadOptions(needs_values=wants_values(only)))
        layers = contents.choose(contents.layers)
    warn_of_mangled_ids(layers)
    if links is None:
        pairs = None
    elif isinstance(links, pd.DataFrame):
        pairs = link_pairs(from_frame(links, "The links"), layers)
    elif isinstance(links, str | os.PathLike):
        pairs = read_links(Path(links), layers)
    else:
        raise MimError(
            "links must be a path, or a DataFrame with a column for each layer, "
            f"not a {type(links).__name__}."
        )
    return RawMultiplex(name or _DEFAULT_NAME, tuple(layers), pairs)


def _one_layer(item: object, name: str, wants_values: WantsValues) -> RawLayer:
    if not name:
        raise MimError("A layer's name is empty. Give it one.")
    options = ReadOptions(needs_values=wants_values(name))
    contents = _read(item, name, options)
    position = position_of(name, [layer.name for layer in contents.layers])
    if position is None and contents.layers_are_guessed:
        contents = _read(item, name, replace(options, layer_column=False))
    if position is None and len(contents.layers) > 1:
        raise MimError(
            f"The data for {name!r} holds the layers {listing(la.name for la in contents.layers)}. "
            "Use one of those names, or pass it alone to get them all."
        )
    return replace(contents.choose([contents.layers[position or 0]])[0], name=name)


def _read(item: Any, name: str, options: ReadOptions) -> Contents:
    label = f"Layer {name!r}"
    if isinstance(item, str | os.PathLike):
        return read_file(on_disk(Path(item)), options, name)
    if isinstance(item, pd.DataFrame):
        return _from_frame(item, name, options)
    if isinstance(item, np.ndarray):
        return _from_array(np.asarray(item), name, options)
    if _is_sparse(item):
        _check_matrix(item, label)
        entries = item.tocoo(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        ids, values = numbered_ids(item.shape[0], 0), _floats(entries.data, label)
        return _matrix(make_layer(name, ids, entries.row, entries.col, values, None))
    # A graph can only come from a NetworkX that is already imported.
    if (networkx := sys.modules.get("networkx")) and isinstance(item, networkx.Graph):
        return _from_graph(item, name, options)
    raise MimError(f"{label} is of type {type(item).__name__}. Pass {_KINDS}.")


def _is_sparse(item: object) -> bool:
    return bool((sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(item))


def _check_matrix(matrix: Any, label: str) -> None:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise MimError(
            f"{label} has the shape {matrix.shape}. Pass a square adjacency matrix, or an array "
            "with a row for each edge: source, target and perhaps weight."
        )
    limits.DECLARED_NODES.check(matrix.shape[0], label)


def _floats(values: np.ndarray, label: str) -> np.ndarray:
    if values.dtype.kind not in "biuf":
        raise MimError(f"{label} holds values of type {values.dtype}. Weights are real numbers.")
    return to_numbers(column_of(values.ravel()), lambda _: label, "weight").reshape(values.shape)


def _matrix(layer: RawLayer) -> Contents:
    return Contents([layer], ["An adjacency matrix: edges run from row to column."])


def _from_frame(frame: pd.DataFrame, name: str, options: ReadOptions) -> Contents:
    label = f"Layer {name!r}"
    if len(frame) and frame.index.is_unique and frame.shape[0] == frame.shape[1]:
        counting = frame.columns.equals(pd.RangeIndex(len(frame)))
        if counting and frame.index.equals(frame.columns):
            return _from_array(frame.to_numpy(), name, options)
        if not counting and set(frame.index) == set(frame.columns):
            matrix = _floats(frame[list(frame.index)].fillna(0).to_numpy(), label)
            return _matrix(dense_layer(name, _node_ids(list(frame.index), label), matrix, None))
    # A row of a DataFrame is never a stray header or total.
    options = replace(options, header=True)
    return read_edge_table(from_frame(frame, f"DataFrame {name!r}"), name, options)


def _from_array(array: np.ndarray, name: str, options: ReadOptions) -> Contents:
    label = f"Layer {name!r}"
    listed = array.ndim == 2 and array.shape[1] in (2, 3) and not _is_small_matrix(array, label)
    if listed or (array.ndim == 1 and array.dtype.names):
        names = None if array.dtype.names else ["source", "target", "weight"][: array.shape[1]]
        table = from_frame(pd.DataFrame(array, columns=names), f"Array {name!r}")
        return read_edge_table(table, name, replace(options, header=True))
    _check_matrix(array, label)
    return _matrix(dense_layer(name, numbered_ids(len(array), 0), _floats(array, label), None))


def _is_small_matrix(array: np.ndarray, label: str) -> bool:
    """Tell a 2 by 2 or 3 by 3 adjacency matrix from a list of as many edges."""
    if array.shape[0] != array.shape[1] or array.dtype.kind not in "biuf":
        return False
    ends = array[:, :2].astype(float)
    if (ends % 1 != 0).any() or ends.max() <= 1:
        return True
    if np.diagonal(array).any() and (ends[:, 0] != ends[:, 1]).all():
        return False
    if len(array) == 3 and not np.diagonal(array).any():
        return True
    raise MimError(
        f"{label} is ambiguous: an array of shape {array.shape} could be an adjacency matrix or a "
        "list of edges. Pass scipy.sparse.csr_array(matrix), or a DataFrame with columns source "
        "and target."
    )


def _node_ids(nodes: list[object], label: str) -> Any:
    named: dict[str, object] = {}
    for node in nodes:
        id_ = id_text(node)
        if not id_:
            raise MimError(f"{label} has a node whose name is empty. Rename it.")
        if id_ in named:
            raise MimError(
                f"{label}: the nodes {named[id_]!r} and {node!r} would have the same id, since ids "
                "are text. Rename one, or merge them."
            )
        named[id_] = node
    return strings(list(named))


def _from_graph(graph: Any, name: str, options: ReadOptions) -> Contents:
    label = f"Layer {name!r}"
    number = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    source, target = (np.array([number[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    attributes = {str(key): key for *_, data in edges for key in data}
    notes: list[str] = []
    weight = choose_weight(list(attributes), label, options, notes)
    ids = _node_ids(list(number), label)
    layer = make_layer(name, ids, source, target, None, None, not graph.is_directed())
    if weight:
        given = pd.Series([data.get(attributes[weight]) for *_, data in edges], dtype=object)
        values = to_numbers(
            column_of(given), lambda row: f"{label}, {layer.describe_row(row)}", "weight"
        )
        layer = replace(layer, values=values)
    return Contents([layer], notes)
