"""Turn the source and target columns into id pairs, handling blanks, `NA` and lists in a cell."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Mask, Strings
from mim_neo4j.errors import MimError, counted, listing
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.shapes import names
from mim_neo4j.files.shapes.candidate import Candidate
from mim_neo4j.files.shapes.profiles import NO, SIGN_WORDS, YES
from mim_neo4j.files.tables.ids import as_text, encode_ids, positions_in, strings, translated
from mim_neo4j.files.tables.numbers import NO_VALUE, to_numbers
from mim_neo4j.files.tables.table import Table

# What a survey's codebook puts for "nobody", if no respondent has that number.
_CODES = r"^(?:0|-[0-9]+|9{2,}|9{3,}[78]|8{3,}|7{3,})$"
_MAY_BE_A_LIST = r"[;,|\[{ ]|^c\(|^character\(0\)$"
_BRACKETED = re.compile(r"(?s)\[(.*)\]|c\((.*)\)|character\(0\)()|\{(.*)\}")
_ITEM = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^,;\s][^,;]*)""")
_AND = re.compile(" (?:and|&) ")
_WORDS = {**dict.fromkeys(YES, "1"), **dict.fromkeys(NO, "0")}
_MOST_TRIED = 2000


@dataclass(frozen=True, eq=False)
class Pairs:
    """An entry for each edge. One row of the table may give several, or none."""

    ids: Strings  # includes users whose rows have no target
    source: Ints
    target: Ints
    rows: Ints | None  # each edge's row in the table; None if edge i is row i
    keys: dict[str, object]  # what was assumed, as reading keys

    def of_rows(self, by_row: np.ndarray) -> np.ndarray:
        """Turn an array with an entry for each row into one with an entry for each edge."""
        return by_row if self.rows is None else by_row[self.rows]


def read_pairs(table: Table, reading: Candidate, options: ReadOptions) -> tuple[Pairs, Ints]:
    """The edges, and for each edge the position in `reading.targets` of its target's column."""
    ids, (source, *targets) = encode_ids(table, [reading.source, *reading.targets], None)
    keys: dict[str, object] = {}
    rows: Ints | None = None
    column: Ints = np.zeros(1, np.int64)
    target = targets[0]
    if targets[1:]:
        rows = np.repeat(np.arange(len(table)), len(targets))
        target, column = (
            np.column_stack(targets).ravel(),
            np.tile(np.arange(len(targets)), len(table)),
        )
    if lists := _list_cells(table, reading, ids, source, target, options):
        ids, target, origin = _expanded(ids, target, lists)
        rows, column = origin if rows is None else rows[origin], column[origin % len(column)]
    absent = _missing_ids(table, reading, ids, source, target, options, keys)
    if rows is None and not absent.any():
        return Pairs(ids, source, target, None, keys), column
    rows = np.arange(len(table)) if rows is None else rows
    kept = ~absent[source[rows]] & ~absent[target]
    _check_gaps(table, reading, options, absent[source], rows[~absent[target]], rows[kept])
    used = np.zeros(len(ids), bool)
    used[source] = used[target] = True
    used &= ~absent
    number = np.cumsum(used, dtype=np.int32) - 1
    column = np.broadcast_to(column, len(kept))[kept]
    return Pairs(
        ids.filter(used), number[source[rows[kept]]], number[target[kept]], rows[kept], keys
    ), column


def tie_values(table: Table, column: int, options: ReadOptions, *, signs: bool = False) -> Floats:
    """A column as numbers, where yes and no are 1 and 0; with `signs`, + and - are 1 and -1."""
    cells = table.columns[column]
    if not pa.types.is_floating(cells.type) and not pa.types.is_integer(cells.type):
        cells = translated(cells, SIGN_WORDS if signs else _WORDS)
    return to_numbers(
        cells, table.places, "weight", decimal=options.decimal, delimiter=table.delimiter
    )


