"""Turn a graph with node and edge attributes into layers. GML, GraphML and others share this."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from mim_neo4j.arrays import Ints, Mask, Strings
from mim_neo4j.errors import MimError, listing, unknown
from mim_neo4j.files.contents import Contents, keep_used, make_layer, name_nodes, rows_by_layer
from mim_neo4j.files.node_tables import node_columns
from mim_neo4j.files.options import NODE_ATTRIBUTES, ReadOptions
from mim_neo4j.files.shapes import names
from mim_neo4j.files.shapes.roles import DIRECTION_WORDS, MOST_GUESSED_LAYERS
from mim_neo4j.files.tables.ids import as_text, encode_ids, id_text, strings
from mim_neo4j.files.tables.numbers import looks_numeric, to_numbers
from mim_neo4j.files.tables.table import Column, Places, Table, position_of
from mim_neo4j.files.tables.typed import column_of
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.spelling import option

_KEYS = NODE_ATTRIBUTES | {"weight_column", "layer_column", "decimal"}
_NOT_VALUES = ("source", "target", "id", "key", "label", "graphics", "labelgraphics", "directed")


@dataclass(frozen=True, eq=False)
class Attributes:
    """The attributes of all nodes, or of all edges. A missing value is empty or null."""

    names: Sequence[str]
    column: Callable[[str], Column]
    places: Places

    @classmethod
    def of_records(cls, records: Sequence[Mapping[object, object]], places: Places) -> "Attributes":
        import pandas as pd

        keys = {str(key): key for record in records for key in record}

        def column(name: str) -> Column:
            return column_of(
                pd.Series([record.get(keys[name]) for record in records], dtype=object)
            )

        return cls(list(keys), column, places)

    def find(self, wanted: object, key: str) -> str:
        return find_attribute(str(wanted), self.names, self.places.label, key)


@dataclass(frozen=True, eq=False)
class AttributedGraph:
    """A graph as a format's reader parsed it, before weights and layers are chosen."""

    node_names: Strings  # nodes with equal names are one account
    nodes: Attributes
    source: Ints  # positions among the nodes
    target: Ints
    edges: Attributes
    undirected: Mask | bool
    default_weight: float = np.nan
    locates: bool = True  # whether errors can point to an edge's place in a file

    def named_by(self, attribute: str | None) -> "AttributedGraph":
        """This graph with a node attribute's values as ids. None and "id" keep the nodes' own."""
        if attribute is None or (attribute == "id" and "id" not in self.nodes.names):
            return self
        cells = as_text(self.nodes.column(self.nodes.find(attribute, "id_attribute")))
        if (row := pc.index(cells, "").as_py()) >= 0:
            raise MimError(f"{self.nodes.places(row)}: this node has no {attribute}. Give it one.")
        return replace(self, node_names=strings(cells.to_pylist()))


def read_attributed(
    graph: AttributedGraph, name: str, options: ReadOptions, notes: list[str]
) -> Contents:
    """One layer called `name`, or a layer for each value of the edges' layer attribute."""
    ids, account, shared = name_nodes(graph.node_names)
    notes, edges, label = [*notes, *shared], graph.edges, graph.edges.places.label
    source, target = account[graph.source], account[graph.target]
    layer_attribute = _layer_attribute(edges, options)
    offered = [a for a in edges.names if a.lower() not in _NOT_VALUES and a != layer_attribute]
    weight = choose_weight(edges.names if options.weight_column else offered, label, options, notes)
    whole = make_layer(name, ids, source, target, None, edges.places if graph.locates else None)
    values, settings = None, {}
    if weight is not None:

        def place(row: int) -> str:
            return edges.places(row) if graph.locates else f"{label}, {whole.describe_row(row)}"

        values = to_numbers(edges.column(weight), place, "weight", decimal=options.decimal)
        values = np.where(np.isnan(values), graph.default_weight, values)
        if names.is_sign_name(weight) or ((values < 0).any() and np.isin(values, (-1, 0, 1)).all()):
            settings = {"negative": "drop"}

    def layer(name: str, rows: Ints | None) -> RawLayer:
        at = slice(None) if rows is None else rows
        ends = (ids, source, target) if rows is None else keep_used(ids, source[at], target[at])
        places = edges.places if rows is None else edges.places.take(rows)
        undirected = (
            graph.undirected if isinstance(graph.undirected, bool) else graph.undirected[at]
        )
        made = make_layer(
            name,
            *ends,
            None if values is None else values[at],
            places if graph.locates else None,
            undirected,
        )
        called = weight and ("probability" if names.is_probability_name(weight) else "weight")
        return replace(made, settings=made.settings.updated(settings), value_name=called)

    described = node_columns(
        ids, account, graph.nodes.names, graph.nodes.column, graph.nodes.places, options
    )[0]
    contents = Contents([], notes, applicable_keys=_KEYS, nodes=described)
    if layer_attribute is None:
        return replace(contents, layers=[layer(name, None)])
    notes.append(f"{label}: layers are in the edge attribute {layer_attribute!r}.")
    distinct, (codes,) = encode_ids(
        Table([edges.column(layer_attribute)], [layer_attribute], edges.places), [0], "layer"
    )
    placed = np.bincount(np.append(source, target), minlength=len(ids)) > 0
    return replace(
        contents,
        layers=[layer(value, rows) for _, value, rows in rows_by_layer(distinct, codes, label)],
        keys={"layer_column": layer_attribute},
        named=True,
        layers_are_guessed=options.layer_column is None,
        unplaced=ids.filter(~placed),
    )


