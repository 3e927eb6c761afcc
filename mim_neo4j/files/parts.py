"""Open one file of any format, as layers or as a table that is still to be interpreted."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import TypeAlias

from mim_neo4j.errors import MimError
from mim_neo4j.files.contents import Contents
from mim_neo4j.files.data_file import DataFile, is_zip
from mim_neo4j.files.decoding import to_utf8, unix_lines
from mim_neo4j.files.formats import detection, muxviz
from mim_neo4j.files.formats.graphml import declared_encoding
from mim_neo4j.files.options import TEXT, ReadOptions
from mim_neo4j.files.shapes import names
from mim_neo4j.files.shapes.adjacency import adjacency_rows, read_adjacency
from mim_neo4j.files.shapes.decision import NoEdgesError, edge_header
from mim_neo4j.files.shapes.table_reading import ADJACENCY_KEYS, read_table
from mim_neo4j.files.tables.delimited import read_delimited, without_delimiter_line
from mim_neo4j.files.tables.delimiters import choose_delimiter
from mim_neo4j.files.tables.table import Table
from mim_neo4j.files.tables.typed import read_parquet, read_stata
from mim_neo4j.spelling import option

_Reader: TypeAlias = Callable[[bytes, str, str, ReadOptions], Contents | Table]
# Each format's module and function. Importing them all would delay every edge list.
_READERS = {
    "gexf": ("libraries", "read_gexf"),
    "gml": ("gml", "read_gml"),
    "graphml": ("graphml", "read_graphml"),
    "json": ("node_link", "read_json"),
    "matlab": ("matrices", "read_matlab"),
    "matrix-market": ("matrix_market", "read_matrix_market"),
    "mpx": ("mpx", "read_mpx"),
    "pajek": ("pajek", "read_pajek"),
}
_NETWORKX_DATA = re.compile(rb"(?m)([ \t,;])\{(?:'[^\n]*)?\}[ \t]*$")
_NETWORKX_WEIGHT = re.compile(rb"'weight': (?:np\.\w+\()?([^,})]+)")
_NODE_WORDS = {
    "node",
    "nodelist",
    "vertice",
    "vertex",
    "element",
    "user",
    "people",
    "actor",
    "attribute",
}


@dataclass(frozen=True, eq=False)
class Part:
    """A file, a workbook's sheet or an archive's member that is open but not yet interpreted."""

    name: str
    file: DataFile | None
    body: Contents | Table
    options: ReadOptions

    @property
    def has_edge_header(self) -> bool:
        """Whether it is a table whose header names a source and a target column."""
        header = self.body.header or () if isinstance(self.body, Table) else ()
        source = self.options.source_column
        return bool(names.endpoint_columns(header[:1000])) or (
            isinstance(source, str) and source in header
        )

    def read(self) -> Contents:
        """Its layers. Raises `NoEdgesError` for a table that cannot be read as edges."""
        contents, options = self.body, self.options
        if isinstance(contents, Table):
            table = contents
            if (
                options.name_among_files
                and _is_called_nodes(self.name, table)
                and not self.has_edge_header
                and self.name not in options.by_name
            ):
                raise NoEdgesError(
                    f"{table.label} seems to list nodes, but no edges use its ids. Leave it out, "
                    f"or name its columns with {option('source_column')} and "
                    f"{option('target_column')}.",
                    table,
                )
            sides = muxviz.side_files(self.file) if self.file else {}
            layered = self.file is not None and muxviz.has_layer_column(
                self.file, sides, len(table.columns)
            )
            contents = muxviz.apply_side_files(
                read_table(table, self.name, replace(options, layer_first=layered)), sides, options
            )
            if table.delimiter is not None:
                contents = replace(
                    contents, applicable_keys=contents.applicable_keys | TEXT | {"delimiter"}
                )
            elif table.typed:
                contents = replace(contents, applicable_keys=contents.applicable_keys - {"header"})
        options.mark_used(contents.applicable_keys)
        return contents


def open_part(file: DataFile, data: bytes, options: ReadOptions) -> Contents | Table:
    """Detect the format of `data`, and return a graph format's layers or an uninterpreted table."""
    if is_zip(data):
        raise MimError(f"{file.label} is an archive or workbook inside another. Unpack it first.")
    match (
        detection.binary_format(file, data) if options.format in (None, "table") else options.format
    ):
        case "parquet":
            return read_parquet(data, file.label)
        case "stata":
            return read_stata(data, file.label)
        case "matlab":
            return _reader("matlab")(data, file.label, file.stem, options)
        case "xlsx" if options.format != "table":
            raise MimError(
                f"{file.label} is not an xlsx workbook, or has a password. Save it again."
            )
    data = to_utf8(data, file.label, options.encoding or declared_encoding(data))
    head = data[: detection.HEAD].lstrip()
    if not head and not data.strip():
        raise MimError(f"{file.label} is empty. Export or download it again.")
    if options.format is None:
        detection.refuse_unsupported(file, head)
    kind = options.format or detection.text_format(file, head)
    read = _reader(kind) if kind in _READERS else partial(_open_text_table, suffix=file.suffix)
    found = read(data, file.label, file.stem, options)
    return (
        replace(found, applicable_keys=found.applicable_keys | TEXT)
        if isinstance(found, Contents)
        else found
    )


