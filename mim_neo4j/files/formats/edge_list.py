"""A table of edges as layers."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Ints, Mask, Strings
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, crossing_error, keep_used, make_layer
from mim_neo4j.files.formats import column_names, stray_rows
from mim_neo4j.files.formats.column_roles import Roles, find_roles
from mim_neo4j.files.formats.matrix import is_matrix_table, read_matrix_table
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.delimiters import describe
from mim_neo4j.files.tables.ids import as_text, encode_ids, strings
from mim_neo4j.files.tables.numbers import to_numbers
from mim_neo4j.files.tables.table import Recogniser, Table, fold, position_of
from mim_neo4j.network.pool import thread_pool
from mim_neo4j.network.raw import RawLayer


def edge_header(options: ReadOptions) -> Recogniser:
    """Knows an edge list's header by the columns that `options` name, or by the usual names."""
    keys = (
        options.source_column,
        options.target_column,
        options.weight_column,
        options.layer_column,
    )
    wanted = [name for name in keys if isinstance(name, str)]

    def recognise(cells: Sequence[str]) -> bool:
        if wanted and all(position_of(name, cells) is not None for name in wanted):
            return True
        return len(cells) < 1000 and bool(column_names.end_candidates(cells))

    return recognise


def read_edge_table(
    table: Table, name: str, options: ReadOptions, *, muxviz: bool = False
) -> Contents:
    """One layer called `name`, or a layer for each value of the table's layer column."""
    if not len(table):
        stray_rows.check_counts_above(table)
        none = np.empty(0, np.int32)
        no_values = np.empty(0) if column_names.named_weights(table.header or ()) else None
        return Contents([make_layer(name, strings([]), none, none, no_values, None)])
    if is_matrix_table(table) and not edge_header(options)(table.header or ()):
        return read_matrix_table(table, name, options)
    roles = find_roles(table, options, muxviz=muxviz)
    table.notes.insert(0, _describe(table, roles))
    keys = _as_keys(table, roles)
    table = stray_rows.drop(table, roles.source, roles.target, options.header)
    ids, (source, target) = encode_ids(table, [roles.source, roles.target], "id")
    stray_rows.check_node_count(table, ids)
    if table.header is None and options.header is None and not table.typed:
        stray_rows.warn_of_lone_first_row(table, ids, source, target)
    values = None
    if roles.weight is not None:
        column = table.columns[roles.weight]
        values = to_numbers(
            column, table.places, "weight", decimal=options.decimal, delimiter=table.delimiter
        )
        if np.isnan(values).all():
            progress.warn(
                f"{table.label}: {table.name_of(roles.weight)} has no weights in it. If it holds "
                "formulas, open and save the file in a spreadsheet program."
            )
    undirected = _undirected(table, roles)
    if roles.layer is None:
        layer = make_layer(name, ids, source, target, values, table.places, undirected)
        return Contents([layer], table.notes, keys)

    def layer_of(name: str, rows: Ints, present: Ints) -> RawLayer:
        used, sources, targets = keep_used(ids, np.append(source[rows], present), target[rows])
        return make_layer(
            name,
            used,
            sources[: len(rows)],
            targets,
            None if values is None else values[rows],
            table.places.take(rows),
            undirected if isinstance(undirected, bool) else undirected[rows],
        )

    layers = _split(table, roles, ids, source, target, layer_of)
    heading = table.header[roles.layer] if table.header else ""
    guessed = options.layer_column is None and not muxviz and roles.target_layer is None
    guessed = guessed and bool(heading) and not column_names.surely_names_layers(heading)
    if guessed and len(layers) == 1 and heading != ":TYPE" and not options.needs_layers:
        return Contents([replace(layers[0], name=name)], table.notes, keys)
    return Contents(layers, table.notes, keys, named=True, layers_are_guessed=guessed)


