"""Find out what kind of file one is, and hand it to its reader."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from mim_neo4j import progress
from mim_neo4j.errors import MimError, listing
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents
from mim_neo4j.files.data_file import DataFile, is_zip, zip_members
from mim_neo4j.files.decoding import to_utf8, unix_lines
from mim_neo4j.files.formats import muxviz
from mim_neo4j.files.formats.column_names import bare
from mim_neo4j.files.formats.edge_list import edge_header, read_edge_table
from mim_neo4j.files.formats.gml import read_gml
from mim_neo4j.files.formats.graphml import declared_encoding, read_graphml
from mim_neo4j.files.formats.matrix import is_matrix_table, read_matrix_market
from mim_neo4j.files.formats.mpx import read_mpx
from mim_neo4j.files.formats.pajek import read_pajek
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.delimited import read_delimited
from mim_neo4j.files.tables.table import Table
from mim_neo4j.files.tables.typed import is_parquet, read_parquet
from mim_neo4j.files.tables.workbook import is_workbook, read_sheets

_TEXT_READERS = {
    "gml": read_gml,
    "graphml": read_graphml,
    "matrix-market": read_matrix_market,
    "mpx": read_mpx,
    "pajek": read_pajek,
}
_SUFFIXES = {
    ".gml": "gml",
    ".graphml": "graphml",
    ".mpx": "mpx",
    ".mtx": "matrix-market",
    ".xlsx": "xlsx",
    ".parquet": "parquet",
}
_OPENINGS = {
    "graphml": rb"<(?:\?xml|!--|!DOCTYPE|graphml|html)",
    "matrix-market": rb"%%?MatrixMarket",
    "pajek": rb"(?:%[^\r\n]*+\s++)*+\*(?:vertices|network)\s",
    "gml": rb"(?:(?:#|creator\s|version\s)[^\r\n]*+\s++)*+graph\s*\[",
    "mpx": rb"(?:--[^\r\n]*+\s++)*+#(?-i:TYPE|VERSION|LAYERS|ACTORS|ACTOR ATTRIBUTES)\s*[\r\n]",
}
_OTHER_FORMATS = (
    ".xls",
    ".xlsb",
    ".ods",
    ".json",
    ".jsonl",
    ".gexf",
    ".dot",
    ".tar",
    ".tgz",
    ".npz",
)
_PROSE = re.compile(
    r"(?i)(?:readme|licen[cs]e|copying|citation|meta\.).*|.*\.(?:md|pdf|html?|png|jpg)"
)
_NETWORKX_DATA = re.compile(rb"(?m)([ \t,;])\{(?:'[^\n]*)?\}[ \t]*$")
_NETWORKX_WEIGHT = re.compile(rb"'weight': (?:np\.\w+\()?([^,})]+)")
_UNNAMED_SHEET = re.compile(r"(?i)(?:sheet|tabelle|feuil|hoja|foglio|planilha|blad) ?\d*")
_NOT_LAYERS = ("notes", "readme", "about", "info", "nodes", "vertices", "users", "people", "links")
_HEAD = 1 << 16


@dataclass(frozen=True, eq=False)
class _Part:
    """A workbook's sheet, or an archive's member."""

    name: str
    member: DataFile | None
    body: Contents | Table

    def read(self, options: ReadOptions) -> Contents:
        if isinstance(self.body, Contents):
            return self.body
        if self.member:
            return _read_table(self.member, self.body, options)
        return read_edge_table(self.body, self.name, options)


def read_file(file: DataFile, options: ReadOptions, only: str | None = None) -> Contents:
    """The layers in `file`. `only` narrows them to a sheet or member, if one has that name."""
    data = file.read()
    if is_zip(data):
        return _read_parts(file, data, options, only)
    part = _open(file, data, options)
    del data
    return part if isinstance(part, Contents) else _read_table(file, part, options)


def without_side_files(files: list[DataFile]) -> list[DataFile]:
    sides = {side.path for file in files for side in muxviz.side_files(file).values()}
    return [file for file in files if file.path not in sides]


def _open(file: DataFile, data: bytes, options: ReadOptions) -> Contents | Table:
    """A graph format's layers, or a table whose meaning is still open."""
    if is_zip(data):
        raise MimError(f"{file.label} is an archive or workbook inside another. Unpack it first.")
    if options.format is None and file.suffix in _OTHER_FORMATS:
        raise MimError(
            f"{file.label}: {file.suffix} files are not read. Save it as CSV, xlsx or GraphML."
        )
    named = options.format or _SUFFIXES.get(file.suffix)
    if is_parquet(data) or named == "parquet":
        return read_parquet(data, file.label)
    if named == "xlsx":
        raise MimError(f"{file.label} is not an xlsx workbook, or has a password. Save it again.")
    data = to_utf8(data, file.label, options.encoding or declared_encoding(data))
    head = data[:_HEAD].lstrip()
    if not head and not data.strip():
        raise MimError(f"{file.label} is empty. Export or download it again.")
    opened = (kind for kind, opening in _OPENINGS.items() if re.match(b"(?i)" + opening, head))
    kind = options.format or next(opened, named or "table")
    if kind != "table":
        return _TEXT_READERS[kind](data, file.label, file.stem, options)
    first = next((line for line in head.splitlines() if line and not line.startswith(b"#")), b"")
    if _NETWORKX_DATA.search(first):
        data = _plain_weights(unix_lines(data))
    return read_delimited(data, file.label, options, edge_header(options))


