"""Read a table as layers, in whichever shape it turns out to have."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from mim_neo4j.files.contents import Contents, make_layer
from mim_neo4j.files.node_tables import NodeTable, with_node_tables
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.shapes import names, stray_rows
from mim_neo4j.files.shapes.adjacency import read_adjacency, rows_of
from mim_neo4j.files.shapes.decision import decide
from mim_neo4j.files.shapes.edges import read_edges
from mim_neo4j.files.shapes.matrix import read_matrix
from mim_neo4j.files.tables.ids import as_text, strings
from mim_neo4j.files.tables.table import Column, Table

_FIRST_ROWS = 200
ADJACENCY_KEYS = frozenset({"shape", "header", "missing"})
_MATRIX_KEYS = frozenset({"shape", "header", "decimal", "two_mode"})
_EDGE_KEYS = _MATRIX_KEYS | {
    *("source_column", "target_column", "weight_column", "layer_column", "tie_column"),
    *("id_separator", "missing"),
}


def read_table(table: Table, name: str, options: ReadOptions) -> Contents:
    """The layers in `table`. A single layer is called `name`."""
    if {"_id", "_start", "_end"} <= set(table.header or ()):
        return _read_apoc(table, name, options)
    if not len(table):
        stray_rows.check_counts_above(table)
        none = np.empty(0, np.int32)
        no_values = np.empty(0) if names.named_weights(table.header or ()) else None
        return Contents(
            [make_layer(name, strings([]), none, none, no_values, None)], applicable_keys=_EDGE_KEYS
        )
    if options.shape == "adjacency-list":
        return replace(
            read_adjacency(rows_of(table), table.label, name, options),
            applicable_keys=ADJACENCY_KEYS,
        )
    if not (table.typed or options.exported):
        table = _with_whole_numbers(table)
    reading = decide(table, options)
    joining = {"max_item_size"} if reading.two_mode == "join" else set()
    if reading.matrix is not None:
        return replace(read_matrix(reading, name, options), applicable_keys=_MATRIX_KEYS | joining)
    return replace(read_edges(reading, name, options), applicable_keys=_EDGE_KEYS | joining)


def _with_whole_numbers(table: Table) -> Table:
    """Turn 7.0 back into 7 in integer columns that pandas wrote as floats because of blanks."""

    def all_match(cells: Column, pattern: str) -> bool:
        return pc.all(pc.match_substring_regex(as_text(cells), pattern)).as_py()

    floats = [
        i
        for i, column in enumerate(table.columns)
        if all(all_match(cells, r"^(?:-?[0-9]+\.0)?$") for cells in (column[:_FIRST_ROWS], column))
        and not all_match(column, "^$")
    ]
    if all(all_match(table.columns[i], ".") for i in floats) or not any(
        all_match(column[:_FIRST_ROWS], "^[0-9]+$") for column in table.columns
    ):
        return table
    columns = [
        pc.replace_substring(as_text(column), ".0", "") if i in floats else column
        for i, column in enumerate(table.columns)
    ]
    return replace(table, columns=columns)


def _read_apoc(table: Table, name: str, options: ReadOptions) -> Contents:
    """Read APOC's export: nodes and relationships in one table, each with its own columns."""
    header = list(table.header or ())
    first = header.index("_start")
    is_edge = np.array([bool(cell) for cell in as_text(table.columns[first]).to_pylist()], bool)
    nodes = replace(table, columns=table.columns[:first], header=header[:first]).filter(~is_edge)
    edges = replace(table, columns=table.columns[first:], header=header[first:]).filter(is_edge)
    contents = read_table(edges, name, options)
    return with_node_tables(contents, [NodeTable(nodes, options)]) if len(nodes) else contents
