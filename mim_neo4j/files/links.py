"""The links table: its header names layers, and each row lists one user's accounts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError, counted, listing, unknown
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.formula_guard import unguard
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.delimited import read_delimited
from mim_neo4j.files.tables.ids import as_text, encode_ids, positions_in, strings, without_header
from mim_neo4j.files.tables.opening import open_table
from mim_neo4j.files.tables.table import Table, fold, position_of
from mim_neo4j.network.raw import RawLayer

# Columns that people add to say who a row is about.
_REMARKS = ("", "user", "person", "name", "id", "userid", "note", "notes", "comment", "comments")
# How R and databases write an empty cell. Where a layer has such an account, it is that account.
_NO_ACCOUNT = ("NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "None", "-", "\\N")


def read_links(path: Path, layers: Sequence[RawLayer], encoding: str | None = None) -> Ints:
    """The pairs of account numbers that the links file at `path` joins. See `link_pairs`."""
    names = [layer.name for layer in layers]

    def is_header(cells: Sequence[str]) -> bool:
        named = sum(_layer_of(cell, names) is not None for cell in cells[:100])
        return named >= min(2, len(names))

    options = ReadOptions(encoding=encoding, header=True)
    table = open_table(on_disk(path), options, is_header)
    if isinstance(table, bytes):
        table = read_delimited(table, str(path), options, is_header, ragged=True)
    return link_pairs(table, layers)


def link_pairs(table: Table, layers: Sequence[RawLayer]) -> Ints:
    """Pairs of account numbers: each row's first account with each of its others."""
    table = _with_layers_named(table, layers)
    offsets = np.cumsum([0, *(len(layer.ids) for layer in layers)])
    first = np.full(len(table), -1)
    pairs = [np.empty((0, 2), np.int64)]
    for column, position in _layer_columns(table, [layer.name for layer in layers]):
        rows, accounts = _accounts(table, column, layers[position])
        accounts = accounts + offsets[position]
        seen = first[rows] >= 0
        pairs.append(np.column_stack((first[rows[seen]], accounts[seen])))
        first[rows[~seen]] = accounts[~seen]
    return np.concatenate(pairs)


def _with_layers_named(table: Table, layers: Sequence[RawLayer]) -> Table:
    """Give a table without a header the layers' names, in order, if its first row fits them."""
    names = [layer.name for layer in layers]
    if len(table.columns) != len(names) or any(
        _layer_of(cell, names) is not None for cell in table.header or ()
    ):
        return table
    rows = without_header(table)
    first = [as_text(column[:1]) for column in rows.columns]
    if any(
        positions_in(cell, layer.ids)[0] < 0
        for cell, layer in zip(first, layers, strict=True)
        if len(cell)
    ):
        return table
    progress.notice(
        f"{table.label} has no header, so its columns were taken for {listing(names)}, in order."
    )
    return replace(rows, header=names)


def _layer_of(cell: str, names: list[str]) -> int | None:
    """The position of the layer that a header cell names, as in `Twitter` or `twitter_id`."""
    spellings = (*unguard(strings([cell])).to_pylist(), cell) if cell.startswith("'") else (cell,)
    found = (position_of(name, names) for name in (*spellings, fold(cell).removesuffix("id")))
    return next((position for position in found if position is not None), None)


def _layer_columns(table: Table, names: list[str]) -> list[tuple[int, int]]:
    """(column, layer) positions for the columns that name a layer."""
    if not table.header:
        raise MimError(
            f"{table.label} has no header. Name a layer above each column: {listing(names)}."
        )
    positions = [_layer_of(cell, names) for cell in table.header]
    found = [(column, layer) for column, layer in enumerate(positions) if layer is not None]
    others = [cell for cell, layer in zip(table.header, positions, strict=True) if layer is None]
    # Once every layer has its column, another cannot be a misspelt one.
    complete = len({layer for _, layer in found}) == len(names)
    for cell in others:
        if not complete and (len(found) < 2 or fold(cell) not in _REMARKS):
            raise MimError(
                f"{table.label}, header: {unknown('layer', cell, names)} The first row must be a "
                "header that names layers."
            )
    if unexpected := [cell for cell in others if fold(cell) not in _REMARKS]:
        progress.warn(
            f"{table.label}: ignored the columns {listing(unexpected)}, since the layers are "
            f"{listing(names)}."
        )
    return found


def _accounts(table: Table, column: int, layer: RawLayer) -> tuple[Ints, Ints]:
    """The rows that name an account in this column, and those accounts."""
    texts = as_text(table.columns[column], table.places)
    used = np.asarray(pc.not_equal(texts, ""))
    filled = replace(table, columns=[texts]).filter(used)
    ids, (codes,) = encode_ids(filled, [0], "id")
    found = positions_in(ids, layer.ids)
    wrong = np.flatnonzero(((found < 0) & (positions_in(ids, strings(_NO_ACCOUNT)) < 0))[codes])
    if len(wrong):
        row = int(wrong[0])
        id_ = ids[codes[row]].as_py()
        raise MimError(
            f"{filled.places(row)}: layer {layer.name!r} has no account {id_!r} "
            f"({counted(len(wrong), 'such link')}). Correct the id; if the account exists but has "
            "no edges, list it in a file that the layer's accounts key names."
        )
    accounts = found[codes]
    return np.flatnonzero(used)[accounts >= 0], accounts[accounts >= 0]
