"""Open a file that should hold one table, whatever its format."""

from mim_neo4j.errors import MimError, listing
from mim_neo4j.files.data_file import DataFile, is_zip, zip_members
from mim_neo4j.files.decoding import to_utf8
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.table import HeaderTest, Table
from mim_neo4j.files.tables.typed import is_parquet, read_parquet, read_stata
from mim_neo4j.files.tables.workbook import is_workbook, read_sheets


def open_table(file: DataFile, options: ReadOptions, is_header: HeaderTest) -> Table | bytes:
    """The table in `file`; or for a text file its UTF-8 bytes, for the caller to split."""
    data = file.read()
    if is_zip(data):
        members = zip_members(data, file.label)
        if is_workbook(members):
            sheets = dict(read_sheets(data, members, file.label, is_header, options))
            return _only_sheet(sheets, file.label, is_header)
        if len(members) != 1:
            raise MimError(
                f"{file.label} holds {len(members)} files. Unpack the one that is meant."
            )
        file, data = members[0], members[0].read()
    if is_parquet(data):
        return read_parquet(data, file.label)
    if file.suffix == ".dta":
        return read_stata(data, file.label)
    return to_utf8(data, file.label, options.encoding)


def _only_sheet(sheets: dict[str, Table], label: str, is_header: HeaderTest) -> Table | bytes:
    if not sheets:
        return b""
    named = [name for name, table in sheets.items() if is_header(table.header or ())]
    choices = named or list(sheets)
    if len(choices) > 1:
        raise MimError(
            f"{label} has several sheets that could be meant: {listing(choices)}. "
            "Save the right one as a file of its own."
        )
    return sheets[choices[0]]
