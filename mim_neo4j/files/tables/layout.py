"""Where a table begins among its first rows: titles, then perhaps a header, then the data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.numbers import is_missing, looks_like_date, looks_numeric
from mim_neo4j.files.tables.table import HeaderTest, Row, fold

SAMPLED_ROWS = 200
MOST_TITLE_ROWS = 30
TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")

# Headers that say only that a column holds people: node1, user_a, Person B, u.
_GENERIC_NAME = re.compile(
    r"(?:first|second|left|right)?"
    r"(node|vertex|user|person|actor|author|account|member|friend|follow(?:er|ee|ed|ing|s)"
    r"|name|id|col|column|[uvijxy])"
    r"(?:id|name)?[12ab]?(?:id|name)?"
)
_OPENING_NAMES = ("name", "fullname", "username", "userid")
_LEAST_ROWS_PER_CATEGORY = 10
_MEANT_AS_NUMBER = re.compile(r"\W*[0-9]")


@dataclass(frozen=True)
class Layout:
    titles: int  # how many rows come before the header, or before the data if there is none
    header: list[str] | None
    width: int

    @property
    def first_data_row(self) -> int:
        return self.titles + (self.header is not None)


def find_layout(
    rows: Sequence[Row],
    is_header: HeaderTest,
    options: ReadOptions,
    *,
    row_names: bool = False,
    quoted: bool = False,
) -> Layout:
    """Find the titles, header and width from `rows`, the first rows that are not empty.

    `options.header` overrides the guess. R's write.table puts row names in a first column that has
    no heading. That column is looked for if `row_names` is set, and is taken for certain if every
    line starts with a quoted cell (`quoted`).
    """
    layout = _layout(rows, is_header, options.header, row_names, quoted)
    names = layout.header
    if options.ends_in_numbers and options.header is None and names and not is_header(names):
        # "ann,5k" is a row with a bad number. Taking it for a header would drop it silently.
        mistyped = _MEANT_AS_NUMBER.match(names[-1]) or is_missing(names[-1])
        return _layout(rows, is_header, False, row_names, quoted) if mistyped else layout
    return layout


def _layout(
    rows: Sequence[Row], is_header: HeaderTest, header: bool | None, row_names: bool, quoted: bool
) -> Layout:
    if not rows:
        return Layout(0, None, 0)
    if row_names and header is not False and _heads_named_rows(rows[0].cells, rows[1:]):
        # Other words could as well be a title above users 1, 2, 3.
        names, sides = rows[0].cells, [row.cells[0] for row in rows[1:]]
        generic = all(_GENERIC_NAME.fullmatch(fold(name)) for name in names[:2])
        numbered = are_row_numbers(sides) and (generic or is_header(names))
        if quoted or header or numbered or (len(names) > 2 and set(sides) <= set(names)):
            return Layout(0, ["", *names], len(names) + 1)
    titles = recognised_header(rows, is_header) if header is not False else None
    if titles is None:
        if _opens_with_counts(rows):
            return Layout(1, None, usual_width(rows[1:]))
        titles = _count_titles(rows)
        if header is None:
            header = _looks_like_header(rows[titles].cells, rows[titles + 1 :])
        if not header:
            return Layout(titles, None, max(usual_width(rows[titles:]), filled(rows[titles].cells)))
    names = rows[titles].cells
    below = rows[titles + 1 :]
    if (
        row_names
        and _heads_named_rows(names, below)
        and are_row_numbers([r.cells[0] for r in below])
    ):
        names = ["", *names]
    width = max([filled(names), *(filled(row.cells[: len(names)]) for row in below)])
    return Layout(titles, names[:width], width)


def recognised_header(rows: Sequence[Row], is_header: HeaderTest) -> int | None:
    """The position of the first row that is a known header with no data above it, or None."""
    for position, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if is_header(row.cells):
            above, below = rows[:position], rows[position + 1 :]
            # Data above it shows that this row only happens to look like a header.
            last = len(above) > 1 and not below and filled(above[-1].cells) == len(row.cells)
            return None if last or any(_is_data(title, below) for title in above) else position
    return None


def has_endpoints_out_of_place(cells: Sequence[str]) -> bool:
    """Whether exactly two cells are words for people, and they are not the first two."""
    people = [i for i, cell in enumerate(cells) if _GENERIC_NAME.fullmatch(fold(cell))]
    return len(people) == 2 and people != [0, 1]


def filled(cells: Sequence[str]) -> int:
    """How many cells there are, less the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells, less the columns at the end that are empty throughout."""
    widths = Counter(len(row.cells) for row in rows)
    usual = max(widths, key=lambda width: (widths[width], width))
    return max(filled(row.cells[:usual]) for row in rows)


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Whether several cells count up from 0 or 1."""
    return len(cells) > 1 and all(
        cell == str(i) for i, cell in enumerate(cells, int(cells[0] != "0"))
    )


