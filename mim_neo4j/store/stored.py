"""Read a stored multiplex in its current state, including any edits made with Cypher."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mim_neo4j import progress
from mim_neo4j.arrays import Ints, Strings
from mim_neo4j.errors import MimError, counted, listing
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import KEYS, LayerSettings
from mim_neo4j.spelling import option
from mim_neo4j.store import checks, scanning
from mim_neo4j.store.catalog import Head, count_relationships
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.graph import LabelInfo, StoredGraph, equal_id_links
from mim_neo4j.store.names import SAME_USER, quoted
from mim_neo4j.store.projection import project_edges
from mim_neo4j.store.scanning import EdgeKind, EdgeRows


@dataclass(frozen=True, eq=False)
class _Accounts:
    """All accounts, sorted by layer."""

    nodes: Ints
    ids: Strings
    layer_of: Ints
    display: Strings | None
    labelled: bool  # whether they are exactly the nodes that the import labelled


def read_stored(
    db: Database,
    name: str,
    head: Head,
    wants_thresholds: Callable[[str], bool],
    display: str | None,
) -> StoredGraph:
    """Read the multiplex that `head` describes. The other arguments are as for `read_graph`."""
    _check_layers(name, head.layers)
    accounts = _read_accounts(db, name, head, display or head.properties.get("display"))
    if display is not None and accounts.display is None:
        raise checks.unknown_property(db, accounts.nodes, display)
    display = None if accounts.display is None else display or head.properties["display"]
    kinds = [EdgeKind(_type_of(layer), "weight") for layer in head.layers]
    edges = _read_edges(db, name, head.label, accounts, [*kinds, EdgeKind(SAME_USER)])
    position = scanning.positions(accounts.nodes)
    offsets = np.searchsorted(accounts.layer_of, np.arange(len(kinds) + 1)).tolist()

    def ends(kind: EdgeKind, start: int, stop: int, among: str) -> tuple[Ints, Ints]:
        """The ends of these edges, counted from `start`. All must lie before `stop`."""
        rows = edges[kind]
        source, target = position(rows.source), position(rows.target)
        astray = (np.minimum(source, target) < start) | (np.maximum(source, target) >= stop)
        if astray.any():
            raise _stray_error(db, name, kind.type, among, rows, np.flatnonzero(astray))
        return source - start, target - start

    layers = []
    for row, kind, start, stop in zip(head.layers, kinds, offsets, offsets[1:], strict=False):
        where, ids = f"Layer {row['name']!r} of {name!r}", accounts.ids[start:stop]
        checks.distinct_ids(where, ids, "id")
        source, target = ends(kind, start, stop, f"accounts of layer {row['name']!r}")
        values = edges[kind].values
        checks.numeric_weights(where, "weight", edges[kind].non_numbers, ids, source, target)
        settings = _settings(where, row)
        thresholds = None
        wanted = settings.threshold == "given" or wants_thresholds(row["name"])
        if row.get("has_thresholds") or wanted:
            thresholds = checks.node_numbers(db, accounts.nodes[start:stop], ids, "threshold")
        given = values if row.get("has_weights") or not np.isnan(values).all() else None
        names = None if accounts.display is None else accounts.display[start:stop]
        layers.append(
            RawLayer(row["name"], ids, source, target, given, settings, thresholds, display=names)
        )
    links = np.column_stack(ends(EdgeKind(SAME_USER), 0, offsets[-1], "of its accounts"))
    plain = bool(head.properties.get("plain_ids"))
    if plain and np.array_equal(links[np.argsort(links[:, 1])], equal_id_links(accounts.ids)):
        raw = RawMultiplex(name, tuple(layers))
    else:
        raw = RawMultiplex(name, tuple(layers), links, plain)
    return StoredGraph(
        raw,
        name,
        accounts.nodes,
        np.arange(len(accounts.nodes)),
        accounts.ids,
        (LabelInfo("MimAccount", "id", display, "id"),) * len(kinds),
        accounts.layer_of,
        accounts.ids,
        tuple(kind.type for kind in kinds),
        head.label,
        accounts.labelled,
    )


def _type_of(layer: Row) -> str:
    return str(layer.get("relationship", layer["name"]))


def _check_layers(name: str, layers: list[Row]) -> None:
    named = [layer for layer in layers if isinstance(layer.get("name"), str)]
    distinct = (
        {layer["name"] for layer in named},
        {_type_of(layer) for layer in named} - {SAME_USER},
    )
    if not layers or any(len(found) < len(layers) for found in distinct):
        raise MimError(
            f"The MimLayer nodes of {name!r} are damaged: there must be at least one, each with a "
            "name and a relationship type of its own. Repair them, or import again with "
            f"{option('replace', True)}."
        )


def _settings(where: str, layer: Row) -> LayerSettings:
    try:
        return LayerSettings().updated({key: layer[key] for key in KEYS if key in layer})
    except MimError as error:
        raise MimError(f"{where}, in its MimLayer node: {error}") from error


def _read_accounts(db: Database, name: str, head: Head, display: str | None) -> _Accounts:
    layer_names = [layer["name"] for layer in head.layers]
    columns = [
        "toStringOrNull(a.id)",
        "$layers[toStringOrNull(a.layer)]",
        "toStringOrNull(a[$display])",
    ]
    nodes, (ids, layer_of, *names) = scanning.node_columns(
        db,
        scanning.node_ids(db, scanning.ACCOUNTS, name=name),
        columns if display else columns[:2],
        display=display,
        layers={layer: i for i, layer in enumerate(layer_names)},
    )
    checks.present_ids(db, f"The multiplex {name!r}", nodes, ids, "id")
    if None in layer_of:
        example = checks.describe_node(db, nodes[layer_of.index(None)])
        raise MimError(
            f"{name!r} has {counted(layer_of.count(None), 'account')} in none of its layers, such "
            f"as {example}. Set `layer` to one of {listing(layer_names)}, or delete the node."
        )
    order = np.argsort(layer_of, kind="stable")
    with_label = scanning.node_ids(db, f"MATCH (a:{quoted(head.label)})")
    return _Accounts(
        nodes[order],
        pa.array(ids, pa.large_string()).take(order),
        np.array(layer_of, np.int32)[order],
        pa.array(names[0], pa.large_string()).take(order) if names and any(names[0]) else None,
        np.array_equal(with_label, np.sort(nodes)),
    )


def _read_edges(
    db: Database, name: str, label: str, accounts: _Accounts, kinds: list[EdgeKind]
) -> dict[EdgeKind, EdgeRows]:
    """Read the accounts' relationships by the first way that applies: GDS, a scan, or expansion."""
    expected = count_relationships(db, label)
    edges = project_edges(db, label, kinds, expected) if accounts.labelled else None
    # A projection silently omits relationships that end outside it. The count reveals them.
    if edges is not None and _total(edges) == expected:
        return edges
    edges = scanning.scan_edges(db, accounts.nodes, kinds, expected)
    if edges is None:
        # With one weight property for all types, they are read in a single pass.
        found = scanning.read_edges(db, accounts.nodes, [EdgeKind(k.type, "weight") for k in kinds])
        edges = {kind: found[EdgeKind(kind.type, "weight")] for kind in kinds}
    if _total(edges) != expected or not accounts.labelled:
        _warn_of_other_types(db, name, [kind.type for kind in kinds])
    return edges


def _total(edges: dict[EdgeKind, EdgeRows]) -> int:
    return sum(len(rows.source) for rows in edges.values())


def _warn_of_other_types(db: Database, name: str, types: list[str]) -> None:
    for other in db.read(
        f"{scanning.ACCOUNTS} MATCH (a)-[r]->(b) WHERE NOT type(r) IN $types "
        "WITH r, b SKIP 0 WHERE b.multiplex = $name RETURN type(r) AS type, count(r) AS count",
        name=name,
        types=types,
    ):
        progress.warn(
            f"{name!r} has no layer with the type {other['type']!r}, so "
            f"{counted(other['count'], 'relationship')} of that type between its accounts will be "
            f"ignored. The types in use are {listing(types)}."
        )


def _stray_error(
    db: Database, name: str, kind: str, among: str, rows: EdgeRows, astray: Ints
) -> MimError:
    """The error for relationships, at the rows `astray`, that leave their layer or multiplex."""
    start, end = (checks.describe_node(db, ends[astray[0]]) for ends in (rows.source, rows.target))
    return MimError(
        f"In {name!r}, a {kind!r} relationship must join two {among}, but one goes from {start} to "
        f"{end} ({counted(len(astray), 'such relationship')}). Delete it, or correct its ends."
    )