def _list_cells(
    table: Table,
    reading: Candidate,
    ids: Strings,
    source: Ints,
    target: Ints,
    options: ReadOptions,
) -> dict[int, list[str]]:
    """For each distinct target that is really several ids, or none, those ids."""
    separator = options.id_separator
    if separator is False or (options.exported and separator is None):
        return {}
    marked = np.asarray(
        pc.match_substring_regex(
            ids, _MAY_BE_A_LIST + (f"|{re.escape(separator)}" if separator else "")
        )
    )
    if not marked.any():
        return {}
    is_source, is_target = (np.bincount(end, minlength=len(ids)) > 0 for end in (source, target))
    codes = np.flatnonzero(marked & is_target)
    cells = dict(zip(codes.tolist(), ids.take(codes).to_pylist(), strict=True))
    sources = ids.filter(marked & is_source)
    bracketed = {
        code: found for code, cell in cells.items() if (found := _BRACKETED.fullmatch(cell))
    }
    where = table.name_of(reading.targets[0])
    if (
        2 * len(bracketed) >= is_target.sum() - 1
        and bracketed
        and not _any_match(sources, r"^(?:[\[{]|c\()")
    ):
        table.notes.append(f"The cells of {where} are lists, and each id in one makes an edge.")
        return {
            code: _items("".join(filter(None, found.groups()))) for code, found in bracketed.items()
        }
    written = cells
    if separator:
        separators = separator
    elif _joined_by_and(list(cells.values()), sources, ids):
        cells, separators = {code: _AND.sub(";", cell) for code, cell in cells.items()}, ";,"
    else:
        separators = "".join(
            mark for mark in ";,| " if _separates(mark, list(cells.values()), sources, ids)
        )
        separators = separators.strip() or separators
    lists = (
        {code: _split(cell, separators, bool(separator)) for code, cell in cells.items()}
        if separators
        else {}
    )
    lists = {code: parts for code, parts in lists.items() if parts != [written[code]]}
    if lists:
        example = written[next(iter(lists))][:80]
        table.notes.append(
            f"Cells such as {example!r} in {where} name several users, and each makes an edge. To "
            f"keep them whole, pass {options.spell(id_separator=False)}."
        )
    return lists


def _any_match(texts: Strings, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(texts, pattern)).as_py())


def _separates(mark: str, cells: list[str], sources: Strings, ids: Strings) -> bool:
    """Whether `mark` separates ids, and is not just part of names such as "Lee, Ann"."""
    having = [cell for cell in cells if mark in cell][:_MOST_TRIED]
    parts = [part for cell in having for part in _split(cell, mark, True)]
    if mark != " " and any(re.search(rf"\w@[\w.-]+>?\s*[{mark}].*\w@\w", cell) for cell in having):
        return True
    if not parts or pc.any(pc.match_substring(sources, mark)).as_py():
        return False
    known = float(np.mean(positions_in(strings(parts), ids) >= 0))
    if mark == " ":
        return known >= 0.8 or all(re.fullmatch(r"@\w+|\S+@\S+", part) for part in parts)
    return known >= 0.3 or (mark != "," and len({cell.count(mark) for cell in cells}) > 1)


def _joined_by_and(cells: list[str], sources: Strings, ids: Strings) -> bool:
    """Whether cells are lists such as "Ann, Bob and Cy". No source may have such a name."""
    having = [_AND.sub(";", cell) for cell in cells if _AND.search(cell)][:_MOST_TRIED]
    parts = [part for cell in having for part in _split(cell, ";,", False)]
    if not parts or _any_match(sources, f",|{_AND.pattern}"):
        return False
    return bool(np.mean(positions_in(strings(parts), ids) >= 0) >= 0.8)


def _split(cell: str, separators: str, whole: bool) -> list[str]:
    """Split at the string `separators` if `whole`, and otherwise at any of its characters."""
    pattern = re.escape(separators) if whole else f"[{re.escape(separators)}]"
    if "<" in cell and "@" in cell:  # as in: Lee, Ann <ann@x.org>; Bob <bob@x.org>
        pattern = rf"(?<=>)\s*{pattern}"
    return [part.strip() for part in re.split(pattern, cell) if part.strip()]


def _items(inner: str) -> list[str]:
    """The items of a list as Python, JSON or R writes it."""
    return [
        re.sub(r"\\(['\"\\])", r"\1", "".join(groups)).strip() for groups in _ITEM.findall(inner)
    ]


