"""Read a data file, or the sheets or members of a workbook or an archive, as layers."""

import re
from collections import Counter
from dataclasses import replace

from mim_neo4j import progress
from mim_neo4j.errors import MimError, listing, unknown
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents
from mim_neo4j.files.data_file import DataFile, is_zip, zip_members
from mim_neo4j.files.formats import detection, muxviz
from mim_neo4j.files.node_tables import NodeTable, lists_nodes, with_node_tables
from mim_neo4j.files.options import ANY_INPUT, ReadOptions
from mim_neo4j.files.parts import Part, open_part
from mim_neo4j.files.shapes import names
from mim_neo4j.files.shapes.decision import NoEdgesError, edge_header
from mim_neo4j.files.shapes.matrix import matrix_candidates
from mim_neo4j.files.tables.table import Table, position_of
from mim_neo4j.files.tables.workbook import is_workbook, read_sheets
from mim_neo4j.spelling import option

_PROSE = re.compile(
    r"(?i)(?:readme|licen[cs]e|copying|citation|meta\.|gprops\.).*|.*\.(?:md|pdf|html?|png|jpg)"
)
_UNNAMED_SHEET = re.compile(r"(?i)(?:sheet|tabelle|feuil|hoja|foglio|planilha|blad) ?\d*")
_NOT_LAYERS = ("notes", "readme", "about", "info", "links", "misc", "donotdelete", "overallmetrics")


def read_file(file: DataFile, options: ReadOptions) -> Contents:
    """The layers in `file`, or those of them that the key `file_layer` chooses."""
    data = file.read()
    if options.format is None:
        detection.refuse_unsupported(file, data[: detection.HEAD])
    if is_zip(data):
        contents, options = _read_parts(file, data, options)
    else:
        part = Part(file.stem, file, open_part(file, data, options), options)
        del data
        contents = part.read()
    contents = replace(contents, applicable_keys=contents.applicable_keys | ANY_INPUT)
    options.mark_used(contents.applicable_keys)
    return chosen_layers(contents, file.label, options)


def chosen_layers(contents: Contents, label: str, options: ReadOptions) -> Contents:
    """`contents` with only the layers that `file_layer` names, if it is set."""
    options.mark_used({"file_layer"})
    layer_names, layers = [layer.name for layer in contents.layers], []
    for wanted in options.file_layer or ():
        if (position := position_of(wanted, layer_names)) is None:
            raise MimError(f"In {label}: {unknown('layer', wanted, layer_names)}")
        layers.append(contents.layers[position])
    return replace(contents, layers=layers) if layers else contents


def without_side_files(files: list[DataFile]) -> list[DataFile]:
    """`files` without the muxViz label files that belong to another of them."""
    sides = {side.path for file in files for side in muxviz.side_files(file).values()}
    return [file for file in files if file.path not in sides]


def _read_parts(file: DataFile, data: bytes, options: ReadOptions) -> tuple[Contents, ReadOptions]:
    """Read a workbook or an archive.

    Also returns `options`, without `file_layer` if that key has already chosen the sheets or
    members.
    """
    members = zip_members(data, file.label)
    parts: list[Part] = []
    if is_workbook(members):
        tables = list(read_sheets(data, members, file.label, edge_header(options), options))
        for name, table in tables:
            own = _options_for(options, name, len(tables))
            if own.header != options.header:
                table = dict(read_sheets(data, members, file.label, edge_header(own), own))[name]
            parts.append(Part(name, None, table, own))
    elif any(member.suffix == ".toml" for member in members):
        raise MimError(f"{file.label} holds a manifest. Unpack it, and name the manifest.")
    else:
        members = [m for m in without_side_files(members) if not _PROSE.fullmatch(m.path.name)]
        # muxViz's data sets come with logs and layouts beside their one edge list.
        members = (
            _named(members, options) or [m for m in members if muxviz.side_files(m)] or members
        )
        for member in members:
            own = _options_for(options, member.stem, len(members))
            if own.format is None:
                detection.refuse_unsupported(member, b"")
            parts.append(Part(member.stem, member, open_part(member, member.read(), own), own))
    wanted = options.file_layer or (options.preferred_part,)
    if chosen := [part for name in wanted for part in parts if part.name == name]:
        # The parts are the layers, whatever columns they have.
        found = [
            replace(part, options=replace(part.options, name_among_files=None)).read()
            for part in chosen
        ]
        return _joined(found, file.label), replace(options, file_layer=None)
    if len(parts) == 1 and _UNNAMED_SHEET.fullmatch(parts[0].name):
        parts = [replace(parts[0], name=file.stem)]
    return _read_all(parts, file), options


