"""Build layers from a table of edges and the reading that was chosen for it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.errors import counted
from mim_neo4j.files.contents import Contents, crossing_error, keep_used, make_layer, rows_by_layer
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.shapes import graph_checks, names, stray_rows
from mim_neo4j.files.shapes.candidate import Candidate
from mim_neo4j.files.shapes.id_pairs import Pairs, read_pairs, tie_values
from mim_neo4j.files.shapes.profiles import TableProfile
from mim_neo4j.files.shapes.roles import is_signed
from mim_neo4j.files.shapes.two_mode import two_mode_layer
from mim_neo4j.files.tables.delimiters import describe
from mim_neo4j.files.tables.ids import as_text, encode_ids, strings
from mim_neo4j.files.tables.numbers import to_numbers
from mim_neo4j.files.tables.table import Places, Table
from mim_neo4j.network.pool import thread_pool
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.spelling import option

_MOST_NOTED = 12


@dataclass(frozen=True, eq=False)
class _LayerEdges:
    """The edges of one layer, as positions among the table's pairs."""

    name: str
    edges: Ints | None = None  # None: all of them, and every id is an account
    values: Floats | None = None  # for all the pairs
    # further accounts to keep although they have no edge; None: every id
    present: Ints | None = None


def read_edges(reading: Candidate, name: str, options: ReadOptions) -> Contents:
    """One layer called `name`, or one for each value of a layer column, tie column or series."""
    table, columns = reading.table, TableProfile(reading.table)
    table.notes.insert(0, _describe(reading))
    _note_unused(reading, columns, options)
    table = stray_rows.drop(table, reading.source, reading.targets[0], options.header)
    pairs, target_column = read_pairs(table, reading, options)
    stray_rows.check_node_count(table, pairs.ids)
    values, settings = _values(table, reading, columns, options)
    values = None if values is None else pairs.of_rows(values)
    undirected = _undirected(table, reading, columns, pairs)
    places = table.places if pairs.rows is None else table.places.take(pairs.rows)
    if not options.exported and not reading.two_mode:
        graph_checks.warn_of_odd_graph(reading, columns, pairs, options)
    if reading.layer is not None:
        parts = _split_by_layer_column(table, reading, pairs, values)
    elif reading.ties:
        parts = list(_split_by_tie_columns(table, reading, pairs, name, options))
    else:
        parts = list(_split_by_series(reading, target_column, name, values))
    if reading.layer is not None and reading.ties:
        (tie,) = _split_by_tie_columns(table, reading, pairs, name, options)
        tied = np.zeros(len(pairs.source), bool)
        tied[tie.edges] = True
        parts = [
            replace(p, edges=p.edges[tied[p.edges]], values=tie.values)
            for p in parts
            if p.edges is not None
        ]

    def build(part: _LayerEdges) -> RawLayer:
        rows = slice(None) if part.edges is None else part.edges
        ids, source, target = pairs.ids, pairs.source[rows], pairs.target[rows]
        own = None if part.values is None else part.values[rows]
        where = places if part.edges is None else places.take(part.edges)
        if reading.two_mode:
            return _two_mode(reading, part.name, pairs, source, target, own, where, options)
        if part.present is not None:
            ids, source, target = keep_used(ids, np.append(source, part.present), target)
            source = source[: len(target)]
        both = undirected if isinstance(undirected, bool) else undirected[rows]
        layer = make_layer(part.name, ids, source, target, own, where, both)
        return replace(
            layer,
            settings=layer.settings.updated(settings),
            value_name=None if options.exported else _value_name(reading),
            unsure_of_missing=options.missing is None and not options.exported,
            unsure_of_direction=None
            if options.exported
            else graph_checks.direction_evidence(reading),
        )

    if reading.two_mode:  # its notices must come from this thread
        layers = list(map(build, parts))
    else:
        with thread_pool() as pool:
            layers = list(pool.map(build, parts))
    keys = ({"delimiter": table.delimiter} if table.delimiter else {}) | reading.keys() | pairs.keys
    contents = Contents(layers, table.notes, keys, named=len(layers) > 1)
    if reading.layer is None:
        return contents
    heading = table.header[reading.layer] if table.header else ""
    guessed = (
        options.layer_column is None and not options.layer_first and reading.target_layer is None
    )
    guessed = guessed and bool(heading) and not names.is_surely_layer_name(heading)
    if pairs.rows is not None and not reading.two_mode:
        placed = np.zeros(len(pairs.ids), bool)
        placed[pairs.source] = placed[pairs.target] = True
        contents = replace(contents, unplaced=pairs.ids.filter(~placed))
    if (
        guessed
        and len(layers) == 1
        and heading not in (":TYPE", "_type")
        and not options.needs_layers
    ):
        return replace(contents, layers=[replace(layers[0], name=name)])
    return replace(contents, named=True, layers_are_guessed=guessed)


