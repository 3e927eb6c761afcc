"""Decide whether a first row without any of the usual column names is still a header."""

import re
from collections import Counter
from collections.abc import Sequence

from mim_neo4j.files.shapes import names
from mim_neo4j.files.shapes.misreadings import ENOUGH_ROWS
from mim_neo4j.files.shapes.profiles import TableProfile


def first_row_is_header(columns: TableProfile) -> bool | None:
    """Whether the first row of a table without a known header is one. None if unclear."""
    cells = [(column, column.texts[0]) for column in columns.all if column.texts[0]]
    if (
        len(columns.table) < 2
        or len(cells) < 2
        or not all(re.match(r"[^\W\d]", cell) for _, cell in cells)
    ):
        return False
    below = Counter(text for column in columns.all for text in column.texts[1:])
    stems = {re.sub(r"\d+$", "", text) for text in below if text[-1:].isdecimal()}
    if any(
        cell in below or (cell[-1].isdecimal() and cell.rstrip("0123456789") in stems)
        for _, cell in cells
    ):
        return False
    if columns.occurs_below([cell for _, cell in cells]):
        return False
    if 2 * sum(names.is_column_word(cell) for _, cell in cells) > len(cells):
        return True
    words = [cell for _, cell in cells]
    lettered = (
        all(len(word) == 1 for word in words[:2])
        and min(map(len, below.keys() - {""}), default=0) > 1
    )
    if lettered or (names.series_in(words) and len(columns.table) > 3):
        return True
    if len(columns.table) > 3 and all(
        _looks_unlike(cell, column.present[1:]) for column, cell in cells[:2]
    ):
        return True
    # As an edge, two names that occur nowhere else would be a component of their own. That is
    # suspicious only if the graph has no other component of two nodes.
    pairs = list(zip(columns[0].texts[1:], columns[1].texts[1:], strict=True))
    islands = any(below[one] == below[other] == 1 for one, other in pairs)
    plain = all(re.fullmatch(r"[^\d@]{2,}", word) for word in words)
    return None if plain and not islands and len(pairs) >= ENOUGH_ROWS else False


def _looks_unlike(cell: str, below: Sequence[str]) -> bool:
    """Whether nearly all cells `below` have a digit, an @ or a bracket that `cell` lacks."""
    return bool(below) and any(
        not re.search(trait, cell)
        and sum(bool(re.search(trait, text)) for text in below) >= 0.9 * len(below)
        for trait in (r"\d", "@", r"\[")
    )