def choose_weight(
    attributes: Sequence[str], label: str, options: ReadOptions, notes: list[str]
) -> str | None:
    """The edge attribute that `weight_column` names, or that has a usual name. Adds to `notes`."""
    if options.weight_column is False:
        return None
    if options.weight_column is not None:
        return find_attribute(str(options.weight_column), attributes, label, "weight_column")
    usual = [attributes[i] for i in names.named_weights(attributes)]
    usual = usual or [name for name in attributes if names.head_word(name) == "sign"]
    others = [name for name in attributes if not names.is_time_name(name)]
    if not usual and options.needs_values and len(others) == 1:
        usual = others
    if usual:
        notes.append(f"{label}: values are in the edge attribute {usual[0]!r}.")
    elif others:
        notes.append(
            f"{label}: to take weights from an edge attribute ({listing(others)}), name it with "
            f"{option('weight_column')}."
        )
    return usual[0] if usual else None


def find_attribute(wanted: str, attributes: Sequence[str], label: str, key: str) -> str:
    position = position_of(wanted, attributes)
    if position is None:
        raise MimError(f"{label}: {unknown(key, wanted, attributes)}")
    return attributes[position]


def distinct_names(nodes: Sequence[object], label: str) -> list[str]:
    """Python objects as ids. An empty id, or two objects with the same id, is an error."""
    named: dict[str, object] = {}
    for node in nodes:
        id_ = id_text(node)
        if not id_:
            raise MimError(f"{label} has a node whose name is empty. Rename it.")
        if id_ in named:
            raise MimError(
                f"{label}: the nodes {named[id_]!r} and {node!r} would have the same id, since ids "
                "are text. Rename one, or merge them."
            )
        named[id_] = node
    return list(named)


def _layer_attribute(edges: Attributes, options: ReadOptions) -> str | None:
    """The edge attribute that holds the layers, or None.

    It is the one that `layer_column` names, or else one that has a usual name, few values and a
    value on every edge.
    """
    if options.layer_column is not None:
        return (
            None
            if options.layer_column is False
            else edges.find(options.layer_column, "layer_column")
        )
    usual = names.named_layer(edges.names)
    # APOC and Gephi keep a relationship's type as the edge's label or kind.
    for name in (
        [edges.names[usual]]
        if usual is not None
        else [n for n in edges.names if n in ("label", "kind")]
    ):
        values = set(pc.unique(as_text(edges.column(name))).to_pylist())
        fewest = 1 if names.is_surely_layer_name(name) or options.needs_layers else 2
        if "" in values or not fewest <= len(values) <= MOST_GUESSED_LAYERS:
            continue
        if name == "label":
            fits = all(re.fullmatch(r"[A-Z][A-Z_]+", value) for value in values)
        else:
            words = {value.lower() for value in values}
            fits = not words <= DIRECTION_WORDS and (
                fewest == 1 or not any(map(looks_numeric, words))
            )
        if fits:
            return name
    return None