def _values(
    table: Table, reading: Candidate, columns: TableProfile, options: ReadOptions
) -> tuple[Floats | None, dict[str, object]]:
    """Each row's value, and the layer settings that follow from what kind of values they are."""
    if reading.weight is None:
        return None, {}
    column, settings = columns[reading.weight], dict[str, object]()
    if not options.exported and is_signed(column):
        values = tie_values(table, column.index, options, signs=True)
        unit = np.isin(values, (-1, 0, 1)).all()
        if unit or names.is_sign_name(column.name):
            settings = {"negative": "drop"} | ({"weights": "weighted-cascade"} if unit else {})
    elif column.is_binary and not options.exported:
        values = tie_values(table, column.index, options)
        ends = columns[reading.source], columns[reading.targets[0]]
        of_ties = (
            not column.is_numeric or np.mean(values == 0) >= 0.5 or columns.lists_all_pairs(*ends)
        )
        if (
            of_ties
            and (values == 0).any()
            and not names.is_probability_name(column.name)
            and not (values > 1).any()
        ):
            settings = {"weights": "weighted-cascade"}
    else:
        cells = table.columns[column.index]
        values = to_numbers(
            cells, table.places, "weight", decimal=options.decimal, delimiter=table.delimiter
        )
    if np.isnan(values).all():
        progress.warn(
            f"{table.label}: {column} has no weights in it. If it holds formulas, open and save "
            "the file in a spreadsheet program."
        )
    if reading.sign is not None:
        values = np.where(
            tie_values(table, reading.sign, options, signs=True) < 0, -np.abs(values), values
        )
        settings["negative"] = "drop"
    return values, settings


def _value_name(reading: Candidate) -> str | None:
    if reading.weight is None:
        return None
    header = reading.table.header
    return (
        "probability" if header and names.is_probability_name(header[reading.weight]) else "weight"
    )


def _split_by_layer_column(
    table: Table, reading: Candidate, pairs: Pairs, values: Floats | None
) -> list[_LayerEdges]:
    """A layer for each value of the layer column."""
    columns = [column for column in (reading.layer, reading.target_layer) if column is not None]
    if pairs.rows is not None:  # a row without an edge needs no layer
        cells = [table.columns[column].take(pairs.rows) for column in range(len(table.columns))]
        table = replace(table, columns=cells, places=table.places.take(pairs.rows))
    distinct, codes = encode_ids(table, columns, "layer")
    start, end, ids = codes[0], codes[-1], pairs.ids
    crossing = np.flatnonzero(start != end)
    if len(wrong := crossing[pairs.source[crossing] != pairs.target[crossing]]):
        row = int(wrong[0])
        ends = (
            ids[pairs.source[row]],
            distinct[start[row]],
            ids[pairs.target[row]],
            distinct[end[row]],
        )
        raise crossing_error(table.places(row), *(cell.as_py() for cell in ends))
    if len(crossing):
        table.notes.append(
            f"{counted(len(crossing), 'row')} only joined a user's own accounts. No edge is needed "
            "there, because a user is active in all layers at once."
        )
    where = f"{table.label}, {table.name_of(columns[0])},"
    return [
        _LayerEdges(
            name,
            rows,
            values,
            pairs.source[crossing[(start[crossing] == i) | (end[crossing] == i)]],
        )
        for i, name, rows in rows_by_layer(distinct, start, where, without=crossing)
    ]


