"""Recognise nomination surveys, in which several columns name the people whom a user chose."""

from collections.abc import Sequence

from mim_neo4j.files.shapes import names
from mim_neo4j.files.shapes.misreadings import HANDFUL
from mim_neo4j.files.shapes.profiles import ColumnProfile, TableProfile


def doubts_about_neighbours(
    columns: TableProfile, first: ColumnProfile, rest: Sequence[ColumnProfile]
) -> tuple[str, ...]:
    """Doubts about reading each row of a table without a header as a node and its neighbours."""
    if any(column.is_numeric != first.is_numeric for column in rest):
        return ("its columns hold different kinds of values",)
    rows = zip(first.texts, *(column.texts for column in rest), strict=True)
    if any(
        len(set(cells)) < len(cells) for cells in ([cell for cell in row if cell] for row in rows)
    ):
        return ("some rows have a value twice",)
    if not any(columns.found_in(column, first) for column in rest[1:]):
        return ("the later columns hold none of the first column's ids",)
    if first.is_numeric and len(rest) == 2 and len(rest[1].present) == len(first.present):
        return (f"{rest[1]} could as well hold weights",)
    if first.is_numeric and sum(columns.found_in(column, first) for column in rest) < 0.5 * len(
        rest
    ):
        return ("the later columns hold few of the first column's ids",)
    return ()


def are_nominations(
    columns: TableProfile, subject: ColumnProfile, series: Sequence[ColumnProfile]
) -> bool:
    """Whether numbered columns, such as friend1 to friend5, name the users in `subject`."""
    filled = [column for column in series if column.values]
    if not filled or not subject.values:
        return False
    name_fits = names.is_nominee_name(series[0].name)
    if len(series) == 2 and not name_fits:
        return False  # user1 and user2 are the ends of an edge
    if (
        not name_fits
        and names.subject_of(subject.name) != "people"
        and subject.index > series[0].index
    ):
        return False
    if coverage(columns, subject, [filled]) < (0.2 if name_fits else 0.5):
        # Those who are named need not have been asked.
        return (
            name_fits
            and names.is_respondent_name(subject.name)
            and not subject.counts_up
            and all(column.is_numeric == subject.is_numeric for column in filled)
        )
    if not subject.is_numeric:
        return True
    # Answers on a scale are small ids too, but they repeat within a row, and equal the row's id.
    rows = list(zip(subject.texts, *(column.texts for column in filled), strict=True))
    named = ([cell for cell in row if cell in subject.values] for row in rows)
    repeating = sum(len(set(cells)) < len(cells) for cells in named)
    if name_fits:
        return repeating <= 0.25 * len(rows) and not _is_row_number(columns, subject, filled)
    distinct = set().union(*(column.values for column in filled))
    return repeating <= 0.05 * len(rows) and len(distinct) >= min(HANDFUL, len(subject.values) / 2)


def coverage(
    columns: TableProfile, subject: ColumnProfile, series: Sequence[Sequence[ColumnProfile]]
) -> float:
    """For each series, the share of its values that occur in `subject`; returns their sum."""
    total = 0.0
    for members in series:
        sizes = [len(column.values) for column in members]
        found = sum(
            columns.found_in(column, subject) * n for column, n in zip(members, sizes, strict=True)
        )
        total += found / max(1, sum(sizes))
    return total


def _is_row_number(
    columns: TableProfile, subject: ColumnProfile, filled: Sequence[ColumnProfile]
) -> bool:
    """Whether `subject` is a row number, as in `id, friend1, friend2` with a row per edge."""
    distinct = set().union(*(column.values for column in filled))
    full = all(len(column.present) == len(subject.texts) for column in filled)
    return (
        len(filled) == 2 and full and subject.counts_up and 2 * len(distinct) < len(subject.values)
    )
