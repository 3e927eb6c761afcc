"""GraphML, streamed through expat, which gives line numbers and lets us refuse entities."""

import re
from dataclasses import dataclass, field, replace
from xml.parsers import expat

import numpy as np

from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, find_nodes
from mim_neo4j.files.formats.attributed import (
    AttributedGraph,
    Attributes,
    find_attribute,
    read_attributed,
)
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.ids import strings
from mim_neo4j.files.tables.table import Places
from mim_neo4j.spelling import option

_XML_DECLARATION = re.compile(rb"\A(\s*)<\?xml[^>]*>")  # expat allows no blank line above it
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
# igraph and yEd number nodes like this, and keep their names in an attribute.
_SERIAL_ID = re.compile(r"n\d+(?:::n\d+)*")


@dataclass
class _Elements:
    """All the nodes, or all the edges."""

    lines: list[int] = field(default_factory=list)
    data: dict[str, dict[int, str]] = field(default_factory=dict)  # by attribute, then element
    defaults: dict[str, str] = field(default_factory=dict)

    @property
    def attributes(self) -> list[str]:
        return list(self.data | self.defaults)

    def values(self, attribute: str) -> list[str]:
        given, default = self.data.get(attribute, {}), self.defaults.get(attribute, "")
        return [given.get(i, default) for i in range(len(self.lines))]

    def as_attributes(self, label: str) -> Attributes:
        places = Places(label, np.array(self.lines, np.int64))
        return Attributes(self.attributes, lambda name: strings(self.values(name)), places)


class _Document:
    def __init__(self, data: bytes, label: str) -> None:
        self.nodes, self.edges = _Elements(), _Elements()
        self.ids: dict[str, None] = {}
        self.ends: tuple[list[str], list[str]] = ([], [])
        self.undirected: list[bool] = []
        self.undirected_by_default = False
        self._label = label
        self._graphs = 0
        self._keys: dict[str, str] = {}
        self._open: list[tuple[str, dict[str, str], int]] = []  # tag, attributes, element number
        self._text: list[str] = []
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        try:
            parser.Parse(_XML_DECLARATION.sub(rb"\1", data, count=1), True)
        except expat.ExpatError as error:
            raise self._fault(
                f"the XML is broken or truncated ({expat.ErrorString(error.code)}). Write it again."
            ) from None
        if not self._graphs:
            raise MimError(f"{label} has no <graph>. Export it again.")

    def _fault(self, text: str) -> MimError:
        return MimError(f"{self._label}, line {self._parser.CurrentLineNumber}: {text}")

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._fault(f"XML entities are never expanded. Write out the text of {name!r}.")

    def _require(self, tag: str, attributes: dict[str, str], name: str) -> str:
        if not attributes.get(name):
            raise self._fault(f"this <{tag}> has no {name}. Add it.")
        return attributes[name]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        parent = self._open[-1][0] if self._open else None
        number = -1
        if parent is None and tag != "graphml":
            raise self._fault(f"this is <{tag}>, not GraphML. Save the network as GraphML or CSV.")
        if tag == "node" and parent == "graph":
            id_ = self._require(tag, attributes, "id")
            if id_ in self.ids:
                raise self._fault(f"two nodes have the id {id_!r}. Change one.")
            self.ids[id_], number = None, len(self.ids)
            self.nodes.lines.append(self._parser.CurrentLineNumber)
        elif tag == "edge" and parent == "graph":
            number = len(self.undirected)
            self._add_edge(attributes)
        elif tag == "graph" and parent == "graphml":
            self._graphs += 1
            self.undirected_by_default = attributes.get("edgedefault", "").lower() == "undirected"
            if self._graphs > 1:
                raise self._fault("a second <graph>. Save each as a file of its own.")
        elif tag == "key":
            key = attributes.get("id", "")
            self._keys[key] = attributes.get("attr.name", key)
        elif tag == "hyperedge":
            raise self._fault("a <hyperedge> has no source and target. Write it as edges.")
        self._open.append((tag, attributes, number))
        self._text.clear()
        if len(self._open) > limits.NESTING.most:
            limits.NESTING.check(len(self._open), self._label)

    def _add_edge(self, attributes: dict[str, str]) -> None:
        for ends, end in zip(self.ends, ("source", "target"), strict=True):
            ends.append(self._require("edge", attributes, end))
        directed = attributes.get("directed", "").lower()
        self.undirected.append(
            directed in ("false", "0") if directed else self.undirected_by_default
        )
        self.edges.lines.append(self._parser.CurrentLineNumber)

    def _end(self, _: str) -> None:
        tag, attributes, _number = self._open.pop()
        text = "".join(self._text).strip()
        self._text.clear()
        if not text or not self._open:
            return
        parent, about, number = self._open[-1]
        if tag == "data" and number >= 0:
            key = attributes.get("key", "")
            elements = self.nodes if parent == "node" else self.edges
            elements.data.setdefault(self._keys.get(key, key), {})[number] = text
        elif tag == "default" and parent == "key":
            for kind, elements in (("node", self.nodes), ("edge", self.edges)):
                if about.get("for", "all") in (kind, "all"):
                    elements.defaults[self._keys[about.get("id", "")]] = text
        elif tag == "NodeLabel":  # where yEd keeps a node's name
            node = next((number for tag, _, number in reversed(self._open) if tag == "node"), -1)
            self.nodes.data.setdefault("label", {}).setdefault(node, text)


def declared_encoding(data: bytes) -> str | None:
    """An XML declaration's encoding, unless it is Unicode, which the bytes themselves show."""
    found = _ENCODING.match(data[:1000])
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def read_graphml(data: bytes, label: str, name: str, options: ReadOptions) -> Contents:
    document = _Document(data, label)
    nodes = strings(list(document.ids))
    attribute = _id_attribute(document, label, options)
    names = list(document.ids) if attribute == "id" else document.nodes.values(attribute)
    if "" in names:
        raise MimError(
            f"{label}, line {document.nodes.lines[names.index('')]}: this node has no {attribute}. "
            f"Give it one, or pass {option('id_attribute', 'id')}."
        )
    unused = [
        a for a in document.nodes.data if a.lower() in ("name", "label") and attribute == "id"
    ]
    hint = f" Pass {option('id_attribute', unused[0])} to use that attribute." if unused else ""
    edges = document.edges.as_attributes(label)
    source, target = (find_nodes(strings(end), nodes, edges.places) for end in document.ends)
    undirected = np.array(document.undirected) if len(source) else document.undirected_by_default
    graph = AttributedGraph(
        strings(names), document.nodes.as_attributes(label), source, target, edges, undirected
    )
    contents = read_attributed(
        graph, name, options, [f"{label}: ids are the nodes' {attribute!r}.{hint}"]
    )
    return replace(contents, keys={"id_attribute": attribute, **contents.keys})


def _id_attribute(document: _Document, label: str, options: ReadOptions) -> str:
    nodes = document.nodes
    if options.id_attribute:
        return find_attribute(
            options.id_attribute, ["id", *nodes.attributes], label, "id_attribute"
        )
    if all(_SERIAL_ID.fullmatch(id_) for id_ in document.ids):
        for wanted in ("name", "label"):
            for attribute, given in nodes.data.items():
                if attribute.lower() == wanted and len(set(given.values())) == len(document.ids):
                    return attribute
    return "id"
