"""The sheets of an xlsx workbook as tables of text."""

import io
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from mim_neo4j.files.data_file import DataFile
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.ids import id_text
from mim_neo4j.files.tables.layout import SAMPLED_ROWS, filled, find_layout
from mim_neo4j.files.tables.table import PADDING, HeaderTest, Places, Row, Table

_CELL_COLUMN = re.compile(rb"""\br=["']([A-Za-z]+)[0-9]""")
_CELL_ROW = re.compile(rb"""\br=["'][A-Za-z]*([0-9]{1,18})""")
_SPREADSHEET_DIGITS = 15


def is_workbook(members: list[DataFile]) -> bool:
    return any(member.path.match("xl/workbook.xml") for member in members)


def read_sheets(
    data: bytes, members: list[DataFile], label: str, is_header: HeaderTest, options: ReadOptions
) -> Iterator[tuple[str, Table]]:
    """Each sheet that has cells, with its name. `members` are the files inside `data`."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    for member in members:
        if member.suffix == ".xml":
            _check_part(member)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            if sheet.typ != SheetTypeEnum.WorkSheet:
                continue
            values = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            rows = [Row(i, [_text(value) for value in row]) for i, row in enumerate(values, 1)]
            if rows := [row for row in rows if any(row.cells)]:
                where = f"{label}, sheet {sheet.name!r}"
                yield sheet.name, _table(rows, where, is_header, options)
    except CalamineError as error:
        raise MimError(f"{label} is not a readable workbook ({error}). Save it again.") from None


def _check_part(part: DataFile) -> None:
    """Refuse a workbook's XML file if it declares entities or its sheet is too large."""
    xml = part.read()
    if b"<!ENTITY" in xml:
        raise MimError(
            f"{part.label} declares XML entities, which are never expanded. Save it again."
        )
    if "worksheets" in part.path.parts:
        # The reader allocates the whole rectangle, however few of its cells are filled.
        letters = max(set(_CELL_COLUMN.findall(xml)), key=lambda s: (len(s), s), default=b"A")
        width = sum((letter & 31) * 26**i for i, letter in enumerate(reversed(letters[:8])))
        limits.CELLS.check(width * max(map(int, _CELL_ROW.findall(xml)), default=0), part.label)


def _text(value: object) -> str:
    if isinstance(value, int | float) and abs(value) >= 10**_SPREADSHEET_DIGITS:
        return f"{value:.14E}"
    return id_text(value).strip(PADDING)


def _table(rows: list[Row], label: str, is_header: HeaderTest, options: ReadOptions) -> Table:
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    rows = [Row(row.line, row.cells[margin:]) for row in rows]
    layout = find_layout(rows[:SAMPLED_ROWS], is_header, options)
    body = rows[layout.first_data_row :]
    width = max([layout.width, *(filled(row.cells) for row in body)])
    columns = [pa.array([row.cells[i] for row in body], pa.string()) for i in range(width)]
    names = layout.header and [*layout.header, *[""] * (width - layout.width)]
    places = Places(label, np.array([row.line for row in body], np.int64), "row")
    return Table(
        columns,
        names,
        places,
        title_rows=rows[: layout.titles],
        header_line=rows[layout.titles].line,
    )
