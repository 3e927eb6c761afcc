"""Store a multiplex: create its accounts as hidden MimStaged nodes, then switch to them."""

from functools import cache, partial
from typing import TypeAlias

import numpy as np
import pyarrow.compute as pc
from neo4j.exceptions import ClientError

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.errors import MimError
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.progress import Advance
from mim_neo4j.spelling import option
from mim_neo4j.store import catalog, journal, names, recovery
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.graph import star_links, users_digest
from mim_neo4j.store.parallel import in_parallel
from mim_neo4j.store.user_data import Moves, plan_moves

BATCH = 10_000
ACCOUNT_KEYS = ("multiplex", "layer", "id", "user", "threshold", "display")
# Neo4j's indexes take values of up to about 8 kB.
_LONGEST_INDEXED = 8_000

_Columns: TypeAlias = dict[str, dict[str, Floats]]  # by layer, and then by property


def import_raw(db: Database, raw: RawMultiplex, *, replace: bool, force: bool = False) -> None:
    """Store `raw` under its name, all or nothing. A replaced multiplex's runs are deleted.

    The user's own data on the old accounts moves to the new ones. Data that cannot move is an
    error, or with `force` is deleted.
    """
    _check_storable(raw)
    types = names.relationship_types([layer.name for layer in raw.layers])
    layers = [_layer_properties(layer, i, types[i]) for i, layer in enumerate(raw.layers)]
    recovery.settle(db, [raw.name])
    _check_name_is_free(db, raw.name, replace)
    multiplex = build_multiplex(raw)
    columns = {layer.name: _stored_columns(layer) for layer in raw.layers}
    _create_indexes(db)
    with journal.writing(db, raw.name, hides=True) as job:
        _check_name_is_free(db, raw.name, replace)
        if not force:  # fail before the slow staging; it is checked again afterwards
            _moves(db, raw, types, columns, np.arange(raw.offsets[-1]), force)
        label = names.fresh_label()
        nodes = _stage(job.db, multiplex, label, types, columns)
        head = {
            "name": raw.name,
            "format_version": names.FORMAT_VERSION,
            "label": label,
            "plain_ids": raw.links is None or raw.plain_ids,
            "users_digest": users_digest(multiplex, nodes),
            "display": "display" if multiplex.has_display else None,
            "columns": sorted({key for own in columns.values() for key in own}) or None,
        }
        moves = _moves(db, raw, types, columns, nodes, force)
        accounts = len(nodes) + catalog.count_accounts(db, raw.name)
        catalog.switch_to(job, raw.name, catalog.Head(head, layers), accounts, moves)
        catalog.rename_own_runs(db, raw.name)
    if moves.lost:
        progress.warn(f"Deleted {moves.lost}, which had no place in the new multiplex.")


def _moves(
    db: Database, raw: RawMultiplex, types: list[str], columns: _Columns, nodes: Ints, force: bool
) -> Moves:
    """Plan the moves of the user's own data. `nodes` are the internal ids of the new accounts."""
    position = {layer.name: i for i, layer in enumerate(raw.layers)}

    @cache
    def accounts(i: int) -> dict[str, int]:
        own = nodes[raw.offsets[i] : raw.offsets[i + 1]].tolist()
        return dict(zip(raw.layers[i].ids.to_pylist(), own, strict=True))

    def successor(layer: object, id_: object) -> int | None:
        i = position.get(str(layer))
        return None if i is None else accounts(i).get(str(id_))

    @cache
    def filled(name: str) -> set[str]:
        if name not in position:
            return set()
        layer = raw.layers[position[name]]
        given = {"threshold": layer.thresholds, "display": layer.display}
        return {*columns[name], *(key for key in given if given[key] is not None)}

    moves = plan_moves(catalog.user_data_of(db, raw.name), successor, types, filled)
    if moves.lost and not force:
        raise MimError(
            f"Replacing {raw.name!r} would delete {moves.lost}, since the new multiplex has no "
            "account with the same layer and id, or uses the same name itself. Nothing was "
            f"changed. Pass {option('force', True)} to go on, or {option('name')} to store the new "
            "multiplex under another name."
        )
    return moves


def _check_storable(raw: RawMultiplex) -> None:
    if not raw.name.strip() or not raw.name.isprintable() or len(raw.name) > 200:
        raise MimError(
            f"{raw.name[:200]!r} cannot name a stored multiplex. Give it a name of 1 to 200 "
            f"printable characters with {option('name')}."
        )
    for layer in raw.layers:
        too_long = layer.ids.filter(pc.greater(pc.binary_length(layer.ids), _LONGEST_INDEXED))
        if len(too_long):
            raise MimError(
                f"Layer {layer.name!r}: the id that starts {too_long[0].as_py()[:40]!r} has more "
                f"than {_LONGEST_INDEXED:,} bytes, which Neo4j cannot index. Shorten it."
            )


def _check_name_is_free(db: Database, name: str, replace: bool) -> None:
    if catalog.exists(db, name) and not replace:
        raise MimError(
            f"A multiplex called {name!r} is already stored. Pass {option('replace', True)} to "
            f"replace it and delete its runs, or {option('name')} to store the new one under "
            "another name."
        )


