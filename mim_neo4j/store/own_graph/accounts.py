"""Turn layers of Neo4j nodes into a raw multiplex, with accounts, ids and links between accounts.

A layer's accounts are the nodes that its edges touch, as they would be in an edge list. The nodes
that no layer touches are accounts of the extra layer NO_LAYER.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Ints, Strings
from mim_neo4j.errors import counted, listing
from mim_neo4j.network.graph_spec import GraphLayerSpec, GraphSpec, graph_option
from mim_neo4j.network.raw import NO_LAYER, RawLayer, RawMultiplex
from mim_neo4j.store import checks, scanning
from mim_neo4j.store.database import Database
from mim_neo4j.store.graph import LabelInfo, StoredGraph, equal_id_links, star_links
from mim_neo4j.store.own_graph.layer_rows import LayerRows
from mim_neo4j.store.own_graph.node_sets import NodeSets
from mim_neo4j.store.own_graph.nodes import Nodes, check_ids, read_nodes
from mim_neo4j.store.scanning import EdgeKind

_Naming = tuple[str | None, str | None]  # a layer's id property and display property


@dataclass(frozen=True, eq=False)
class _Members:
    """The nodes at the positions `chosen` in `group`, and their ids in one layer."""

    group: Nodes
    chosen: Ints
    ids: Strings


def assemble(
    db: Database, sets: NodeSets, spec: GraphSpec, read: Sequence[LayerRows]
) -> StoredGraph:
    """Read the ids of the nodes that the layers use, and build the multiplex from them."""
    groups = _read_groups(db, sets, spec, read)
    label_infos, label_numbers = _label_infos(spec, groups)
    position = {naming: scanning.positions(group.nodes) for naming, group in groups.items()}
    # A node may have been deleted since its edges were read.
    read = [replace(r, rows=r.rows.between(groups[_naming(r.spec)].nodes)) for r in read]
    touched = [scanning.distinct_nodes([r.rows.source, r.rows.target]) for r in read]
    untouched = _untouched(read, touched)

    layers, members, spare = [], [], []
    for rows, nodes, others in zip(read, touched, untouched, strict=True):
        group, find = groups[_naming(rows.spec)], position[_naming(rows.spec)]
        if spec.untouched_in_first_layer:
            nodes, others = np.union1d(nodes, others), others[:0]
        own, rest = (_members(group, find(some)) for some in (nodes, others))
        if spec.links is not None:
            everyone = pa.concat_arrays([own.ids, rest.ids])
            checks.distinct_ids(f"Layer {rows.name!r}", everyone, str(rows.spec.id))
            rest = replace(
                rest, ids=pc.binary_join_element_wise(_text(rows.name), rest.ids, _text(":"))
            )
        layer, accounts = _layer(db, rows, own, find)
        _warn_if_bipartite(rows, group, find)
        layers.append(layer)
        members.append((own, accounts))
        spare.append(rest)
    if any(len(rest.chosen) for rest in spare):
        layer, accounts = _accounts(NO_LAYER, spare)
        layers.append(layer)
        ends = np.cumsum([len(rest.chosen) for rest in spare])
        members += zip(spare, np.split(accounts, ends[:-1]), strict=True)

    raw = RawMultiplex(spec.name, tuple(layers), own_graph=True)
    starts = raw.offsets[np.minimum(np.arange(len(members)), len(read))]
    accounts = np.concatenate(
        [start + own for start, (_, own) in zip(starts, members, strict=True)]
    )
    nodes = np.concatenate([some.group.nodes[some.chosen] for some, _ in members])
    links = _links(
        db, spec.links, nodes, accounts, pa.concat_arrays([layer.ids for layer in layers])
    )
    plain = all(layer.plain for layer in spec.layers)
    return StoredGraph(
        replace(raw, links=links, plain_ids=spec.links is None and links is not None),
        spec,
        nodes,
        accounts,
        pa.concat_arrays([some.group.ids.take(some.chosen) for some, _ in members]),
        label_infos,
        np.concatenate(
            [label_numbers[id(m.group)][m.group.label_index[m.chosen]] for m, _ in members]
        ),
        keys=pa.concat_arrays([some.group.keys.take(some.chosen) for some, _ in members]),
        relationships=tuple(str(layer.relationship) for layer in spec.layers) if plain else None,
    )


def _naming(layer: GraphLayerSpec) -> _Naming:
    return layer.id, layer.display


def _read_groups(
    db: Database, sets: NodeSets, spec: GraphSpec, read: Sequence[LayerRows]
) -> dict[_Naming, Nodes]:
    """Read the nodes, in one group for all layers with the same id and display properties."""
    groups = {}
    for naming in dict.fromkeys(_naming(rows.spec) for rows in read):
        alike = [rows for rows in read if _naming(rows.spec) == naming]
        nodes = scanning.distinct_nodes([rows.nodes for rows in alike])
        labels = sorted({label for rows in alike for label in rows.spec.labels})
        groups[naming] = read_nodes(db, sets, nodes, labels, *naming)
    if spec.links is None:
        check_ids(
            sets, list(groups.values()), [label for layer in spec.layers for label in layer.labels]
        )
    if (None, None) in groups:
        progress.notice(
            f"Users go by Neo4j's element ids. For names, pass {graph_option('id')} with a "
            f"property that identifies them, or {graph_option('display')} with any property."
        )
    return groups


def _label_infos(
    spec: GraphSpec, groups: dict[_Naming, Nodes]
) -> tuple[tuple[LabelInfo, ...], dict[int, Ints]]:
    """List the `LabelInfo` of all groups, and say where each group's are in that list.

    The positions are keyed by the `id()` of the group. The layers' labels come first and in order,
    so that entry i belongs to layer i if all layers are plain.
    """
    label_infos = [
        groups[_naming(layer)].label_infos[label] for layer in spec.layers for label in layer.labels
    ]
    label_infos += [
        info
        for group in groups.values()
        for info in group.label_infos.values()
        if info not in label_infos
    ]
    numbers: dict[int, Ints] = {
        id(group): np.array(
            [label_infos.index(info) for info in group.label_infos.values()], np.int64
        )
        for group in groups.values()
    }
    return tuple(label_infos), numbers


def _untouched(read: Sequence[LayerRows], touched: Sequence[Ints]) -> list[Ints]:
    """For each layer, the nodes that it lists but that have no account, each node only once.

    An account in a later layer counts only if that layer uses the same id property.
    """
    untouched: list[Ints] = []
    for index, rows in enumerate(read):
        known = [
            nodes
            for number, (other, nodes) in enumerate(zip(read, touched, strict=True))
            if len(rows.listed) and (number < index or other.spec.id == rows.spec.id)
        ]
        untouched.append(
            rows.listed[
                ~np.isin(rows.listed, np.concatenate([rows.listed[:0], *known, *untouched]))
            ]
        )
    return untouched


def _members(group: Nodes, positions: Ints) -> _Members:
    chosen = positions[positions >= 0]
    return _Members(group, chosen, group.ids.take(chosen))


def _accounts(name: str, members: Sequence[_Members]) -> tuple[RawLayer, Ints]:
    """A layer without edges, and each member's account in it. Equal ids make one account."""
    encoded = pc.dictionary_encode(pa.concat_arrays([some.ids for some in members]))
    accounts, display = encoded.indices.to_numpy().astype(np.int32), None
    if any(some.group.display is not None for some in members):
        names = [
            pa.nulls(len(some.chosen), pa.large_string())
            if some.group.display is None
            else some.group.display.take(some.chosen)
            for some in members
        ]
        display = pa.concat_arrays(names).take(np.unique(accounts, return_index=True)[1])
    return RawLayer(name, encoded.dictionary, accounts[:0], accounts[:0], display=display), accounts


