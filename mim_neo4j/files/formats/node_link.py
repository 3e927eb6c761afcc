"""JSON graphs: node-link data as NetworkX, D3, Cytoscape, vis.js, graphology and APOC write it.

NetworkX's reader knows only its own dialect, and merges repeated edges.
"""

import json
from typing import Any

import numpy as np
import pandas as pd

from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError, listing
from mim_neo4j.files.contents import Contents, find_nodes
from mim_neo4j.files.formats.attributed import AttributedGraph, Attributes, read_attributed
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.ids import id_text, strings
from mim_neo4j.files.tables.table import Places, Table
from mim_neo4j.files.tables.typed import from_frame

_EDGE_LISTS = ("links", "edges", "relationships", "rels")
_ENDS = (("source", "target"), ("from", "to"), ("start", "end"))
_NODE_IDS = ("id", "key", "name", "label")
_NESTED = ("data", "attributes", "properties")

_Record = dict[Any, Any]


def read_json(data: bytes, label: str, name: str, options: ReadOptions) -> Contents | Table:
    """A graph's layers; or, for a plain list of rows, a table that is still to be interpreted."""
    document = _parsed(data, label)
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        if not any(item.get("type") == "relationship" and "start" in item for item in document):
            return from_frame(pd.DataFrame(document, dtype=object), label)
        kinds = {"nodes": "node", "rels": "relationship"}
        document = {
            key: [one for one in document if one.get("type") == kind] for key, kind in kinds.items()
        }
    elif isinstance(document, list) and all(isinstance(item, list) for item in document):
        return from_frame(pd.DataFrame(document, dtype=object), label)
    graph = _graph_in(document, label)
    edge_records = _records(next(graph[key] for key in _EDGE_LISTS if key in graph), label)
    node_records = _records(graph.get("nodes", []), label)
    edge_places = Places(label, unit="edge")
    ends = _ends(edge_records, edge_places)
    key = next(
        (k for k in _NODE_IDS if node_records and all(k in node for node in node_records)), None
    )
    ids = [id_text(node[key]) if key else str(i) for i, node in enumerate(node_records)]
    every_end = [end for side in ends for end in side]
    source: Ints
    target: Ints
    # D3 refers to nodes by their positions where they have no ids.
    if key not in ("id", "key") and all(
        type(end) is int and 0 <= end < len(ids) for end in every_end
    ):
        source, target = (np.array(side, np.int32) for side in ends)
        ids = ids if len(set(ids)) == len(ids) else list(map(str, range(len(ids))))
    else:
        ids = ids or list(dict.fromkeys(map(id_text, every_end)))
        source, target = (
            find_nodes(strings(list(map(id_text, side))), strings(ids), edge_places)
            for side in ends
        )
    if "" in ids:
        raise MimError(f"{label} has a node whose id is empty. Give it one.")
    nodes = Attributes.of_records(node_records, Places(label, unit="node"))
    edges = Attributes.of_records(edge_records, edge_places)
    declared = graph["options"] if isinstance(graph.get("options"), dict) else {}
    undirected = graph.get("directed") is False or declared.get("type") == "undirected"
    found = AttributedGraph(strings(ids), nodes, source, target, edges, undirected)
    return read_attributed(found.named_by(options.id_attribute), name, options, [])


def _parsed(data: bytes, label: str) -> Any:
    try:
        try:
            return json.loads(data)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in data.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise MimError(
            f"{label} is not valid JSON ({error}). Correct it, or export it again."
        ) from None


def _graph_in(document: Any, label: str) -> _Record:
    if isinstance(document, dict):
        for graph in (document, document.get("elements"), document.get("graph")):
            if isinstance(graph, dict) and any(
                isinstance(graph.get(key), list) for key in _EDGE_LISTS
            ):
                return {"directed": document.get("directed")} | graph
    raise MimError(
        f"{label} is JSON, but not node-link data: it has no list called {listing(_EDGE_LISTS)}. "
        "Save it with networkx.node_link_data, or as a CSV edge list."
    )


def _records(items: Any, label: str) -> list[_Record]:
    """Nodes or edges as flat records. A bare value is a node's id, and a list is an edge."""
    if isinstance(items, dict):
        items = [
            {"id": key, **(value if isinstance(value, dict) else {})}
            for key, value in items.items()
        ]
    if not isinstance(items, list):
        raise MimError(f"{label}: its nodes and its edges must each be a list. Correct it.")
    records = []
    for item in items:
        if isinstance(item, list):
            item = dict(zip(("source", "target", "weight"), item, strict=False))
        record = dict(item) if isinstance(item, dict) else {"id": item}
        if record.get("type") == "relationship":  # APOC's, which calls the type a label
            record["type"] = record.pop("label", None)
        for key in _NESTED:
            if isinstance(record.get(key), dict):
                record = {**record.pop(key), **record}
        records.append(record)
    return records


def _ends(edges: list[_Record], places: Places) -> list[list[Any]]:
    """Remove the source and the target from each record, and return them as two lists."""
    keys = next((pair for pair in _ENDS if edges and pair[0] in edges[0]), _ENDS[0])
    ends: list[list[Any]] = [[], []]
    for row, edge in enumerate(edges):
        for side, key in zip(ends, keys, strict=True):
            end = edge.pop(key, None)
            if (end := end.get("id") if isinstance(end, dict) else end) is None:
                raise MimError(f"{places(row)}: this edge has no {key}. Add it.")
            side.append(end)
    return ends
