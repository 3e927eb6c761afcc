"""Check the graph that a table gave for signs that the table was misread."""

import re

import numpy as np

from mim_neo4j import progress
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.shapes import misreadings, names
from mim_neo4j.files.shapes.candidate import Candidate
from mim_neo4j.files.shapes.id_pairs import Pairs
from mim_neo4j.files.shapes.profiles import TableProfile
from mim_neo4j.network.raw import DirectionEvidence
from mim_neo4j.spelling import option

_MIN_BIPARTITE_SIDE, _MIN_COMPLETE_USERS, _MAX_COLUMNS_CHECKED = 5, 5, 30
_FIRST_ROWS = 20_000


def warn_of_odd_graph(
    reading: Candidate, columns: TableProfile, pairs: Pairs, options: ReadOptions
) -> None:
    """Warn of a bipartite or complete graph, a missed header, or a useful column left unused."""
    table, size = reading.table, len(pairs.ids)
    source, target = columns[reading.source], columns[reading.targets[0]]

    # Most tables show a shared id within their first rows, which spares a pass over all.
    if (
        options.two_mode is None
        and not np.isin(pairs.source[:_FIRST_ROWS], pairs.target[:_FIRST_ROWS]).any()
    ):
        is_source, is_target = (
            np.bincount(end, minlength=size) > 0 for end in (pairs.source, pairs.target)
        )
        if (
            not (is_source & is_target).any()
            and min(is_source.sum(), is_target.sum()) >= _MIN_BIPARTITE_SIDE
        ):
            progress.warn(
                f"{table.label}: {source} and {target} share no ids, so influence ends after one "
                f"step. If the second holds items that people share, pass "
                f"{options.spell(two_mode='join')}."
            )
    if reading.weight is None and not reading.ties and _is_complete(pairs):
        progress.warn(
            f"{table.label} has a row for every pair of its {size:,} users, and each became an "
            f"edge. If a column says which pairs are tied, name it with {option('tie_column')}."
        )
    if (
        options.header is None
        and table.header is None
        and not table.typed
        and _first_edge_may_be_header(pairs)
    ):
        first, second = (pairs.ids[int(end[0])].as_py() for end in (pairs.source, pairs.target))
        progress.warn(
            f"{table.places(0)} was read as an edge from {first!r} to {second!r}, though neither "
            f"occurs again. If it names the columns, pass {options.spell(header=True)}; "
            f"{options.spell(header=False)} silences this."
        )
    for other in columns.all[:_MAX_COLUMNS_CHECKED]:
        if other.index in reading.used_columns or not other.name:
            continue
        if (
            options.target_column is None
            and names.normalized(other.name) in ("cc", "bcc")
            and other.values
        ):
            also = [*(columns[i].name for i in reading.targets), other.name]
            progress.warn(
                f"{table.label}: the recipients in {other} got no edges. For those too, pass "
                f"{options.spell(target_column=also)}."
            )
        elif (
            options.target_column is None
            and names.subject_of(other.name) == "people"
            and misreadings.holds_ids_of(columns, other, source, target)
        ):
            also = [*(columns[i].name for i in reading.targets), other.name]
            table.notes.append(
                f"Users are named in {other} too. For edges to them, pass "
                f"{options.spell(target_column=also)}."
            )
        elif (
            other.is_binary
            and reading.weight is None
            and options.weight_column is None
            and not reading.ties
        ):
            table.notes.append(
                f"Every row is an edge, whatever {other} says. If it marks the ties, pass "
                f"{options.spell(tie_column=other.name)}."
            )


def lists_each_pair_once(pairs: Pairs) -> bool:
    size = len(pairs.ids)
    return (
        size > 3
        and _distinct(pairs, ordered=True)
        == _distinct(pairs, ordered=False)
        == size * (size - 1) // 2
    )


def direction_evidence(reading: Candidate) -> DirectionEvidence | None:
    """Why the column names leave the direction open. None if they imply a direction."""
    header = reading.table.header
    if reading.targets[1:]:
        return None
    if not header:
        return "no names"
    source, target = header[reading.source], header[reading.targets[0]]
    first, second = names.numbered(source), names.numbered(target)
    if first and second and first[0] == second[0]:
        return "equal names"
    neutral = len(source) == 1 or re.match("source|src|from", names.normalized(source))
    return "no names" if neutral or names.is_nominee_name(target) else None


def _distinct(pairs: Pairs, *, ordered: bool) -> int:
    ends = np.array([pairs.source, pairs.target], np.int64)[:, pairs.source != pairs.target]
    first, second = ends if ordered else np.sort(ends, axis=0)
    return len(np.unique(first << 32 | second))


def _is_complete(pairs: Pairs) -> bool:
    size = len(pairs.ids)
    every = size * (size - 1)
    return (
        size >= _MIN_COMPLETE_USERS
        and len(pairs.source) >= every
        and _distinct(pairs, ordered=True) == every
    )


def _first_edge_may_be_header(pairs: Pairs) -> bool:
    """Whether the first edge may be a header: its ids occur once, while many others recur."""
    ends = [int(end[0]) for end in (pairs.source, pairs.target)]
    if len(pairs.source) < 3 or any(pairs.ids[end].as_py().isdecimal() for end in ends):
        return False
    uses = sum(np.bincount(end, minlength=len(pairs.ids)) for end in (pairs.source, pairs.target))
    return bool((np.take(uses, ends) == 1).all() and np.mean(uses == 1) < 0.75)
