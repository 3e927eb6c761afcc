"""Pajek's .net files. Each relation of a multi-relational network is a layer.

NetworkX's reader drops relations and lists, and reads a file with an empty *Arcs as directed.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, make_layer, name_nodes, numbered_ids
from mim_neo4j.files.decoding import unix_lines
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.ids import strings
from mim_neo4j.files.tables.numbers import looks_numeric, to_numbers
from mim_neo4j.files.tables.table import Places

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_HEADING = re.compile(r'\*\s*(\w+)\s*(?::\s*(\d+)\s*"?([^"]*)"?)?')
_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
# Parts of a project file that say nothing of edges.
_OTHER_SECTIONS = ("network", "partition", "vector", "permutation", "cluster", "hierarchy")
_DRAWING_KEYS = ("c", "p", "l", "w", "s", "a", "ap", "lp", "lr", "lc", "la", "fos", "font")


@dataclass
class _Relation:
    name: str = ""
    rows: list[tuple[int, int, int, bool]] = field(default_factory=list)  # line, ends, undirected
    values: list[str] = field(default_factory=list)


class _Network:
    def __init__(self, text: str, label: str) -> None:
        self.size = -1
        self.labels: dict[int, str] = {}
        self.relations: dict[str, _Relation] = {}
        self._label, self._line = label, 0
        self._section, self._relation, self._cells = "", "", 0
        for self._line, line in enumerate(text.split("\n"), 1):
            if len(line) > limits.LINE.most:
                limits.LINE.check(len(line), f"{label}, line {self._line}")
            line = line.strip()
            if line.startswith("*"):
                self._begin(line)
            elif line and not line.startswith("%") and self._section not in _OTHER_SECTIONS:
                words = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
                self._add(words)
        self._end_section()
        if self.size < 0:
            raise MimError(f"{label} has no *Vertices line, so it is not a Pajek network. Add it.")

    def _fault(self, text: str) -> MimError:
        return MimError(f"{self._label}, line {self._line}: {text}")

    def _end_section(self) -> None:
        if self._section == "matrix" and self._cells != self.size**2:
            raise self._fault(
                f"the matrix has {self._cells} values, not {self.size**2}. Correct it."
            )

    def _begin(self, line: str) -> None:
        heading = _HEADING.match(line)
        section = heading[1].lower() if heading else ""
        if section == "vertices" and self._section in _OTHER_SECTIONS[1:]:
            return
        self._end_section()
        if section == "vertices":
            count = re.fullmatch(r"\D*(\d{1,18})(?:\s.*)?", line)
            if count is None or self.size >= 0:
                raise self._fault(f"{line!r} must come once, with the number of nodes. Correct it.")
            self.size = int(count[1])
            limits.check_declared_nodes(self.size, f"{self._label}, line {self._line},")
        elif heading and section in _EDGE_SECTIONS:
            self._relation, self._cells = heading[2] or "", 0
            if heading[2] and heading[3].strip():
                self._rows_of(heading[2]).name = heading[3].strip()
        elif section not in _OTHER_SECTIONS:
            raise self._fault(f"unknown section {line!r}. Use *Vertices, *Arcs or *Edges.")
        self._section = section

    def _rows_of(self, key: str) -> _Relation:
        if key not in self.relations:
            self.relations[key] = _Relation(key)
            limits.LAYERS.check(len(self.relations), self._label)
        return self.relations[key]

    def _node(self, word: str) -> int:
        if not (word.isdecimal() and len(word) < 19 and 1 <= int(word) <= self.size):
            raise self._fault(
                f"{word!r} is not a node's number from 1 to {max(self.size, 0)}. Correct it, or "
                "the count after *Vertices."
            )
        return int(word) - 1

    def _add(self, words: list[str]) -> None:
        relation = self._relation
        if words[0].endswith(":") and words[0][:-1].isdecimal() and words[1:]:
            relation = words.pop(0)[:-1]
        if self._section in ("vertices", ""):
            node = self._node(words[0])
            if words[1:] and words[1]:
                self.labels[node] = words[1]
        elif self._section == "matrix":
            for word in words:
                if word.strip("0.") or not looks_numeric(word):
                    self._add_edge(relation, *divmod(self._cells, max(self.size, 1)), word)
                self._cells += 1
        elif self._section.endswith("list"):
            for word in words[1:]:
                self._add_edge(relation, self._node(words[0]), self._node(word), "")
        elif len(words) < 2:
            raise self._fault(f"the row {words[0]!r} is too short for an edge. Complete it.")
        else:
            value = words[2] if words[2:] and words[2].lower() not in _DRAWING_KEYS else ""
            self._add_edge(relation, self._node(words[0]), self._node(words[1]), value)

    def _add_edge(self, key: str, source: int, target: int, value: str) -> None:
        relation = self._rows_of(key)
        relation.rows.append((self._line, source, target, self._section.startswith("edges")))
        relation.values.append(value)


def read_pajek(data: bytes, label: str, name: str, options: ReadOptions) -> Contents:
    network = _Network(unix_lines(data).decode(), label)
    labelled = bool(network.labels) and (options.id_attribute or "").lower() != "id"
    names = numbered_ids(network.size, 1)
    if labelled:
        names = strings([network.labels.get(i, str(i + 1)) for i in range(network.size)])
    ids, account, notes = name_nodes(names)
    notes.insert(0, f"{label}: ids are the nodes' {'labels' if labelled else 'numbers'}.")
    layers = []
    for relation in list(network.relations.values()) or [_Relation()]:
        lines, source, target, undirected = np.array(relation.rows, np.int64).reshape(-1, 4).T
        places = Places(label, lines)
        values = None
        if any(relation.values) and options.weight_column is not False:
            texts = strings([value or "1" for value in relation.values])  # Pajek's default
            values = to_numbers(texts, places, "weight", decimal=options.decimal)
        ends = account[source], account[target]
        layers.append(make_layer(relation.name or name, ids, *ends, values, places, undirected > 0))
    return Contents(
        layers, notes, named=any(network.relations), applicable_keys=frozenset({"id_attribute"})
    )