def _layer(
    db: Database, rows: LayerRows, own: _Members, find: Callable[[Ints], Ints]
) -> tuple[RawLayer, Ints]:
    """Build one layer with its edges, weights and thresholds. Also returns each member's account.

    `find` maps internal ids to positions in the members' group.
    """
    layer, accounts = _accounts(rows.name, [own])
    account_of = np.zeros(len(own.group.nodes), np.int32)
    account_of[own.chosen] = accounts
    source, target = account_of[find(rows.rows.source)], account_of[find(rows.rows.target)]
    values = thresholds = None
    if rows.weight is not None:
        values = rows.rows.values
        unusable = {
            row: rows.rows.non_numbers.get(row) for row in np.flatnonzero(np.isnan(values)).tolist()
        }
        checks.numeric_weights(
            f"Layer {rows.name!r}", rows.weight, unusable, layer.ids, source, target
        )
    if (key := rows.spec.threshold_property) is not None:
        by_node = checks.node_numbers(db, own.group.nodes[own.chosen], own.ids, key)
        if len(by_node) and np.isnan(by_node).all():
            raise checks.unknown_property(db, own.group.nodes, key)
        thresholds = np.full(len(layer.ids), np.nan)
        np.fmax.at(thresholds, accounts, by_node)
    settings = (
        replace(rows.spec.settings, direction="both") if rows.symmetric else rows.spec.settings
    )
    if rows.symmetric and rows.spec.settings.direction not in (None, "both"):
        progress.warn(f"Layer {rows.name!r} is undirected, so its direction stays both.")
    edges = replace(layer, source=source, target=target, values=values, thresholds=thresholds)
    return replace(
        edges, settings=settings, symmetric=rows.symmetric, relationship=rows.relationship
    ), accounts


def _warn_if_bipartite(rows: LayerRows, group: Nodes, find: Callable[[Ints], Ints]) -> None:
    """Warn of a bipartite layer: one from people to films would make users of the films."""
    if len(group.label_infos) < 2 or rows.spec.via is not None or rows.is_empty:
        return
    source, target = (group.label_index[find(end)] for end in (rows.rows.source, rows.rows.target))
    if (source != target).all():
        labels = sorted(list(group.label_infos)[index] for index in np.unique([source, target]))
        progress.warn(
            f"All {counted(len(source), 'edge')} of layer {rows.name!r} join nodes of different "
            f"labels ({listing(labels)}), and all those nodes count as users. To join people who "
            f"share a neighbour instead, use {graph_option('label')} with {graph_option('via')}."
        )


def _links(
    db: Database, link_type: str | None, nodes: Ints, accounts: Ints, ids: Strings
) -> Ints | None:
    """Pairs of accounts that belong to one user, or None if equal ids already say that."""
    same_node = accounts[star_links(nodes)]
    if link_type is None:
        if ids.take(same_node[:, 0]).equals(ids.take(same_node[:, 1])):
            return None
        return np.concatenate((same_node, equal_id_links(ids)))
    distinct, first_row = np.unique(nodes, return_index=True)
    first_account = accounts[first_row]
    position, kind = scanning.positions(distinct), EdgeKind(link_type)
    pairs, via, outside = [same_node], [], []
    for incoming in (False, True):
        rows = scanning.read_edges(db, distinct, [kind], incoming=incoming)[kind]
        here, there = position(rows.source), position(rows.target)
        pairs.append(first_account[np.column_stack((here, there))[there >= 0]])
        via.append(first_account[here[there < 0]])
        outside.append(rows.target[there < 0])
    # Accounts linked to one node of another label, such as their owner, are one user as well.
    pairs.append(np.concatenate(via)[star_links(np.concatenate(outside))])
    return np.concatenate(pairs)


def _text(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())