def _expanded(
    ids: Strings, target: Ints, lists: dict[int, list[str]]
) -> tuple[Strings, Ints, Ints]:
    """Replace each target that is a list by its items.

    Returns the ids with the items added, the new targets, and for each new target the position of
    the old one that it came from.
    """
    inner = strings([id_ for parts in lists.values() for id_ in parts or [""]])
    added = pc.unique(inner.filter(positions_in(inner, ids) < 0))
    all_ids = pa.concat_arrays([ids, added])
    sizes, starts = np.ones(len(ids), np.int64), np.arange(len(ids))
    sizes[list(lists)] = lengths = [max(1, len(parts)) for parts in lists.values()]
    starts[list(lists)] = len(ids) + np.cumsum(lengths) - lengths
    meanings = np.append(np.arange(len(ids)), positions_in(inner, all_ids))
    origin = np.repeat(np.arange(len(target)), sizes[target])
    within = np.arange(len(origin)) - np.repeat(
        np.cumsum(sizes[target]) - sizes[target], sizes[target]
    )
    return all_ids, meanings[starts[target[origin]] + within], origin


def _missing_ids(
    table: Table,
    reading: Candidate,
    ids: Strings,
    source: Ints,
    target: Ints,
    options: ReadOptions,
    keys: dict[str, object],
) -> Mask:
    """For each id, whether it marks a missing value. A guess is recorded in `keys`."""
    absent = np.zeros(len(ids), bool)
    guessing = options.missing is None and not options.exported
    marks = ["", *((*NO_VALUE, "-1", "-9", "-99", "-999") if guessing else options.missing or ())]
    found = np.flatnonzero(np.asarray(pc.is_in(ids, value_set=strings(marks))))
    if guessing and reading.targets[1:]:
        found = np.union1d(found, np.flatnonzero(np.asarray(pc.match_substring_regex(ids, _CODES))))
    guessed = []
    for code, text in zip(found.tolist(), ids.take(found).to_pylist(), strict=True):
        absent[code] = (
            not text or not guessing or _means_nobody(table, reading, ids, code, source, target)
        )
        if absent[code] and text and guessing:
            guessed.append(text)
    if guessed:
        keys["missing"] = guessed
        table.notes.append(
            f"Took {listing(guessed)} to mean nobody. If that is a user, pass "
            f"{options.spell(missing=False)}."
        )
    return absent


def _means_nobody(
    table: Table, reading: Candidate, ids: Strings, code: int, source: Ints, target: Ints
) -> bool:
    """Whether `ids[code]`, such as NA or -1, is a missing value here and not a user."""
    text = ids[code].as_py()
    if text in table.unquoted:  # R puts quotes round every name, and none round a missing value
        return True
    if (source == code).any():
        return False
    uses = int((target == code).sum())
    if reading.targets[1:]:
        # A code such as 99 could be a real person who did not answer, unless many respondents name
        # it.
        return (
            text in NO_VALUE
            or text[0] == "-"
            or text == "0"
            or len(text) > 3
            or uses > max(2, len(table) / 4)
        )
    numbers = pc.sum(pc.utf8_is_decimal(ids)).as_py() >= len(ids) - 2
    optional = bool(table.header) and names.is_nominee_name(
        (table.header or ())[reading.targets[0]]
    )
    from_database = bool(table.header) and text in ("NULL", "\\N", "<NA>")
    return optional or from_database or (numbers and uses > 1)


def _check_gaps(
    table: Table, reading: Candidate, options: ReadOptions, no_source: Mask, named: Ints, kept: Ints
) -> None:
    """Report rows without a target, and refuse a row that has a target but no source.

    `named` are the rows that have a target, and `kept` those that gave an edge.
    """
    orphans = named[no_source[named]]
    blank = pc.equal(as_text(table.columns[reading.source]).take(orphans), "")
    orphans = orphans[np.asarray(blank, bool)] if options.source_column is None else orphans[:0]
    if len(orphans) or not len(kept):
        row, column = (orphans[0], reading.source) if len(orphans) else (0, reading.targets[0])
        raise MimError(
            f"{table.places(int(row))}: the id in {table.name_of(column)} is missing. Fill it in "
            "or delete the row."
        )
    idle = np.flatnonzero(np.bincount(kept, minlength=len(table)) == 0)
    if len(idle):
        said = (
            f"{counted(len(idle), 'row')} {'has' if len(idle) == 1 else 'have'} no target, and so "
            f"no edge. The first is {table.places(int(idle[0]))}."
        )
        # In a plain edge list a gap may be a slip. In a log or a survey it is to be expected.
        if reading.targets[1:] or len(table.columns) > 3:
            table.notes.append(said)
        else:
            progress.warn(said)