def _split_by_tie_columns(
    table: Table, reading: Candidate, pairs: Pairs, name: str, options: ReadOptions
) -> Iterator[_LayerEdges]:
    """A layer for each tie column, with the rows in which that column is not 0."""
    for column in reading.ties:
        values = np.nan_to_num(pairs.of_rows(tie_values(table, column, options)), posinf=np.inf)
        heading = table.header[column] if table.header else f"{name}-{column + 1}"
        valued = not np.isin(values, (0, 1)).all()
        yield _LayerEdges(
            heading if reading.ties[1:] else name,
            np.flatnonzero(values),
            values if valued else None,
        )


def _split_by_series(
    reading: Candidate, target_column: Ints, name: str, values: Floats | None
) -> Iterator[_LayerEdges]:
    """A layer for each series of columns, such as friend1 to friend3, if there are several."""
    header = reading.table.header or ()
    series = names.series_in([header[column] for column in reading.targets]) if header else {}
    if len(series) < 2 or sum(map(len, series.values())) < len(reading.targets):
        yield _LayerEdges(name, None, values)
        return
    for stem, members in sorted(series.items()):
        yield _LayerEdges(stem, np.flatnonzero(np.isin(target_column, members)), values)


def _two_mode(
    reading: Candidate,
    name: str,
    pairs: Pairs,
    source: Ints,
    target: Ints,
    values: Floats | None,
    places: Places,
    options: ReadOptions,
) -> RawLayer:
    header = reading.table.header
    kinds = ["source", "target"]
    if header and header[reading.source] != header[reading.targets[0]]:
        kinds = [
            names.id_space(header[i]) or header[i] for i in (reading.source, reading.targets[0])
        ]
    idle = np.setdiff1d(np.arange(len(pairs.ids)), np.append(pairs.source, pairs.target))
    people, members = np.unique(np.append(source, idle), return_inverse=True)
    items, held = np.unique(target, return_inverse=True)
    sides = (
        (kinds[0], pairs.ids.take(people), members[: len(source)]),
        (kinds[1], pairs.ids.take(items), held),
    )
    return two_mode_layer(name, *sides, values, places, options)


def _undirected(
    table: Table, reading: Candidate, columns: TableProfile, pairs: Pairs
) -> Mask | bool:
    """Whether the edges are undirected: one answer for all, or one for each edge."""
    if reading.direction is not None:
        words = pc.utf8_lower(as_text(table.columns[reading.direction]))
        return pairs.of_rows(
            np.asarray(pc.is_in(words, value_set=strings(["undirected", "mutual"])))
        )
    if reading.ties and graph_checks.lists_each_pair_once(pairs):
        table.notes.append("It lists every pair once, so its ties are taken to run both ways.")
        return True
    said = " ".join(table.comments).lower()
    first = table.comments[0].lower().lstrip("#% \t") if table.comments else ""
    # KONECT and SNAP say so at the very start.
    return first.startswith(("sym ", "undirected")) or (
        "undirected" in said and not re.search(r"\b(?:directed|asym|not undirected)\b", said)
    )


def _describe(reading: Candidate) -> str:
    """The note that tells the user how the table was read."""
    table = reading.table
    form = [f"separated by {describe(table.delimiter)}"] if table.delimiter else []
    form += [] if table.header else ["no header"]
    note = f"{table.label}{' (' + ', '.join(form) + ')' if form else ''}: {reading.describe()}."
    if table.header and (
        names.runs_against_influence(table.header[reading.source])
        or names.is_nominee_name(table.header[reading.targets[0]])
    ):
        note += f" If influence runs the other way, pass {option('direction', 'reverse')}."
    return note


def _note_unused(reading: Candidate, columns: TableProfile, options: ReadOptions) -> None:
    if reading.weight is not None or reading.ties or options.weight_column is False:
        return
    unused = [
        str(column) + (" (times)" if column.kind == "time" else "")
        for column in columns.all[:_MOST_NOTED]
        if column.index not in reading.used_columns and column.kind != "empty"
    ]
    if unused:
        reading.table.notes.append(
            f"Not used: {', '.join(unused)}. To take weights from one, name it with "
            f"{option('weight_column')}."
        )