def _named(members: list[DataFile], options: ReadOptions) -> list[DataFile]:
    return [m for m in members if m.stem in (options.file_layer or (options.preferred_part,))]


def _options_for(options: ReadOptions, name: str, parts: int) -> ReadOptions:
    own = replace(options.for_part(name), file_layer=None)
    return replace(own, needs_layers=False, name_among_files=name) if parts > 1 else own


def _read_all(parts: list[Part], file: DataFile) -> Contents:
    """Read the parts that hold edges or list nodes. Others are left out, with a warning."""
    if len(parts) == 1:
        return parts[0].read()
    headed = any(part.has_edge_header for part in parts)
    layer_names = {names.normalized(part.name) for part in parts}
    linking = [
        part
        for part in parts
        if isinstance(part.body, Table)
        and part.body.header
        and set(map(names.normalized, part.body.header)) <= layer_names
    ]
    found: list[tuple[Part, Contents]] = []
    others: list[tuple[Part, NoEdgesError | None]] = []
    for part in parts:
        body = part.body
        if isinstance(body, Table) and not part.has_edge_header:
            chosen = part.name in part.options.by_name
            outranked = headed and bool(body.header) and not chosen and not _is_matrix(body)
            if part in linking or outranked or names.normalized(part.name) in _NOT_LAYERS:
                others.append((part, None))
                continue
        try:
            found.append((part, part.read()))
        except NoEdgesError as error:
            if part.has_edge_header:
                raise
            others.append((part, error))
    if not found:
        unclear = (error for _, error in others if error and error.choices)
        raise next(
            unclear,
            MimError(f"{file.label} holds no edge list. Name two columns source and target."),
        )
    if len(found) == 1 and _UNNAMED_SHEET.fullmatch(found[0][0].name) and not found[0][1].named:
        found = [
            (
                found[0][0],
                replace(found[0][1], layers=[replace(found[0][1].layers[0], name=file.stem)]),
            )
        ]
    contents, tables, left = _joined([one for _, one in found], file.label), [], []
    for part, refusal in others:
        assert isinstance(part.body, Table)
        table = NodeTable.of(part.body, part.options)
        if (
            lists_nodes(table, contents.layers)
            and names.normalized(part.name) not in _NOT_LAYERS
            and part not in linking
        ):
            tables.append(table)
        elif refusal and refusal.choices and not headed:
            raise refusal
        else:
            left.append(part.name)
    if left:
        progress.warn(
            f"{file.label}: left out {listing(left)}, with no columns called source and target. "
            f"To read one anyway, name it with {option('file_layer')}."
        )
    return with_node_tables(contents, tables) if tables else contents


def _is_matrix(table: Table) -> bool:
    return any(not reading.doubts for reading in matrix_candidates(table, forced=False))


def _joined(found: list[Contents], label: str) -> Contents:
    """The layers of several parts as the contents of one file."""
    if len(found) == 1:
        return found[0]
    layers = [layer for contents in found for layer in contents.complete(contents.layers)]
    limits.LAYERS.check(len(layers), label)
    if repeated := [name for name, n in Counter(la.name for la in layers).items() if n > 1]:
        raise MimError(
            f"Several parts of {label} hold a layer {repeated[0]!r}. Save them as files of "
            f"their own, or choose one with {option('file_layer')}."
        )
    return Contents(
        layers,
        named=True,
        applicable_keys=frozenset().union(*(one.applicable_keys for one in found)),
    )
