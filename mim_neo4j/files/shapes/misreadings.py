"""Signs in the data that the wrong columns were taken for the source and the target.

Doubts are returned as clauses for a message. A table of a few rows can show almost any pattern by
chance, so most signs count only from a minimum number of rows.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

from mim_neo4j.files.shapes import names
from mim_neo4j.files.shapes.candidate import Support
from mim_neo4j.files.shapes.profiles import ColumnProfile, TableProfile
from mim_neo4j.files.tables.table import Table

_SOME_ROWS, ENOUGH_ROWS = 5, 8
HANDFUL = 12
# Levels of the Jaccard index of two columns: plausible for a source and a target, rare for any
# other pair, and nearly identical.
_SOME_OVERLAP, _CLEAR_OVERLAP, _NEAR_TOTAL_OVERLAP = 0.1, 0.3, 0.8
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")


def is_konect(table: Table) -> bool:
    return any(comment.startswith("%") for comment in table.comments)


def doubts_about_pair(
    columns: TableProfile,
    source: ColumnProfile,
    target: ColumnProfile,
    pool: Sequence[ColumnProfile],
    support: Support,
) -> tuple[str, ...]:
    """All doubts about `source` and `target`. `pool` has every column that could hold ids."""
    others = [column for column in pool if column not in (source, target)]
    named_alike = names.head_word(source.name) == names.head_word(target.name) != ""
    people = named_alike or {names.subject_of(c.name) for c in (source, target)} == {"people"}
    found = list(_node_table_signs(columns, source, target, people))
    if support is Support.POSSIBLE:
        found += _unusual_pair_signs(columns, source, target, pool)
    elif support is Support.USUAL:
        found += _better_pair_signs(columns, source, target, pool)
    if _lies_in_a_matrix(columns, source, target):
        found.append("it looks like a matrix, but not all of its names and cells fit one")
    unlike = source.is_numeric != target.is_numeric and not columns.overlap(source, target)
    if people and unlike and source.is_unique and len(source.texts) >= _SOME_ROWS:
        found.append(f"one of {source} and {target} holds numbers, and the other text")
    if source.name and not people:
        found += _mismatch_signs(columns, source, target, others)
    elif not source.name:
        found += _headerless_signs(columns, source, target)
    found += [
        f"{other} holds the same ids as the source and the target"
        for other in others
        if holds_ids_of(columns, other, source, target)
    ]
    return tuple(found)


def holds_ids_of(
    columns: TableProfile, other: ColumnProfile, source: ColumnProfile, target: ColumnProfile
) -> bool:
    """Whether a column that would go unused is full of the users that the ends hold."""
    if other.is_numeric != target.is_numeric or not other.values:
        return False
    found = max(columns.found_in(other, end) for end in (source, target))
    if not other.is_numeric:
        copies = any(
            2 * columns.equal_rows(other, end) > len(other.texts) for end in (source, target)
        )
        return not copies and found >= (0.5 if other.name else 0.2)
    # A column of counts can share values with small ids by chance. But then it also equals the
    # source or the target in some rows, which a column of other users would not.
    if columns.equal_rows(other, source) or columns.equal_rows(other, target):
        return False
    if names.subject_of(other.name) == "people":
        return found >= 0.5 and names.normalized(other.name) != "id"
    alike = max(columns.overlap(other, end) for end in (source, target)) >= _NEAR_TOTAL_OVERLAP
    telling = source.is_unique or (
        columns.lack_self_loops(other, source) and columns.lack_self_loops(other, target)
    )
    return alike and telling and len(other.values) >= _SOME_ROWS


def two_mode_reason(
    columns: TableProfile, source: ColumnProfile, target: ColumnProfile, declared: bool
) -> str | None:
    """Why the two ends seem to hold different kinds of things, such as people and films."""
    table = columns.table
    if any((found := _KONECT.match(comment)) and found[1] == "bip" for comment in table.comments):
        return "it is a bipartite KONECT network, whose two columns number different things"
    spaces = names.id_space(source.name), names.id_space(target.name)
    if None not in spaces and spaces[0] != spaces[1]:
        return f"its ids come from two groups, {spaces[0]} and {spaces[1]}"
    subjects = {names.subject_of(column.name) for column in (source, target)}
    if subjects == {"item", "people"} and (
        source.is_numeric or columns.overlap(source, target) < _CLEAR_OVERLAP
    ):
        return f"{source} and {target} seem to hold different kinds of things"
    if declared or subjects == {"people"} or len(source.texts) < ENOUGH_ROWS:
        return None
    fewer, more = sorted((len(source.values), len(target.values)))
    unlike = "item" in subjects and names.head_word(source.name) != names.head_word(target.name)
    apart = source.counts_up and target.counts_up and 3 <= fewer <= more * (0.9 if unlike else 0.5)
    if apart and columns.equal_rows(source, target):
        return f"{source} and {target} seem to number different things, each from 0 or 1"
    return None


def _lies_in_a_matrix(columns: TableProfile, source: ColumnProfile, target: ColumnProfile) -> bool:
    if len(columns.all) < 4:
        return False
    sides = {text.casefold() for text in columns[0].values}
    across = [column.name.casefold() in sides for column in columns.all[1:] if column.name]
    zeros = (end.texts.count("0") / len(end.texts) for end in (source, target))
    return 2 * sum(across) > max(4, len(across)) or (len(source.texts) > 3 and min(zeros) >= 0.5)


def _node_table_signs(
    columns: TableProfile, source: ColumnProfile, target: ColumnProfile, people: bool
) -> Iterator[str]:
    """Signs that the table lists nodes and their attributes, and not edges."""
    if not source.name:
        return
    # A name beside an id describes the same user, and so does a number under an unknown heading.
    own = names.starts_like_node_table([source.name, target.name]) or (
        names.is_own_id_name(source.name)
        and names.is_own_id_name(target.name)
        and not columns.overlap(source, target)
    )
    if not source.is_unique and not (own and target.is_unique):
        return
    own = own or (
        names.normalized(target.name) in ("name", "email", "username")
        and not columns.overlap(source, target)
    )
    describes = (names.subject_of(target.name) == "attribute" and not people) or (
        any(names.is_own_id_name(end.name) for end in (source, target))
        and any(names.is_own_id_name(c.name) for c in columns.all if c not in (source, target))
        and not columns.overlap(source, target)
    )
    measured = (
        names.normalized(source.name) == "id"
        and target.is_numeric
        and names.subject_of(target.name) == "unknown"
    )
    if describes or own or (measured and names.normalized(target.name)[-2:] != "id"):
        yield "it looks like a list of nodes, with a row for each and columns that describe them"
    header = [column.name for column in columns.all if column is not source]
    if source.index == 0 and len(header) > 1 and names.is_row_key(source.name, header) is None:
        yield f"{source} may only number its rows"


def _mismatch_signs(
    columns: TableProfile,
    source: ColumnProfile,
    target: ColumnProfile,
    others: Sequence[ColumnProfile],
) -> Iterator[str]:
    """Signs that two columns hold different things, if their names do not both mean people."""
    overlap, rows = columns.overlap(source, target), len(source.texts)
    for end in (source, target):
        if names.subject_of(end.name) == "attribute" and overlap < _CLEAR_OVERLAP:
            yield f"{end} seems to describe users, and not to name them"
    only_words = (
        not source.is_numeric and not target.is_numeric and all(c.is_numeric for c in others)
    )
    fans_out = target.is_unique and not source.is_unique  # as stars do, and no table of nodes
    if source.is_numeric != target.is_numeric and (others or rows >= _SOME_ROWS):
        yield f"one of {source} and {target} holds numbers, and the other text"
    elif fans_out:
        return
    elif not overlap and (rows >= _SOME_ROWS or (others and not only_words)):
        yield f"{source} and {target} share no ids"
    else:
        few, many = sorted((source, target), key=lambda column: len(column.values))
        handful = 3 * len(few.values) <= min(len(many.values), 3 * HANDFUL)
        if handful and (
            columns.equal_rows(few, many) if few.is_numeric else columns.found_in(few, many) < 0.5
        ):
            yield f"{few} has only a handful of values"


def _headerless_signs(
    columns: TableProfile, source: ColumnProfile, target: ColumnProfile
) -> Iterator[str]:
    """Signs that a column of a table without a header holds times or flags."""
    if len(source.texts) < ENOUGH_ROWS:
        return
    for end, other in ((source, target), (target, source)):
        if end.kind == "time" != other.kind and end.order and not columns.overlap(end, other):
            yield f"{end} is sorted like a time"
    if source.is_unique and len(columns.all) > 2 and target.is_binary and len(target.values) == 2:
        yield f"{target} has only a handful of values"


def _better_pair_signs(
    columns: TableProfile,
    source: ColumnProfile,
    target: ColumnProfile,
    pool: Sequence[ColumnProfile],
) -> Iterator[str]:
    """A doubt about the first two columns, if another pair clearly looks more like edges."""
    own = columns.overlap(source, target) if len(pool) > 2 else 1.0
    for one, other in combinations(pool, 2):
        if {one, other} == {source, target} or one.is_numeric != other.is_numeric:
            continue
        loops = columns.equal_rows(one, other)
        if loops > (0.02 if one.is_numeric else 0.25) * len(one.texts):
            continue
        # Weights in the last column can share values with the ids in the first by chance.
        apart = one.is_numeric and other.index - one.index > 1
        if apart and not columns.lack_self_loops(one, other):
            continue
        theirs = columns.overlap(one, other)
        if len(source.texts) < ENOUGH_ROWS:
            better = (
                not own
                and len(source.values) > 1
                and theirs >= (0.55 if one.is_numeric else _SOME_OVERLAP)
            )
        else:
            better = theirs >= max(_SOME_OVERLAP, 1.5 * own) or (
                theirs >= 0.5
                and columns.lack_self_loops(one, other)
                and not columns.lack_self_loops(source, target)
            )
        if better:
            odd = next(end for end in (source, target) if end not in (one, other))
            timed = f", and {odd} is sorted like a time" if odd.order else ""
            yield f"{one} and {other} look more like endpoints than {source} and {target}{timed}"
            return


def _unusual_pair_signs(
    columns: TableProfile,
    source: ColumnProfile,
    target: ColumnProfile,
    pool: Sequence[ColumnProfile],
) -> Iterator[str]:
    """Doubts about columns in an unusual position, which need evidence in their favour."""
    overlap, rows = columns.overlap(source, target), len(source.texts)
    words = [column for column in pool if not column.is_numeric]
    people = {names.subject_of(column.name) for column in (source, target)} == {"people"}
    size = len(source.values | target.values)
    if (
        size <= HANDFUL
        and not people
        and any(
            len(one.values | other.values) >= 2 * size
            and columns.overlap(one, other) >= _CLEAR_OVERLAP
            for one, other in combinations([c for c in pool if c not in (source, target)], 2)
        )
    ):
        yield f"{source} and {target} have only a handful of values"
    if not source.is_numeric and not target.is_numeric:
        if 2 * columns.equal_rows(source, target) > rows:
            yield f"{source} and {target} are mostly equal"
        elif not overlap and len(words) > 2:
            yield f"{source} and {target} share no ids"
    elif source.is_numeric != target.is_numeric or overlap < (
        _SOME_OVERLAP if people else _CLEAR_OVERLAP
    ):
        yield f"{source} and {target} share few ids"
    elif columns.equal_rows(source, target) > 0.02 * rows:
        yield f"{source} and {target} are equal in some rows"
    elif rows < ENOUGH_ROWS and not words and not people:
        yield "there are too few rows to tell"
