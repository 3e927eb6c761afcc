"""Read Python objects as layers: DataFrames, graphs, sparse matrices and arrays."""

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
from mim_neo4j.files.contents import Contents
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.formats.attributed import distinct_names
from mim_neo4j.files.formats.libraries import read_igraph, read_networkx
from mim_neo4j.files.formats.matrices import matrix_layer
from mim_neo4j.files.links import link_pairs, read_links
from mim_neo4j.files.mangled_ids import warn_of_mangled_ids
from mim_neo4j.files.node_tables import NodeTable, apply_node_tables
from mim_neo4j.files.options import ReadOptions, WantsValues, never_wants_values
from mim_neo4j.files.reading import chosen_layers, read_file
from mim_neo4j.files.shapes.decision import edge_header
from mim_neo4j.files.shapes.table_reading import read_table
from mim_neo4j.files.tables.ids import id_text, strings
from mim_neo4j.files.tables.table import position_of
from mim_neo4j.files.tables.typed import from_frame
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.spelling import option

_DEFAULT_NAME = "network"
_KINDS = (
    "a pandas DataFrame, a NetworkX or igraph graph, a scipy sparse matrix, a numpy array or a path"
)


def read_objects(
    data: object,
    *,
    name: str | None = None,
    links: object = None,
    wants_values: WantsValues = never_wants_values,
    options: ReadOptions | None = None,
) -> RawMultiplex:
    """Read one object, or a mapping from each layer's name to its object or file."""
    given = options or ReadOptions()

    def options_for(layer: str, *, alone: bool) -> ReadOptions:
        return replace(
            given.for_part(layer),
            needs_values=wants_values(layer),
            mapping_key=None if alone else layer,
        )

    if isinstance(data, Mapping) and not _is_sparse(data):
        if not data:
            raise MimError(f"There are no layers. Map each layer's name to {_KINDS}.")
        limits.LAYERS.check(len(data), "The mapping")
        layers = [
            _one_layer(item, id_text(key), options_for(id_text(key), alone=len(data) == 1))
            for key, item in data.items()
        ]
    else:
        only = name or _DEFAULT_NAME
        contents = _read(data, only, options_for(only, alone=True))
        layers = contents.complete(contents.layers)
    if given.nodes is not None:
        layers = apply_node_tables(layers, [NodeTable.named_by(given)])
    given.check_used()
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


def _one_layer(item: object, name: str, options: ReadOptions) -> RawLayer:
    if not name:
        raise MimError("A layer's name is empty. Give it one.")
    contents = _read(item, name, options)
    position = position_of(name, [layer.name for layer in contents.layers])
    if position is None and contents.layers_are_guessed:
        contents = _read(item, name, replace(options, layer_column=False))
    if position is None and len(contents.layers) > 1:
        raise MimError(
            f"The data for {name!r} holds the layers {listing(la.name for la in contents.layers)}. "
            "Use one of those names, or pass it alone to get them all."
        )
    return replace(contents.complete([contents.layers[position or 0]])[0], name=name)


def _read(item: Any, name: str, options: ReadOptions) -> Contents:
    if isinstance(item, str | os.PathLike):
        return read_file(on_disk(Path(item)), replace(options, preferred_part=name))
    contents = _read_object(item, name, options)
    options.mark_used(contents.applicable_keys - {"header"})
    return chosen_layers(contents, f"Layer {name!r}", options)


def _read_object(item: Any, name: str, options: ReadOptions) -> Contents:
    label = f"Layer {name!r}"
    if isinstance(item, pd.DataFrame):
        return _from_frame(item, name, options)
    if isinstance(item, np.ndarray):
        return _from_array(np.asarray(item), name, options)
    if _is_sparse(item):
        return _matrix(matrix_layer(name, item, 0, label, options))
    # A graph can only come from a library that is already imported.
    for library, read in (("networkx", read_networkx), ("igraph", read_igraph)):
        if (module := sys.modules.get(library)) and isinstance(item, module.Graph):
            return read(item, label, name, options)
    if type(item).__name__ == "Learned":
        raise MimError("The result of `learn` is no network. Pass its `manifest`.")
    raise MimError(f"{label} is of type {type(item).__name__}. Pass {_KINDS}.")


def _is_sparse(item: object) -> bool:
    return bool((sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(item))


def _matrix(layer: RawLayer) -> Contents:
    note = "An adjacency matrix: edges run from row to column."
    return Contents([layer], [note], applicable_keys=frozenset({"shape"}))


def _from_frame(frame: pd.DataFrame, name: str, options: ReadOptions) -> Contents:
    label = f"Layer {name!r}"
    by_columns = options.source_column or options.shape not in (None, "matrix")
    if (
        len(frame)
        and frame.index.is_unique
        and frame.shape[0] == frame.shape[1]
        and not by_columns
        and not options.two_mode
    ):
        counting = frame.columns.equals(pd.RangeIndex(len(frame)))
        if counting and frame.index.equals(frame.columns):
            return _from_array(frame.to_numpy(), name, options)
        if not counting and set(frame.index) == set(frame.columns):
            layer = matrix_layer(
                name, frame[list(frame.index)].fillna(0).to_numpy(), 0, label, options
            )
            return _matrix(replace(layer, ids=strings(distinct_names(list(frame.index), label))))
    # An index of names beside columns of numbers holds the row names of a matrix.
    named_rows = not pd.api.types.is_numeric_dtype(frame.index) and frame.index.nlevels == 1
    if (
        named_rows
        and frame.index.name is None
        and not edge_header(options)(list(map(str, frame.columns)))
        and frame.shape[1] > 2
        and all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    ):
        frame = frame.rename_axis("")
    # A row of a DataFrame is never a stray header or total.
    return read_table(from_frame(frame, f"DataFrame {name!r}"), name, replace(options, header=True))


def _from_array(array: np.ndarray, name: str, options: ReadOptions) -> Contents:
    label = f"Layer {name!r}"
    listed = array.ndim == 2 and array.shape[1] in (2, 3) and options.shape != "matrix"
    if options.shape is None and not options.source_column:
        listed = listed and not _is_small_matrix(array, label)
    if (
        array.ndim == 2
        and not listed
        and (options.two_mode or options.source_column or options.shape not in (None, "matrix"))
    ):
        shape = options.shape or (None if options.source_column else "matrix")
        return read_table(
            from_frame(pd.DataFrame(array), f"Array {name!r}"), name, replace(options, shape=shape)
        )
    if listed or (array.ndim == 1 and array.dtype.names):
        names = None if array.dtype.names else ["source", "target", "weight"][: array.shape[1]]
        table = from_frame(pd.DataFrame(array, columns=names), f"Array {name!r}")
        return read_table(table, name, replace(options, header=True))
    return _matrix(matrix_layer(name, array, 0, label, options))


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
        f"list of edges. Say which with {option('shape', 'matrix')} or {option('shape', 'edges')}."
    )