def _plain_weights(data: bytes) -> bytes:
    """NetworkX ends each line with a dictionary; keep only the weight in it."""
    weighted = _NETWORKX_WEIGHT.search(data)

    def weight(attributes: re.Match[bytes]) -> bytes:
        found = _NETWORKX_WEIGHT.search(attributes[0])
        return attributes[1] + (found[1] if found else b"nan") if weighted else b""

    return _NETWORKX_DATA.sub(weight, data)


def _read_table(file: DataFile, table: Table, options: ReadOptions) -> Contents:
    sides = muxviz.side_files(file)
    layered = muxviz.has_layer_column(file, sides, len(table.columns))
    contents = read_edge_table(table, file.stem, options, muxviz=layered)
    return muxviz.apply_side_files(contents, sides, options)


def _read_parts(file: DataFile, data: bytes, options: ReadOptions, only: str | None) -> Contents:
    members = zip_members(data, file.label)
    if is_workbook(members):
        sheets = read_sheets(data, members, file.label, edge_header(options), options.header)
        parts = [_Part(name, None, table) for name, table in sheets]
    elif any(member.suffix == ".toml" for member in members):
        raise MimError(f"{file.label} holds a manifest. Unpack it, and name the manifest.")
    else:
        members = [m for m in without_side_files(members) if not _PROSE.fullmatch(m.path.name)]
        members = [member for member in members if member.stem == only] or members
        parts = [_Part(m.stem, m, _open(m, m.read(), options)) for m in members]
    chosen = [part for part in parts if part.name == only]
    if chosen or len(parts) > 1:
        options = replace(options, needs_layers=False)  # the parts are the layers
    if not chosen:
        chosen = _with_edges(parts, file.label, options)
        if len(chosen) == 1 and _UNNAMED_SHEET.fullmatch(chosen[0].name):
            chosen = [replace(chosen[0], name=file.stem)]
    found = [part.read(options) for part in chosen]
    if len(found) == 1:
        return found[0]
    layers = [layer for contents in found for layer in contents.choose(contents.layers)]
    limits.LAYERS.check(len(layers), file.label)
    if repeated := [name for name, n in Counter(la.name for la in layers).items() if n > 1]:
        raise MimError(
            f"Several parts of {file.label} hold a layer {repeated[0]!r}. Save them as files of "
            "their own, or choose each with file_layer in a manifest."
        )
    return Contents(layers, named=True)


def _with_edges(parts: list[_Part], label: str, options: ReadOptions) -> list[_Part]:
    """The parts that are not notes, lists of nodes or links."""
    names = {bare(part.name) for part in parts}
    recognise = edge_header(options)
    headed = any(isinstance(p.body, Table) and recognise(p.body.header or ()) for p in parts)

    def has_edges(part: _Part) -> bool:
        body = part.body
        if isinstance(body, Contents) or recognise(body.header or ()) or is_matrix_table(body):
            return True
        if len(body.columns) < 2 or (body.header and {bare(n) for n in body.header} <= names):
            return False
        return bare(part.name) not in _NOT_LAYERS and not (headed and body.header)

    kept = list(filter(has_edges, parts)) if len(parts) > 1 else parts
    if not kept:
        raise MimError(f"{label} holds no edge list. Head two columns source and target.")
    if left := [part.name for part in parts if part not in kept]:
        progress.warn(
            f"{label}: left out {listing(left)}, with no columns called source and target. "
            "To read one anyway, name it with file_layer in a manifest."
        )
    return kept
