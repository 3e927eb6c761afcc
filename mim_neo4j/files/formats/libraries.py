"""The graph objects of NetworkX and igraph, and GEXF files, which NetworkX reads."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np

from mim_neo4j.errors import MimError
from mim_neo4j.files.contents import Contents
from mim_neo4j.files.formats.attributed import (
    AttributedGraph,
    Attributes,
    distinct_names,
    read_attributed,
)
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.ids import strings
from mim_neo4j.files.tables.table import Places

_GEXF_NAMESPACE = re.compile(rb"(<gexf\b[^>]*?)\sxmlns\s*=\s*([\"'])[^\"']*\2")
_XML_DECLARATION = re.compile(rb"\A\s*<\?xml[^>]*>")
_EDGE_TAG = re.compile(rb"<edge\s[^>]*>")
_KIND = re.compile(rb"<edge\s(?:[^>]*\s)?kind\s*=")
_EDGE_TYPE = re.compile(rb"""\stype\s*=\s*["'](\w+)["']""")
_DEFAULT_TYPE = re.compile(rb"""\sdefaultedgetype\s*=\s*["'](\w+)["']""")


def read_networkx(graph: Any, label: str, name: str, options: ReadOptions) -> Contents:
    return _read(_of_networkx(graph, label), name, options, [])


def read_igraph(graph: Any, label: str, name: str, options: ReadOptions) -> Contents:
    nodes = Attributes.of_records(
        [vertex.attributes() for vertex in graph.vs], Places(label, unit="node")
    )
    edges = Attributes.of_records(
        [edge.attributes() for edge in graph.es], Places(label, unit="edge")
    )
    named = "name" in nodes.names and not options.id_attribute
    ids = distinct_names(graph.vs["name"] if named else range(graph.vcount()), label)
    source, target = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2).T
    found = AttributedGraph(
        strings(ids), nodes, source, target, edges, not graph.is_directed(), locates=False
    )
    return _read(found, name, options, [])


def read_gexf(data: bytes, label: str, name: str, options: ReadOptions) -> Contents:
    import networkx as nx

    if b"<!ENTITY" in data:
        raise MimError(f"{label} declares XML entities, which are never expanded. Export it again.")
    try:
        graph = nx.read_gexf(io.BytesIO(_as_networkx_needs(data)), version="1.2draft")
    except (
        nx.NetworkXError,
        SyntaxError,
        ValueError,
        KeyError,
        TypeError,
        RecursionError,
    ) as error:
        raise MimError(f"{label} is not readable GEXF ({error}). Export it again.") from None
    if None in graph:
        raise MimError(f"{label} has a node without an id, or an edge without an end. Correct it.")
    if _KIND.search(data):
        for *_, attributes in graph.edges(data=True):
            attributes["kind"] = attributes.pop("label", None)
    found = replace(_of_networkx(graph, label), default_weight=1.0)
    labels = [attributes.get("label") for _, attributes in graph.nodes(data=True)]
    numbered = all(re.fullmatch(r"n?\d+", str(node)) for node in graph)
    if (
        options.id_attribute is None
        and numbered
        and all(labels)
        and len(set(labels)) == len(labels)
    ):
        options = replace(options, id_attribute="label")
    attribute = options.id_attribute or "id"
    contents = _read(found, name, options, [f"{label}: ids are the nodes' {attribute!r}."])
    return replace(contents, keys={"id_attribute": attribute, **contents.keys})


def _as_networkx_needs(data: bytes) -> bytes:
    """Rewrite GEXF so that NetworkX reads all of it.

    NetworkX knows few GEXF namespaces, drops an edge's kind, and refuses mixed directions.
    """
    data = _GEXF_NAMESPACE.sub(rb"\1", _XML_DECLARATION.sub(b"", data), count=1)
    data = data.replace(b"<gexf", b'<gexf xmlns="http://www.gexf.net/1.2draft"', 1)
    usual = found[1] if (found := _DEFAULT_TYPE.search(data)) else b"undirected"

    def way(tag: bytes) -> bytes:
        return found[1] if (found := _EDGE_TYPE.search(tag)) else usual

    ways = {way(tag) for tag in _EDGE_TAG.findall(data)} or {usual}
    directed = b"directed" in ways

    def edge(found: re.Match[bytes]) -> bytes:
        tag = _EDGE_TYPE.sub(b"", found[0])
        if _KIND.match(tag):
            tag = re.sub(
                rb"\skind(?=\s*=)", b" label", re.sub(rb"\slabel(?=\s*=)", b" caption", tag)
            )
        return (
            tag.replace(b"<edge", b'<edge type="mutual"', 1)
            if directed and way(found[0]) != b"directed"
            else tag
        )

    data = _DEFAULT_TYPE.sub(b"", _EDGE_TAG.sub(edge, data))
    return re.sub(
        rb"<graph\b",
        b'<graph defaultedgetype="%b"' % (b"directed" if directed else b"undirected"),
        data,
        count=1,
    )


def _of_networkx(graph: Any, label: str) -> AttributedGraph:
    number = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    source, target = (np.array([number[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    return AttributedGraph(
        strings(distinct_names(list(number), label)),
        Attributes.of_records(
            [data for _, data in graph.nodes(data=True)], Places(label, unit="node")
        ),
        source,
        target,
        Attributes.of_records([data for *_, data in edges], Places(label, unit="edge")),
        not graph.is_directed(),
        locates=False,
    )


def _read(graph: AttributedGraph, name: str, options: ReadOptions, notes: list[str]) -> Contents:
    return read_attributed(graph.named_by(options.id_attribute), name, options, notes)
