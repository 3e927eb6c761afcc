"""A table of nodes beside the edges. It gives accounts, names for display and numeric columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Strings
from mim_neo4j.errors import MimError, counted, unknown
from mim_neo4j.files.contents import Contents, NodeColumns, with_accounts
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.formula_guard import unguard
from mim_neo4j.files.options import NODE_ATTRIBUTES, ReadOptions
from mim_neo4j.files.shapes import first_row, names
from mim_neo4j.files.shapes.profiles import TableProfile
from mim_neo4j.files.tables.delimited import read_delimited
from mim_neo4j.files.tables.ids import as_text, encode_ids, positions_in, translated
from mim_neo4j.files.tables.numbers import to_numbers
from mim_neo4j.files.tables.opening import open_table
from mim_neo4j.files.tables.table import Column, Places, Table, position_of
from mim_neo4j.files.tables.typed import from_frame
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.spelling import option

# Best first.
_ID_NAMES = ("id", "nodeid", "index", "vertex", "node", "userid", "user", "name", "label")
_DISPLAY_NAMES = ("displayname", "fullname", "label", "nodelabel", "name", "screenname", "username")
_YES_AND_NO = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}
_MOST_TRIED = 12


@dataclass(frozen=True, eq=False)
class NodeTable:
    """A table with a row for each node, and the options to read it with."""

    table: Table
    options: ReadOptions

    @classmethod
    def of(cls, table: Table, options: ReadOptions) -> "NodeTable":
        """Wrap a table that was opened as an edge list, and look again for its header."""
        if table.header is None and not table.typed and len(table) > 1:
            first = [str(column[0].as_py()) for column in table.columns]
            if is_node_header(first) or first_row.first_row_is_header(TableProfile(table)):
                table = table.with_header()
        return cls(table, options)

    @classmethod
    def named_by(cls, options: ReadOptions) -> "NodeTable":
        """The table that the key `nodes` names."""
        if not isinstance(options.nodes, str | Path):
            import pandas as pd

            if isinstance(options.nodes, pd.DataFrame):
                return cls(from_frame(options.nodes, "The DataFrame of nodes"), options)
            raise MimError(
                f"nodes must be a path or a DataFrame, not a {type(options.nodes).__name__}."
            )
        path = Path(options.nodes).expanduser()
        reading = ReadOptions(
            encoding=options.encoding,
            delimiter="," if options.exported else None,
            header=options.exported or None,
        )
        table = open_table(on_disk(path), reading, is_node_header)
        if isinstance(table, bytes):
            table = read_delimited(table, str(path), reading, is_node_header)
        return cls(table, options) if options.exported else cls.of(table, options)

    def id_column(self, layers: Sequence[RawLayer], least: float = 0.49) -> int | None:
        """The column that holds the ids, or None.

        It is the column of mostly distinct values that covers the largest share of some layer's
        ids. That share must exceed `least`.
        """
        table = self.table
        if self.options.id_attribute:
            wanted = self.options.id_attribute
            return table.find(int(wanted) if wanted.isdecimal() else wanted, "id_attribute")
        if self.options.exported:
            return 0
        headings = [names.normalized(name) for name in table.header or ()]
        usual = [headings.index(name) for name in _ID_NAMES if name in headings]
        # Of columns that fit equally well, such as a rank and an id, the first here wins.
        usual += [i for i, name in enumerate(headings[:_MOST_TRIED]) if name.endswith("id")]
        best, most = None, least
        for column in dict.fromkeys([*usual, *range(min(len(table.columns), _MOST_TRIED))]):
            cells = as_text(table.columns[column])
            cells = cells.filter(pc.not_equal(cells, ""))
            if (
                len(cells)
                and len(pc.unique(cells)) >= 0.9 * len(cells)
                and 2 * len(cells) > len(table)
            ):
                share = max(_share_listed(layer, pc.unique(cells)) for layer in layers)
                best, most = (column, share) if share > most else (best, most)
        return best


def is_node_header(cells: Sequence[str]) -> bool:
    """Whether a row is the header of a table of nodes."""
    return any(names.normalized(cell) in _ID_NAMES for cell in cells[:_MOST_TRIED])


def lists_nodes(nodes: NodeTable, layers: Sequence[RawLayer]) -> bool:
    """Whether a table that holds no edges lists at least about half of some layer's users."""
    return (
        len(nodes.table) > 0 and replace(nodes, options=ReadOptions()).id_column(layers) is not None
    )


