"""Rows of an edge list that are not edges: counts, titles, repeated headers and totals."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Strings
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files.tables.ids import as_text
from mim_neo4j.files.tables.layout import SAMPLED_ROWS, TOTALS, are_row_numbers
from mim_neo4j.files.tables.table import Table, fold
from mim_neo4j.spelling import option

# Below this many edges, a first edge can match the counts by chance.
_FEW_EDGES = 30


def drop(table: Table, source: int, target: int, header: bool | None) -> Table:
    """`table` without such rows. If the user has set `header`, every row is kept."""
    check_counts_above(table)
    if header is not None or not pa.types.is_string(table.columns[source].type):
        return table
    keep = np.ones(len(table), bool)
    if table.header:
        repeats = pc.and_(*(pc.equal(table.columns[i], table.header[i]) for i in (source, target)))
        keep &= ~np.asarray(repeats.fill_null(False))
        if not keep.all():
            table.notes.append(f"Skipped {counted(int((~keep).sum()), 'repeat')} of the header.")
    elif table.delimiter and not table.title_rows and _opens_with_counts(table):
        keep[0] = False
    last = [as_text(column[-1:])[0].as_py() for column in table.columns]
    if fold(last[0]) in TOTALS and not (last[source] and last[target]):
        keep[-1] = False
        table.notes.append(f"Skipped the totals in {table.places(len(table) - 1)}.")
    return table.filter(keep)


def check_counts_above(table: Table) -> None:
    """Note the rows skipped above the table. If they state a number of edges, check it."""
    if not table.title_rows:
        return
    line, cells = table.title_rows[0]
    cells = " ".join(cells).split()
    text = " ".join(cells)
    if not _are_counts(cells):
        table.notes.append(f"Skipped {counted(len(table.title_rows), 'title row')}, from {text!r}.")
        fits = len(table.title_rows[-1].cells) == len(table.columns) - 1 > 1
        if fits and are_row_numbers(as_text(table.columns[0][:SAMPLED_ROWS]).to_pylist()):
            progress.warn(
                f"{table.label}: {text!r} was read as a title, and the first column as users. If "
                f"it only numbers the rows, as R writes them, pass {option('header', True)}."
            )
        return
    # An undirected edge may be counted once and listed twice. A lone number counts the nodes.
    if len(cells) > 1 and len(table) not in (int(cells[-1]), 2 * int(cells[-1])):
        raise MimError(
            f"{table.label}, {table.places.unit} {line}: {text!r} does not fit the "
            f"{len(table.columns)} columns below. If it counts nodes and edges, the file is "
            f"incomplete: it has {counted(len(table), 'edge')}. Correct or delete the line."
        )
    table.notes.append(f"Line {line}, {text!r}, gives the network's size and is not an edge.")


def check_node_count(table: Table, ids: Strings) -> None:
    """Refuse numbers above the table that are too small to be its count of nodes."""
    cells = " ".join(table.title_rows[0].cells).split() if table.title_rows else []
    if _are_counts(cells) and len(ids) > int(cells[0]):
        raise MimError(
            f"{table.label}, {table.places.unit} {table.title_rows[0].line}: "
            f"{' '.join(cells)!r} is not an edge like those below, nor a count of their "
            f"{len(ids):,} nodes. Delete it."
        )


def _are_counts(cells: list[str]) -> bool:
    return bool(cells) and all(cell.isdecimal() and len(cell) < 19 for cell in cells)


def _opens_with_counts(table: Table) -> bool:
    """Whether the first row is "nodes edges" or "nodes nodes edges", though shaped like an edge."""
    cells = [column[0].as_py() for column in table.columns]
    edges = len(table) - 1
    if len(cells) > 3 or cells[-1] != str(edges) or len(set(cells[:-1])) > 1 or edges < 2:
        return False
    try:
        nodes = int(cells[0])
        ends = np.concatenate([np.asarray(c[1:].cast(pa.int64())) for c in table.columns[:2]])
    except ValueError:
        return False
    if ends.min() < 0 or ends.max() > nodes - (ends.min() == 0):
        return False
    said = f"{table.places(0)} was read as the counts of nodes and edges ({nodes} and {edges})"
    if edges < _FEW_EDGES or edges <= nodes:
        progress.warn(f"{said}. If it is an edge, pass {option('header', False)}.")
    else:
        table.notes.append(f"{said}.")
    return True