def _heads_named_rows(names: Sequence[str], below: Sequence[Row]) -> bool:
    """Whether each row `below` has one more cell than `names`: a distinct row name."""
    distinct = len({row.cells[0] for row in below}) == len(below) > 0
    return (
        len(names) > 1
        and distinct
        and all(len(row.cells) == len(names) + 1 for row in below)
        and usual_width(below) > len(names)
    )


def _is_data(row: Row, others: Sequence[Row]) -> bool:
    known = {cell for other in others for cell in other.cells[:2] if cell}
    numbered = len(row.cells) > 1 and all(cell.isdecimal() for cell in row.cells[:2])
    return numbered or row.cells[0] in known


def _opens_with_counts(rows: Sequence[Row]) -> bool:
    """Whether the first row is up to three integers, unlike any row below in length.

    `shapes/stray_rows.py` checks that they count the nodes and edges.
    """
    first = rows[0].cells
    numbers = len(rows) > 1 and bool(re.fullmatch(r"\d+(?:\s+\d+){0,2}", " ".join(first)))
    return numbers and all(len(row.cells) != len(first) for row in rows[1:])


def _count_titles(rows: Sequence[Row]) -> int:
    """How many of the first rows are titles above the table."""
    if len(rows) < 2:
        return 0
    width = usual_width(rows[1:])
    titles = 0
    for position, row in enumerate(rows[: min(MOST_TITLE_ROWS, len(rows) - 1)]):
        below = rows[position + 1 :]
        cells = [cell for cell in row.cells if cell]
        known = {cell for other in below for cell in other.cells}
        if (
            cells[0] in known
            or not any(map(str.isalpha, "".join(cells)))
            or looks_numeric(cells[0])
            or (cells[1:] and looks_like_date(cells[0]) and looks_like_date(below[-1].cells[0]))
        ):
            break
        if len(cells) > 2 and all(len(other.cells) == len(cells) for other in below):
            break  # a header, though some of its columns are empty
        set_apart = below[0].line > row.line + 1
        phrase = len(cells) == 1 and " " in cells[0]
        unnamed_first = not row.cells[0] and len(cells) == filled(row.cells) - 1 == width - 1 > 1
        misfit = (
            len(cells) != width and not unnamed_first and not any(cell in known for cell in cells)
        )
        # Rows of a survey leave cells empty too.
        alike = sum(sum(map(bool, other.cells)) == len(cells) > 1 for other in below)
        if (
            misfit
            and alike <= max(2, len(below) / 5)
            and (set_apart or phrase or _all_numeric(below[1:], 0))
        ):
            titles = position + 1
    return titles


def _all_numeric(rows: Sequence[Row], column: int) -> bool:
    cells = [row.cells[column] for row in rows if column < len(row.cells) and row.cells[column]]
    return bool(cells) and all(looks_numeric(cell) or looks_like_date(cell) for cell in cells)


def _looks_like_header(cells: Sequence[str], below: Sequence[Row]) -> bool:
    if len(cells) > 2 and not cells[0]:
        # The empty corner above pandas' index, or of a matrix.
        counting = [str(i) for i in range(len(cells) - 1)]
        sides = [row.cells[0] for row in below]
        if list(cells[1:]) == counting or (sides[1:] and list(cells[1 : len(sides) + 1]) == sides):
            return True
    names = [cell for cell in cells if cell]
    known = {cell for row in below for cell in row.cells}
    if any(looks_numeric(name) or name in known for name in names):
        return False
    if any(cell and _all_numeric(below, column) for column, cell in enumerate(cells)):
        return True
    if fold(cells[0]) in _OPENING_NAMES or (len(names) > 2 and _heads_a_category(cells, below)):
        return True
    generic = [_GENERIC_NAME.fullmatch(fold(name)) for name in names[:2]]
    stems = {re.sub(r"\d+$", "", fold(cell)) for cell in known}
    return all(match and match[1] not in stems for match in generic)


def _heads_a_category(cells: Sequence[str], below: Sequence[Row]) -> bool:
    """Whether some column's few values all recur, unlike the cell above them."""
    for column in range(1, len(cells)):
        uses = Counter(row.cells[column] for row in below if column < len(row.cells))
        few = len(uses) * _LEAST_ROWS_PER_CATEGORY <= uses.total()
        if cells[column] and uses and few and min(uses.values()) > 1:
            return True
    return False