def with_node_tables(contents: Contents, tables: Sequence[NodeTable]) -> Contents:
    """`contents` with the node tables applied to its layers."""
    layers = apply_node_tables(contents.complete(contents.layers), tables)
    applicable_keys = contents.applicable_keys | NODE_ATTRIBUTES
    return replace(
        contents,
        layers=layers,
        notes=(),
        unplaced=None,
        nodes=None,
        applicable_keys=applicable_keys,
    )


def apply_node_tables(layers: Sequence[RawLayer], tables: Sequence[NodeTable]) -> list[RawLayer]:
    """Add the display names and numeric columns of node tables to `layers`.

    A listed user who is in no layer becomes an isolated account of the first layer that the table
    describes.
    """
    layers = list(layers)
    for nodes in tables:
        table, options, column = nodes.table, nodes.options, nodes.id_column(layers)
        if column is None and options.nodes is not None:  # it may list only a few of the users
            column = nodes.id_column(layers, least=0)
        if column is None:
            raise MimError(
                f"{table.label} should list the nodes, but none of its columns has the ids that "
                f"the edges use. Name the column with {option('id_attribute')}, or leave the table "
                "out."
            )
        options.mark_used(NODE_ATTRIBUTES | {"nodes"})
        table = table.filter(np.asarray(pc.not_equal(as_text(table.columns[column]), "")))
        distinct, (codes,) = encode_ids(table, [column], "id")
        if len(distinct) < len(table):
            progress.warn(
                f"{table.label} lists {counted(len(table) - len(distinct), 'id')} again. The first "
                "row of each counts."
            )
        header = table.header or [str(number) for number in range(1, len(table.columns) + 1)]
        cells = {name: table.columns[i] for i, name in enumerate(header) if name and i != column}
        usual = None if table.header or len(cells) != 1 else next(iter(cells))
        found, shown = node_columns(
            distinct,
            codes,
            list(cells),
            cells.__getitem__,
            table.places,
            options,
            usual,
            table.delimiter,
        )
        placed = pa.concat_arrays([layer.ids for layer in layers])
        unplaced = distinct.filter(positions_in(distinct, placed) < 0)
        first = next(
            (i for i, layer in enumerate(layers) if _share_listed(layer, distinct) >= 0.5), 0
        )
        note = f"{table.label} lists the users, by {table.name_of(column)}"
        note += f", with names in {shown!r}" if shown else ""
        note += f"; {len(unplaced):,} of them have no edge." if len(unplaced) else "."
        notes = layers[first].notes if options.exported else (*layers[first].notes, note)
        layers[first] = with_accounts(replace(layers[first], notes=notes), unplaced)
        layers = [found.add_to(layer) for layer in layers]
    return layers


def node_columns(
    ids: Strings,
    codes: Ints,
    headings: Sequence[str],
    column: Callable[[str], Column],
    places: Places,
    options: ReadOptions,
    usual: str | None = None,
    delimiter: str | None = None,
) -> tuple[NodeColumns, str | None]:
    """The attributes of `ids`, and the heading of the column that gave the display names.

    `column(heading)` returns a column, whose row i is about `ids[codes[i]]`. `usual` is the heading
    to take display names from if no heading has a common name for them.
    """
    rows, shown = np.unique(codes, return_index=True)[1], None
    if options.display:
        if (position := position_of(options.display, headings)) is None:
            raise MimError(f"{places.label}: {unknown('display', options.display, headings)}")
        shown = headings[position]
    elif options.display is None:
        by_bare = {names.normalized(name): name for name in reversed(headings)}
        shown = next((by_bare[name] for name in _DISPLAY_NAMES if name in by_bare), usual)
    display = None
    if shown is not None:
        texts = as_text(column(shown)).take(rows).cast(pa.large_string())
        texts = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
        texts = unguard(texts) if delimiter else texts
        display = pc.if_else(pc.equal(texts, ""), None, texts)
        if not options.display and (display.null_count == len(ids) or display.equals(ids)):
            display = shown = None

    def numbers(name: str) -> Floats:
        cells = translated(column(name), _YES_AND_NO)
        return to_numbers(cells, places, name, decimal=options.decimal, delimiter=delimiter)[rows]

    # neo4j-admin puts a type after the name, as in fee:float.
    properties = {name.partition(":")[0] or name: partial(numbers, name) for name in headings}
    return NodeColumns(ids, display, properties), shown


def _share_listed(layer: RawLayer, listed: Strings) -> float:
    found = (positions_in(layer.ids, listed.cast(layer.ids.type)) >= 0).sum()
    return float(found / max(1, len(layer.ids)))