def _reader(kind: str) -> _Reader:
    module, function = _READERS[kind]
    reader: _Reader = getattr(import_module(f"mim_neo4j.files.formats.{module}"), function)
    return reader


def _open_text_table(
    data: bytes, label: str, name: str, options: ReadOptions, suffix: str
) -> Contents | Table:
    """Split text into a table; or, if it is an adjacency list, read it as a layer."""
    is_header = edge_header(options)
    data, named_delimiter = without_delimiter_line(data)
    first = next(
        (
            line
            for line in data[: detection.HEAD].splitlines()
            if line.strip() and not line.startswith(b"#")
        ),
        b"",
    )
    if _NETWORKX_DATA.search(first):
        data = _plain_weights(unix_lines(data))
    declared = options.shape == "adjacency-list" or (
        suffix in (".adjlist", ".adj") and not options.shape
    )
    delimiter = options.delimiter or named_delimiter or choose_delimiter(data, is_header)
    if (rows := adjacency_rows(data, label, delimiter, options, is_header, declared)) is not None:
        return replace(
            read_adjacency(rows, label, name, options),
            applicable_keys=ADJACENCY_KEYS | {"delimiter"},
        )
    return read_delimited(
        data,
        label,
        options,
        is_header,
        may_be_ragged=_lists_nominations,
        guessed_delimiter=delimiter,
    )


def _lists_nominations(header: Sequence[str]) -> bool:
    """Whether a header ends in a series such as friend1 to friend5, so rows may be short."""
    return any(
        members[-1] == len(header) - 1 > len(members) - 1
        for members in names.series_in(header).values()
    )


def _plain_weights(data: bytes) -> bytes:
    """NetworkX ends each line with a dictionary; keep only the weight in it."""
    weighted = _NETWORKX_WEIGHT.search(data)

    def weight(attributes: re.Match[bytes]) -> bytes:
        found = _NETWORKX_WEIGHT.search(attributes[0])
        return attributes[1] + (found[1] if found else b"nan") if weighted else b""

    return _NETWORKX_DATA.sub(weight, data)


def _is_called_nodes(name: str, table: Table) -> bool:
    """Whether a table is named like a node table, and has no two columns of people.

    A file called users.csv can still be an edge list.
    """
    people = [
        h
        for h in table.header or ()
        if names.subject_of(h) == "people"
        and names.head_word(h) not in ("id", "name", "email", "username")
    ]
    return (
        names.head_word(name) in _NODE_WORDS
        and len(people) < 2
        and not any(map(names.is_nominee_name, people))
    )