def _split(
    table: Table,
    roles: Roles,
    ids: Strings,
    source: Ints,
    target: Ints,
    layer_of: Callable[[str, Ints, Ints], RawLayer],
) -> list[RawLayer]:
    columns = [column for column in (roles.layer, roles.target_layer) if column is not None]
    distinct, codes = encode_ids(table, columns, "layer")
    limits.LAYERS.check(len(distinct), f"{table.label}, {table.name_of(columns[0])},")
    names: list[str] = distinct.to_pylist()
    _warn_of_alike_names(names, table.label)
    start, end = codes[0], codes[-1]
    crossing = np.flatnonzero(start != end)
    if len(wrong := crossing[source[crossing] != target[crossing]]):
        row = int(wrong[0])
        ends = (
            ids[source[row]].as_py(),
            names[start[row]],
            ids[target[row]].as_py(),
            names[end[row]],
        )
        raise crossing_error(table.places(row), *ends)
    if len(crossing):
        table.notes.append(
            f"{counted(len(crossing), 'row')} only joined a user's own accounts, which are always "
            "joined in full."
        )
    group = start.astype(np.min_scalar_type(len(names)))  # few bytes make a quick radix sort
    group[crossing] = len(names)
    rows = np.argsort(group, kind="stable")
    by_layer = np.split(
        rows, np.searchsorted(group, np.arange(1, len(names) + 1, dtype=group.dtype), sorter=rows)
    )
    # Sorted, because the first layer names linked users and row order must not count.
    order = sorted(range(len(names)), key=lambda i: _number_then_text(names[i]))

    def build(i: int) -> RawLayer:
        present = source[crossing[(start[crossing] == i) | (end[crossing] == i)]]
        return layer_of(names[i], by_layer[i], present)

    with thread_pool() as pool:
        return list(pool.map(build, order))


def _warn_of_alike_names(names: list[str], label: str) -> None:
    spellings: dict[str, str] = {}
    for name in names:
        if (other := spellings.setdefault(fold(name) or name, name)) != name:
            progress.warn(
                f"{label} has the layers {other!a} and {name!a}. If they are one, spell them alike."
            )
            return


def _number_then_text(name: str) -> tuple[int, int, str]:
    return (0, len(name), name) if name.isdecimal() else (1, 0, name)


def _undirected(table: Table, roles: Roles) -> Mask | bool:
    if roles.direction is not None:
        words = pc.utf8_lower(as_text(table.columns[roles.direction]))
        return np.asarray(pc.is_in(words, value_set=strings(["undirected", "mutual"])))
    first = table.comments[0].lower().lstrip("#% \t") if table.comments else ""
    if first.startswith("bip "):
        raise MimError(
            f"{table.label} is a bipartite KONECT network: its two columns number different "
            "things, so equal numbers are not one user. Give each side ids of its own, and delete "
            "the first line."
        )
    # How KONECT and SNAP say so.
    return first.startswith(("sym ", "undirected"))


def _describe(table: Table, roles: Roles) -> str:
    parts = [f"edges run from {table.name_of(roles.source)} to {table.name_of(roles.target)}"]
    if roles.weight is not None:
        parts.append(f"values are in {table.name_of(roles.weight)}")
    if roles.layer is not None:
        parts.append(f"layers are in {table.name_of(roles.layer)}")
    form = [f"separated by {describe(table.delimiter)}"] if table.delimiter else []
    form += [] if table.header else ["no header"]
    note = f"{table.label}{' (' + ', '.join(form) + ')' if form else ''}: {'; '.join(parts)}."
    if table.header and column_names.runs_against_influence(table.header[roles.source]):
        note += ' If influence runs the other way, set direction = "reverse".'
    return note


def _as_keys(table: Table, roles: Roles) -> dict[str, object]:
    def key(column: int | None) -> object:
        if column is None:
            return False
        name = table.header[column] if table.header else ""
        return name if name and list(table.header or ()).count(name) == 1 else column + 1

    keys: dict[str, object] = {"delimiter": table.delimiter} if table.delimiter else {}
    if roles.target_layer is None:  # no key names the second layer column
        for role in ("source", "target", "weight", "layer"):
            if len(table.columns) > 2 or getattr(roles, role) is not None:
                keys[f"{role}_column"] = key(getattr(roles, role))
    return keys
