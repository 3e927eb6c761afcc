"""Once source and target are chosen, find the columns of weights, ties, layers and directions.

A tie column says whether a row is an edge at all, as in a table with a row for every pair.
"""

import re
from dataclasses import replace

import numpy as np

from mim_neo4j.errors import listing
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.shapes import misreadings, names
from mim_neo4j.files.shapes.candidate import Candidate
from mim_neo4j.files.shapes.given_columns import GivenColumns
from mim_neo4j.files.shapes.profiles import SIGN_WORDS, ColumnProfile, TableProfile

DIRECTION_WORDS = {"directed", "undirected", "mutual", ""}
MOST_GUESSED_LAYERS = 500
_MOST_OFFERED = 3


def with_roles(
    ends: Candidate, columns: TableProfile, given: GivenColumns, options: ReadOptions
) -> list[Candidate]:
    """`ends` with its other columns' roles; or several such readings, each with a doubt."""
    free = [c for c in columns.all if c.index not in {*ends.used_columns, *given.taken}]
    reading = replace(ends, ties=given.ties)
    if given.weight is not None:
        reading = replace(reading, weight=None if given.weight is False else given.weight)
    if given.layer is not None:
        layer = None if given.layer is False else given.layer
        reading = replace(reading, layer=layer, target_layer=None)
    open_weight = given.weight is None and reading.weight is None and not given.ties
    open_layer = given.layer is None and reading.layer is None and not given.ties[1:]
    if columns.table.header:
        reading = _named_layers(reading, columns, free, open_layer)
        free = [column for column in free if column.index not in reading.used_columns]
        return (
            _named_values(reading, columns, free, options.needs_values)
            if open_weight
            else [reading]
        )
    words = [column for column in free if column.kind == "text" and not column.is_binary]
    if open_layer and len(words) == 1:
        texts = words[0].texts
        few = words[0].could_be_layers(max(8, len(texts) // 20))
        leads = words[0].index < reading.source and words[0].could_be_layers(MOST_GUESSED_LAYERS)
        if (
            options.needs_layers
            or options.layer_first
            or leads
            or (few and all(text[:1].isalpha() for text in texts))
        ):
            reading, open_layer = replace(reading, layer=words[0].index), False
    return _unnamed_values(reading, columns, free, open_layer) if open_weight else [reading]


def is_signed(column: ColumnProfile) -> bool:
    """Whether a column says of each tie that it is friendly or hostile."""
    words = {text.lower() for text in column.texts}
    if words - {""} <= SIGN_WORDS.keys():
        return len({SIGN_WORDS.get(word) for word in words} - {None}) == 2
    name_fits = names.head_word(column.name) == "sign"
    if not column.is_numeric or not (name_fits or re.search(r"[-\u2212(]", "".join(words))):
        return False
    unit = set(column.numbers) <= {-1, 0, 1}
    return (unit and name_fits) or (
        column.numbers.min() < 0 and (unit or names.is_sign_name(column.name))
    )


def _named_layers(
    reading: Candidate, columns: TableProfile, free: list[ColumnProfile], wanted: bool
) -> Candidate:
    """`reading` with the direction column and, if `wanted`, the layer column of the header."""
    header = [column.name if column in free else "" for column in columns.all]
    for column in free:
        name_fits = (
            names.normalized(column.name) in ("type", "direction") and ":" not in column.name
        )
        if name_fits and {text.lower() for text in column.texts} <= DIRECTION_WORDS:
            reading, header[column.index] = replace(reading, direction=column.index), ""
    if both := names.named_end_layers(columns.table.header or ()):
        if wanted or reading.layer == both[0]:
            return replace(reading, layer=both[0], target_layer=both[1])
    elif wanted and (layer := names.named_layer(header)) is not None:
        sure = names.is_surely_layer_name(header[layer]) and columns[layer].kind != "empty"
        if sure or (
            columns[layer].could_be_layers(MOST_GUESSED_LAYERS) and not columns[layer].is_binary
        ):
            return replace(reading, layer=layer)
    return reading


def _named_values(
    reading: Candidate, columns: TableProfile, free: list[ColumnProfile], needed: bool
) -> list[Candidate]:
    """Readings with the weight, sign or tie columns that the header suggests.

    If the weight scheme reads values (`needed`), any column of numbers may be the weight.
    """
    weights = [
        free[i]
        for i in names.named_weights([column.name for column in free])
        if free[i].kind in ("number", "empty") or names.is_surely_weight_name(free[i].name)
    ]
    free = [column for column in free if column.name and column not in weights]
    if signs := [c for c in free if is_signed(c) and (not weights or names.is_sign_name(c.name))]:
        if not weights:
            return [replace(reading, weight=signs[0].index)]
        reading = replace(reading, sign=signs[0].index)
    if not weights and (found := _ties(reading, columns, free)):
        return found
    if not weights and needed:
        weights = [column for column in free if column.kind == "number"]
    if len(weights) > 1:
        doubt = f"any of the columns {listing(c.name for c in weights)} could hold the weights"
        return [replace(reading, weight=c.index, doubts=(doubt,)) for c in weights[:_MOST_OFFERED]]
    return [replace(reading, weight=weights[0].index if weights else None)]


def _ties(reading: Candidate, columns: TableProfile, free: list[ColumnProfile]) -> list[Candidate]:
    """Readings with tie columns, if there are any.

    A column of 0 and 1 is a tie column if its name says so, or if every pair of users has a row.
    """
    binary = [column for column in free if column.is_binary]
    valued = [
        c
        for c in free
        if c.kind == "number" and c not in binary and 0 in c.numbers and not c.is_unique
    ]
    if reading.targets[1:] or not (binary or valued):
        return []
    ties = [column for column in binary if names.is_tie_name(column.name)]
    if columns.lists_all_pairs(columns[reading.source], columns[reading.targets[0]]):
        ties = [column for column in binary if not _describes_users(column, reading, columns)]
        valued = [column for column in valued if not _describes_users(column, reading, columns)]
        ties += [column for column in valued if not ties or names.is_tie_name(column.name)]
    elif ties:
        ties = [column for column in binary if column in ties or _fills_gaps(column, ties)]
    if ties[1:] and reading.layer is not None:
        doubt = f"both the tie columns and {columns[reading.layer]} could give the layers"
        both = (
            replace(reading, ties=tuple(c.index for c in ties), layer=None),
            replace(reading, ties=(ties[0].index,)),
        )
        return [replace(one, doubts=(doubt,)) for one in both]
    return [replace(reading, ties=tuple(sorted(column.index for column in ties)))] if ties else []


def _describes_users(column: ColumnProfile, reading: Candidate, columns: TableProfile) -> bool:
    """Whether a column describes the users and not their tie, as `same_school` does.

    So does a column such as `ego_smokes`, which has the same value in all of a user's rows.
    """
    if {"same", "diff", "difference", "distance"} & set(names.words_of(column.name)):
        return True
    for end in (columns[reading.source], columns[reading.targets[0]]):
        name_fits = names.words_of(end.name)[:1] == names.words_of(column.name)[:1]
        described = name_fits or names.subject_of(column.name) == "attribute"
        if column.is_binary and not names.is_tie_name(column.name):
            yes = set(np.array(end.texts)[column.says_yes])
            described = described or 1 < len(yes) < len(set(end.texts)) - 1
        if described and len(set(zip(end.texts, column.texts, strict=True))) == len(set(end.texts)):
            return True
    return False


def _fills_gaps(column: ColumnProfile, ties: list[ColumnProfile]) -> bool:
    """Whether it says yes in rows that have none of the named ties, and so explains those rows."""
    return bool((column.says_yes & ~np.logical_or.reduce([tie.says_yes for tie in ties])).any())


def _unnamed_values(
    reading: Candidate, columns: TableProfile, free: list[ColumnProfile], open_layer: bool
) -> list[Candidate]:
    """Readings of the remaining columns of numbers in a table without a header."""
    last = len(columns.all) - 1
    numbers = [
        c for c in free if c.kind == "number" or (c.kind == "empty" and c.index == last == 2)
    ]
    if misreadings.is_konect(columns.table):  # its fourth column is always a time
        return [replace(reading, weight=2 if any(c.index == 2 for c in numbers) else None)]
    source, target = columns[reading.source], columns[reading.targets[0]]
    if (
        numbers[1:]
        and all(c.is_binary for c in numbers)
        and columns.lists_all_pairs(source, target)
    ):
        return [replace(reading, ties=tuple(column.index for column in numbers))]
    verdicts = {column: _holds_times(columns, column, source, target) for column in numbers}
    numbers = [column for column in numbers if verdicts[column] is not True]
    leading = [c for c in numbers if c.index < reading.source and not c.is_fractional]
    if len(numbers) > 1:
        doubt = f"it has {len(columns.all)} columns and no header"
    elif leading:
        doubt = f"{leading[0]} could hold layers, times or weights"
    elif numbers and verdicts[numbers[0]] is None:
        doubt = f"{numbers[0]} could hold times or weights"
    else:
        return [replace(reading, weight=numbers[0].index if numbers else None)]
    found = [replace(reading, weight=column.index) for column in numbers[::-1][:_MOST_OFFERED]]
    if open_layer:
        found[:0] = [
            replace(
                reading,
                layer=column.index,
                weight=next((c.index for c in numbers if c is not column), None),
            )
            for column in numbers[:1]
            if column.counts_up
            and 1 < len(column.values) <= len(column.texts) / 2
            and (leading or numbers[1:])
        ]
    return [replace(one, doubts=(doubt,)) for one in (*found, reading)]


def _holds_times(
    columns: TableProfile, column: ColumnProfile, source: ColumnProfile, target: ColumnProfile
) -> bool | None:
    """Whether an unnamed column of numbers holds times, in any unit. None if unclear."""
    rows, distinct = len(column.texts), len(column.values)
    if not column.order or distinct < 3:
        # Large, varied numbers in a table that repeats its pairs may be the times of an unsorted
        # log.
        varied = (
            distinct >= max(20, rows / 2)
            and not column.is_fractional
            and np.median(column.numbers) > 1000
        )
        if varied and not _rises_within_pairs(column, source, target):
            return (
                None
                if len(set(zip(source.texts, target.texts, strict=True))) < 0.8 * rows
                else False
            )
        return _rises_within_pairs(column, source, target)
    if column.index < source.index:
        # A few numbers from 1 are as likely layers.
        return not column.counts_up or distinct > min(40, rows / 2) or distinct >= max(10, rows / 4)
    if rows < misreadings.ENOUGH_ROWS or column.numbers.max() <= 1:
        return False
    # A contact log repeats pairs of users. A list that is sorted by weight has each pair once.
    if columns.repeats_pairs(source, target):
        return True
    counts = column.numbers[0] == 1 and np.mean(column.numbers == 1) >= 0.3
    return False if column.order < 0 or counts else None


def _rises_within_pairs(
    column: ColumnProfile, source: ColumnProfile, target: ColumnProfile
) -> bool:
    """Whether the numbers rise within each run of one pair, as in a log sorted by pair."""
    if len(column.numbers) < len(column.texts) or column.is_fractional:
        return False
    pairs = np.array([source.texts, target.texts], object)
    again = (pairs[:, 1:] == pairs[:, :-1]).all(axis=0)
    return again.sum() >= misreadings.ENOUGH_ROWS and bool(
        (np.diff(column.numbers)[again] > 0).all()
    )
