"""muxViz's side files, which name the numbered layers and nodes of the edge list beside them."""

import re
from dataclasses import replace

import pyarrow as pa

from mim_neo4j.errors import MimError
from mim_neo4j.files.contents import Contents
from mim_neo4j.files.data_file import DataFile
from mim_neo4j.files.decoding import to_utf8
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.delimiters import choose_delimiter
from mim_neo4j.files.tables.ids import positions_in, strings
from mim_neo4j.files.tables.rows import WHITESPACE, split_rows
from mim_neo4j.files.tables.table import fold

_MULTIPLEX = re.compile(r"(?:^|[_-])multi(?:plex|layer)$", re.IGNORECASE)


def side_files(file: DataFile) -> dict[str, DataFile]:
    """[NAME_]layers.txt and [NAME_]nodes.txt, by "layers" and "nodes", where they exist."""
    if file.suffix != ".edges" and not _has_muxviz_name(file):
        return {}
    base = _MULTIPLEX.sub("", file.stem).casefold()
    neighbours = {other.path.name.casefold(): other for other in file.neighbours()}
    return {
        kind: neighbours[name]
        for kind in ("layers", "nodes")
        for name in (
            [f"{base}-{kind}.txt", f"{base}_{kind}.txt"]
            if base
            else [f"{kind}.txt", f"multiplex_{kind}.txt"]
        )
        if name in neighbours
    }


def _has_muxviz_name(file: DataFile) -> bool:
    """Whether a file has a muxViz name, as NAME_multiplex.txt and multiplex.edges do.

    A plain multiplex.csv could be anything.
    """
    found = _MULTIPLEX.search(file.stem)
    return found is not None and (found.start() > 0 or file.suffix == ".edges")


def has_layer_column(file: DataFile, sides: dict[str, DataFile], width: int) -> bool:
    """Whether the file's name, side files or width show that it has a column of layers.

    Three columns alone do not, since they could be source, target and weight.
    """
    marked = "layers" in sides or bool(_has_muxviz_name(file) and _MULTIPLEX.sub("", file.stem))
    return marked or (file.suffix == ".edges" and width > 3)


def apply_side_files(
    contents: Contents, sides: dict[str, DataFile], options: ReadOptions
) -> Contents:
    """Replace the numbers of layers and nodes by their labels in the side files."""
    if "layers" in sides and contents.named:
        file = sides["layers"]
        names = _read_labels(file, options)
        for layer in contents.layers:
            if layer.name not in names:
                place = layer.locate(0) if layer.locate and len(layer.source) else "An edge"
                raise MimError(f"{place}: layer {layer.name!r} is not in {file.label}. Add it.")
        layers = [replace(layer, name=names[layer.name]) for layer in contents.layers]
        notes = [*contents.notes, f"Layer names are from {file.label}."]
        contents = replace(contents, layers=layers, notes=notes)
    return _name_nodes(contents, sides["nodes"], options) if "nodes" in sides else contents


def _name_nodes(contents: Contents, file: DataFile, options: ReadOptions) -> Contents:
    labels = _read_labels(file, options)
    numbers, ids = strings(list(labels)), strings(list(labels.values()))
    note = f"Ids are the labels in {file.label}."
    if len(set(labels.values())) < len(labels):
        ids, note = numbers, f"Ids are the nodes' numbers, since labels repeat in {file.label}."
    elif fold(options.id_attribute or "") in ("id", "nodeid"):
        ids, note = numbers, f"Ids are the numbers in {file.label}."
    layers = []
    for layer in contents.layers:
        found = positions_in(layer.ids, numbers)
        if (found < 0).any():
            node = int(found.argmin())
            row = int(((layer.source == node) | (layer.target == node)).argmax())
            raise MimError(
                f"{layer.describe_row(row)}: the node {layer.ids[node].as_py()!r} is not in "
                f"{file.label}. Add it, or move that file away to use the numbers as ids."
            )
        layers.append(replace(layer, ids=ids.take(found)))
    unplaced = ids.filter(positions_in(ids, pa.concat_arrays([la.ids for la in layers])) < 0)
    return replace(
        contents,
        layers=layers,
        notes=[*contents.notes, note],
        unplaced=unplaced,
        applicable_keys=contents.applicable_keys | {"id_attribute"},
    )


def _read_labels(file: DataFile, options: ReadOptions) -> dict[str, str]:
    data = to_utf8(file.read(), file.label, options.encoding)
    delimiter = choose_delimiter(data, lambda cells: fold(cells[0]) in ("nodeid", "layerid"))
    rows = [row for row in split_rows(data, delimiter, file.label) if not row.comment_text]
    header = (
        [fold(cell) for cell in rows.pop(0).cells]
        if rows and not rows[0].cells[0].isdecimal()
        else []
    )
    named = [i for i, name in enumerate(header) if name.endswith(("label", "name"))]
    column = named[0] if named else 0 if header else 1
    labels: dict[str, str] = {}
    for row in rows:
        # An unquoted label with spaces takes up the cells that the header does not account for.
        spare = len(row.cells) - (len(header) or 2) if delimiter == WHITESPACE and column else 0
        label = " ".join(row.cells[column : column + 1 + max(spare, 0)]) or row.cells[0]
        if labels.setdefault(row.cells[0], label) != label:
            raise MimError(
                f"{file.label}, line {row.line}: {row.cells[0]!r} is listed twice. Keep one."
            )
    return labels