def _layer_properties(layer: RawLayer, position: int, relationship: str) -> Row:
    return {
        "name": layer.name,
        "position": position,
        "relationship": relationship,
        "has_weights": layer.values is not None,
        "has_thresholds": layer.thresholds is not None,
        **layer.settings.to_dict(),
    }


def _create_indexes(db: Database) -> None:
    script = (names.cypher_folder() / "schema.cypher").read_text(encoding="utf-8")
    for statement in script.split(";\n"):
        try:
            if statement.strip():
                db.write(statement)
        except ClientError as error:
            # Another import got there first, or this login may add data but no index.
            if str(error.code).endswith("Forbidden"):
                progress.warn("This login may not create indexes, so reading will be slower.")
                return
            if "AlreadyExists" not in str(error.code):
                raise


def _stage(
    db: Database, multiplex: Multiplex, label: str, types: list[str], columns: _Columns
) -> Ints:
    """Create the accounts, edges and links. Returns each account's internal id."""
    raw = multiplex.raw
    nodes = np.empty(raw.offsets[-1], np.int64)

    def stage_layer(i: int, advance: Advance) -> None:
        layer, own = raw.layers[i], nodes[raw.offsets[i] : raw.offsets[i + 1]]
        own[:] = _create_accounts(db, multiplex, i, label, columns[layer.name], advance)
        ends = own[layer.source], own[layer.target]
        _create_edges(db, label, types[i], *ends, layer.values, advance)

    firsts, others = star_links(multiplex.user_of_account).T
    sizes = [len(layer.ids) + len(layer.source) for layer in raw.layers]
    largest_first = sorted(range(len(sizes)), key=lambda i: -sizes[i])
    with progress.task(f"Importing {raw.name}", sum(sizes) + len(others)) as advance:
        in_parallel([partial(stage_layer, i) for i in largest_first], advance)
        _create_edges(db, label, names.SAME_USER, nodes[firsts], nodes[others], None, advance)
    return nodes


def _create_accounts(
    db: Database,
    multiplex: Multiplex,
    index: int,
    label: str,
    columns: dict[str, Floats],
    advance: Advance,
) -> Ints:
    """Stage the accounts of layer number `index`, and return their internal ids."""
    layer, user_of = multiplex.raw.layers[index], multiplex.all_layers[index].user_of
    query = (
        f"UNWIND range(0, size($ids) - 1) AS i CREATE (a:MimStaged:{names.quoted(label)} "
        "{multiplex: $name, layer: $layer, id: $ids[i], user: $users[i], "
        "threshold: $thresholds[i], display: $names[i]}) "
        f"{'SET a += $columns[i] ' if columns else ''}RETURN collect(id(a)) AS nodes"
    )

    def create(part: slice) -> list[int]:
        return db.write(
            query,
            name=multiplex.raw.name,
            layer=layer.name,
            ids=layer.ids[part].to_pylist(),
            users=multiplex.ids_of(user_of[part]),
            thresholds=_with_nulls(layer.thresholds, part),
            columns=[
                dict(zip(columns, row, strict=True))
                for row in zip(
                    *(_with_nulls(values, part) for values in columns.values()), strict=True
                )
            ],
            names=[] if layer.display is None else layer.display[part].to_pylist(),
        )[0]["nodes"]

    batches = db.in_batches(len(layer.ids), BATCH, create, advance)
    return np.array([node for batch in batches for node in batch], np.int64)


def _stored_columns(layer: RawLayer) -> dict[str, Floats]:
    """The numeric columns of a table of nodes that can be properties of the layer's accounts."""
    return {
        name: values
        for name, values in layer.numeric_properties().items()
        if name not in ACCOUNT_KEYS and not names.is_result_property(name)
    }


def _create_edges(
    db: Database,
    label: str,
    kind: str,
    source: Ints,
    target: Ints,
    values: Floats | None,
    advance: Advance,
) -> None:
    # One node's relationships then lie together on disk, which speeds both writing and reading.
    order = np.argsort(source, kind="stable")
    source, target, values = source[order], target[order], None if values is None else values[order]
    query = (
        "UNWIND range(0, size($source) - 1) AS i "
        "MATCH (a) WHERE id(a) = $source[i] MATCH (b) WHERE id(b) = $target[i] "
        # coalesce() hides the labels from the planner, which might otherwise scan them.
        f"AND coalesce(a:{names.quoted(label)} AND b:{names.quoted(label)}, false) "
        f"CREATE (a)-[:{names.quoted(kind)} {{weight: $values[i]}}]->(b) RETURN count(*) AS made"
    )

    def create(part: slice) -> None:
        ends = {"source": source[part].tolist(), "target": target[part].tolist()}
        made = db.write(query, values=_with_nulls(values, part), **ends)[0]["made"]
        if made < part.stop - part.start:
            raise MimError("Nodes were deleted while they were being imported. Import again.")

    db.in_batches(len(source), BATCH, create, advance)


def _with_nulls(values: Floats | None, part: slice) -> list[float | None]:
    """A slice of `values` with None for NaN, for which Neo4j sets no property.

    With no values the list is empty. Indexing past its end gives null in Cypher, to the same
    effect.
    """
    if values is None:
        return []
    return np.where(np.isnan(values[part]), np.array(None), values[part]).tolist()
