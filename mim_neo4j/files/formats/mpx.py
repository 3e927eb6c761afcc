"""The multinet library's .mpx files, of type multiplex or multilayer."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, crossing_error, make_layer
from mim_neo4j.files.decoding import unix_lines
from mim_neo4j.files.formats.attributed import choose_weight
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.ids import strings
from mim_neo4j.files.tables.layout import filled
from mim_neo4j.files.tables.numbers import to_numbers
from mim_neo4j.files.tables.rows import split_rows
from mim_neo4j.files.tables.table import Places, Row, fold
from mim_neo4j.network.raw import RawLayer

_COMMENT = re.compile(rb"(?m)^[ \t]*--.*")
_SECTIONS = {
    *("type", "version", "layers", "actors", "vertices", "nodes", "edges"),
    *(f"{kind}attributes" for kind in ("actor", "vertex", "node", "edge")),
    *("intralayeredges", "interlayeredges", "intralayervertices"),
}
_HEADING = re.compile(r"#\s*(type|version)\b[\s,]*(\S*)", re.IGNORECASE)


@dataclass
class _Layer:
    undirected: bool = True  # multinet's default
    actors: dict[str, int] = field(default_factory=dict)
    attributes: list[str] = field(default_factory=list)
    rows: list[tuple[int, int, int]] = field(default_factory=list)  # line and ends
    extras: list[list[str]] = field(default_factory=list)

    def number(self, actor: str) -> int:
        return self.actors.setdefault(actor, len(self.actors))


def read_mpx(data: bytes, label: str, name: str, options: ReadOptions) -> Contents:
    sections = _sections(data, label, options.delimiter or ",")
    multilayer = any(fold(row.cells[0]) == "multilayer" for row in sections["type"])
    layers: dict[str, _Layer] = defaultdict(_Layer)
    for row in sections["layers"]:
        _declare_layer(row, layers, label)
    for row in sections["vertices"] + sections["nodes"] + sections["intralayervertices"]:
        actor, key = _cells(row, 2, label, "actor,layer")
        layers[key].number(actor)
    for row in sections["edges"] + sections["intralayeredges"]:
        _add_edge(row, layers, label, multilayer)
    for row in sections["interlayeredges"]:
        _add_edge(row, layers, label, multilayer=True)
    if not layers:
        raise MimError(f"{label} has no layers and no edges. Export it again.")
    for _, cells in sections["edgeattributes"]:
        for key, layer in layers.items():
            if len(cells) == 2 or (len(cells) > 2 and cells[0] == key):
                layer.attributes.append(cells[-2])
    placed = {actor for layer in layers.values() for actor in layer.actors}
    unplaced = strings([row.cells[0] for row in sections["actors"] if row.cells[0] not in placed])
    # Declared layers keep their order; the rest are sorted, so that row order does not count.
    declared = [
        key for key in dict.fromkeys(row.cells[0] for row in sections["layers"]) if key in layers
    ]
    order = declared + sorted(layers.keys() - set(declared))
    built = [_build(key, layers[key], label, options) for key in order]
    weighing = ["weight_column"] if any(layer.attributes for layer in layers.values()) else []
    return Contents(
        built, named=True, unplaced=unplaced, applicable_keys=frozenset({"delimiter", *weighing})
    )


def _sections(data: bytes, label: str, delimiter: str) -> dict[str, list[Row]]:
    sections: dict[str, list[Row]] = defaultdict(list)
    section = "edges"
    for row in split_rows(_COMMENT.sub(b"", unix_lines(data)), delimiter, label):
        if row.comment_text.startswith("#") and fold(row.comment_text) in _SECTIONS:
            section = fold(row.comment_text)
        elif heading := _HEADING.match(row.comment_text):
            sections[heading[1].lower()].append(Row(row.line, [heading[2]]))
        elif (
            row.comment_text.startswith("#") and len(row.cells) == 1 and row.comment_text.isupper()
        ):
            raise MimError(
                f"{label}, line {row.line}: unknown section {row.comment_text!r}. Use #LAYERS, "
                "#ACTORS, #VERTICES or #EDGES."
            )
        elif row.cells:
            sections[section].append(Row(row.line, row.cells[: filled(row.cells)]))
    return sections


def _cells(row: Row, count: int, label: str, form: str) -> list[str]:
    if len(row.cells) < count or not all(row.cells[:count]):
        raise MimError(
            f"{label}, line {row.line}: the row {','.join(row.cells)!r} is too short. "
            f"Write it as {form}."
        )
    return row.cells[:count]


def _declare_layer(row: Row, layers: dict[str, _Layer], label: str) -> None:
    words = [fold(cell) for cell in row.cells]
    at = next((i for i in (1, 2) if words[i : i + 1] in (["directed"], ["undirected"])), None)
    if at is None and len(words) > 1:
        raise MimError(
            f"{label}, line {row.line}: {row.cells[1]!r} is not a direction. "
            "Write DIRECTED or UNDIRECTED."
        )
    if at != 2 or row.cells[0] == row.cells[1]:  # else it describes the edges between two layers
        layers[row.cells[0]].undirected = at is None or words[at] == "undirected"
        limits.LAYERS.check(len(layers), label)


def _add_edge(row: Row, layers: dict[str, _Layer], label: str, multilayer: bool) -> None:
    if multilayer:
        source, first, target, second = _cells(row, 4, label, "actor,layer,actor,layer")
    else:
        source, target, first = _cells(row, 3, label, "actor,actor,layer")
        second = first
    if first != second and source != target:
        raise crossing_error(f"{label}, line {row.line}", source, first, target, second)
    ends = layers[first].number(source), layers[second].number(target)
    limits.LAYERS.check(len(layers), label)
    if first == second:
        layers[first].rows.append((row.line, *ends))
        layers[first].extras.append(row.cells[3 + multilayer :])


def _build(name: str, layer: _Layer, label: str, options: ReadOptions) -> RawLayer:
    lines, source, target = np.array(layer.rows, np.int64).reshape(-1, 3).T
    places = Places(label, lines)
    notes: list[str] = []
    values = None
    # An attribute may belong to some layers only.
    if layer.attributes and (weight := choose_weight(layer.attributes, label, options, notes)):
        at = layer.attributes.index(weight)
        texts = strings([extra[at] if at < len(extra) else "" for extra in layer.extras])
        values = to_numbers(texts, places, "weight", decimal=options.decimal)
    ids = strings(list(layer.actors))
    built = make_layer(name, ids, source, target, values, places, layer.undirected)
    return replace(built, notes=tuple(notes))
