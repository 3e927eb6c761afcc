"""Decide how to read a table.

Every plausible reading becomes a candidate, and the data is tested against each for signs of a
misreading. A candidate is taken only if it shows no such sign and is better supported than every
other that shows none. Otherwise the table is refused, with its first rows and the options that
choose each likely reading.
"""

from collections.abc import Sequence
from dataclasses import replace

from mim_neo4j.errors import MimError
from mim_neo4j.files.options import ReadOptions, spell_keys
from mim_neo4j.files.shapes import first_row, misreadings, names
from mim_neo4j.files.shapes.candidate import Candidate, Support
from mim_neo4j.files.shapes.endpoints import end_candidates
from mim_neo4j.files.shapes.given_columns import GivenColumns
from mim_neo4j.files.shapes.matrix import TWO_MODE, matrix_candidates
from mim_neo4j.files.shapes.profiles import TableProfile
from mim_neo4j.files.shapes.roles import with_roles
from mim_neo4j.files.tables.ids import as_text
from mim_neo4j.files.tables.table import HeaderTest, Table, fold, position_of
from mim_neo4j.spelling import either, option

_ROWS_SHOWN, _COLUMNS_SHOWN, _CHARACTERS_SHOWN = 4, 10, 24
_MOST_ENDS_OFFERED, _MOST_OFFERED = 3, 6
_CLEAR_LEAD = 1.4  # in the share of ids that two columns have in common


class NoEdgesError(MimError):
    """A table could not be read as edges. Among other files, it may be their node table."""

    choices: Sequence[Candidate] = ()

    def __init__(self, message: str, table: Table) -> None:
        super().__init__(message)
        self.table = table


class UnclearTableError(NoEdgesError):
    """No reading of a table clearly wins. `choices` are the likely ones, best first."""

    def __init__(
        self, table: Table, cause: str, choices: Sequence[Candidate], scope: str | None
    ) -> None:
        self.cause, self.choices = cause, choices
        lines = [f"{table.label} is ambiguous: {cause}. It begins:", *_first_rows(table)]
        if choices:
            how = either(python="arguments", command_line="flags")
            lines.append(f"Choose a reading with its {how}:")
            for choice in choices:
                lines += [f"  {spell_keys(choice.keys(), scope)}", f"      {choice.describe()}"]
            keys = ", ".join(
                f"{key} = {_as_toml(value)}" for key, value in choices[0].keys().items()
            )
            lines.append(f"In a manifest, write the {how} as keys, such as {keys}.")
        else:
            lines.append("An edge list needs a column of sources and one of targets.")
        super().__init__("\n".join(lines), table)


def edge_header(options: ReadOptions) -> HeaderTest:
    """A test for an edge list's header, by the columns that `options` name or by usual names."""
    single = options.source_column, options.weight_column, options.layer_column
    keys = (*single, *(options.target_column or ()), *(options.tie_column or ()))
    wanted = [name for name in keys if isinstance(name, str) and ".." not in name]

    def is_header(cells: Sequence[str]) -> bool:
        if wanted and all(position_of(name, cells) is not None for name in wanted):
            return True
        lists_vertices = len(cells) > 1 and fold(cells[0]) == "vertex"  # as NodeXL does
        return len(cells) < 1000 and (lists_vertices or bool(names.endpoint_columns(cells)))

    return is_header


def decide(table: Table, options: ReadOptions) -> Candidate:
    """The reading of a table that has rows. Raises `NoEdgesError` if no reading clearly wins."""
    if len(table.columns) < 2:
        cause = (
            "an edge needs a source and a target, but there is only one column. If the cells are "
            f"separated by an unusual character, pass it as {option('delimiter')}"
        )
        raise UnclearTableError(table, cause, [], None)
    try:
        likely = _likely_readings(table, options)
    except MimError as error:
        if options.name_among_files is None:
            raise
        # Keys that were given for all files do not fit this one, which may yet list the nodes.
        hint = either(
            python="To give an argument to one file only, put it in `layers={FILE: {...}}`.",
            command_line=(
                "To give a flag to one file only, put the file's name and = before its value."
            ),
        )
        raise NoEdgesError(f"{error} {hint}", table) from None
    if likely and not likely[0].doubts:
        return likely[0]
    cause = likely[0].doubts[0] if likely else _why_none(table, options)
    distinct = {
        repr(candidate.keys()): candidate for candidate in likely or _first_two(table, options)
    }
    raise UnclearTableError(table, cause, list(distinct.values())[:_MOST_OFFERED], options.scope)


def _likely_readings(table: Table, options: ReadOptions) -> list[Candidate]:
    """The winning reading alone; or the likeliest readings, of which the first has a doubt."""
    columns, given = TableProfile(table), GivenColumns.of(table, options)
    if matrix := _as_matrix(table, options, given):
        if options.shape or matrix[0].support > Support.POSSIBLE:
            return matrix + (
                _first_two(table, options) if matrix[0].doubts and len(table.columns) == 3 else []
            )
    elif options.shape == "matrix":
        return []
    if table.header is None and options.header is None and not table.typed:
        headed = first_row.first_row_is_header(columns)
        if headed:
            return _likely_readings(table.with_header(), options)
        if headed is None:
            doubt = "the words in its first row occur nowhere else, and may name the columns"
            return [
                replace(reading, header=header, doubts=(doubt,))
                for header, one in ((True, table.with_header()), (False, table))
                for reading in _likely_readings(one, replace(options, header=header))[:2]
            ]
    ends = _ranked(columns, end_candidates(columns, given, options))
    found = []
    for candidate in ends:
        for reading in with_roles(candidate, columns, given, options):
            doubtful = replace(reading, doubts=candidate.doubts or reading.doubts)
            found += _with_two_mode_choices(doubtful, columns, options, bool(candidate.doubts))
    return found + matrix if not found or found[0].doubts else found


def _ranked(columns: TableProfile, candidates: list[Candidate]) -> list[Candidate]:
    """The choice of ends that clearly wins; or the likeliest few, with a doubt on the first."""
    if len(candidates) < 2:
        return candidates

    def overlap(candidate: Candidate) -> float:
        return columns.overlap(columns[candidate.source], columns[candidate.targets[0]])

    sound = sorted((c for c in candidates if not c.doubts), key=lambda c: (-c.support, -overlap(c)))
    if (
        len(sound) > 1
        and sound[0].support == sound[1].support
        and overlap(sound[0]) <= _CLEAR_LEAD * overlap(sound[1])
    ):
        doubt = "several pairs of its columns could be the source and the target"
        return [replace(c, doubts=(doubt,)) for c in sound[:_MOST_ENDS_OFFERED]]
    if sound:
        return sound[:1]
    # The message gives the doubt of the best supported reading, but lists likelier ones first.
    usual = max(candidates, key=lambda c: c.support)

    def unlikeliness(c: Candidate) -> tuple[bool, int, float, int]:
        loops = columns.equal_rows(columns[c.source], columns[c.targets[0]])
        return loops > 0.05 * len(columns[c.source].texts), len(c.doubts), -overlap(c), -c.support

    ranked = sorted(candidates, key=unlikeliness)[: _MOST_ENDS_OFFERED - 1]
    return [replace(c, doubts=usual.doubts) for c in dict.fromkeys([*ranked, usual])]


def _as_matrix(table: Table, options: ReadOptions, given: GivenColumns) -> list[Candidate]:
    forced = options.shape == "matrix"
    if not forced and (options.shape or given.taken or edge_header(options)(table.header or ())):
        return []
    for matrix in matrix_candidates(table, forced):
        if options.two_mode:
            return [replace(matrix, two_mode=options.two_mode, doubts=(), support=Support.DECLARED)]
        if matrix.doubts == (TWO_MODE,):
            return [replace(matrix, two_mode=mode) for mode in ("join", "keep")]
        return [matrix]
    return []


def _with_two_mode_choices(
    reading: Candidate, columns: TableProfile, options: ReadOptions, ends_in_doubt: bool
) -> list[Candidate]:
    """`[reading]`; or, if it seems to be two-mode data, a reading for each value of `two_mode`."""
    if options.two_mode is not None or options.exported:
        return [
            replace(
                reading,
                two_mode=options.two_mode,
                doubts=() if options.two_mode else reading.doubts,
            )
        ]
    source, target = columns[reading.source], columns[reading.targets[0]]
    reason = misreadings.two_mode_reason(
        columns,
        source,
        target,
        reading.support is Support.DECLARED or (ends_in_doubt and source.is_unique),
    )
    described = names.subject_of(target.name) == "attribute" and source.is_unique
    apart = (
        ends_in_doubt
        and bool(source.name)
        and not described
        and not columns.overlap(source, target)
    )
    if reason is None and not apart:
        return [reading]
    if options.source_column and reason and not columns.overlap(source, target):
        return [reading]  # the user named the columns, and no ids would be mixed up
    modes: tuple[str | bool, ...] = (
        ("join", "keep", False) if columns.overlap(source, target) else ("join", False)
    )
    return [
        replace(reading, two_mode=mode, doubts=(reason,) if reason else reading.doubts)
        for mode in modes
    ]


def _first_two(table: Table, options: ReadOptions) -> list[Candidate]:
    return [] if options.shape == "matrix" else [Candidate(table, Support.USUAL)]


def _why_none(table: Table, options: ReadOptions) -> str:
    """Why a table has no candidate reading, as a clause for a message."""
    if options.shape == "matrix":
        return "it should be a matrix, but its cells are not all numbers, or its names do not match"
    header = table.header or ()
    named = [names.named_end(header, end) is not None for end in (0, 1)]
    if named[0] != named[1]:
        return (
            f"it has no {'target' if named[0] else 'source'} column, and no other column holds ids"
        )
    return (
        "fewer than two of its columns can hold ids, so it may be a table of people, not of edges"
    )


def _first_rows(table: Table) -> list[str]:
    columns = [
        as_text(column[:_ROWS_SHOWN]).to_pylist() for column in table.columns[:_COLUMNS_SHOWN]
    ]
    if table.header:
        columns = [[name, *cells] for name, cells in zip(table.header, columns, strict=False)]
    columns = [[_shortened(cell) for cell in cells] for cells in columns]
    widths = [max(map(len, cells), default=0) for cells in columns]
    more = "  ..." * (len(table.columns) > _COLUMNS_SHOWN)
    return [
        ("    " + "  ".join(map(str.ljust, row, widths)) + more).rstrip()
        for row in zip(*columns, strict=True)
    ]


def _shortened(cell: str) -> str:
    cell = " ".join(cell.split())
    return cell if len(cell) <= _CHARACTERS_SHOWN else f"{cell[: _CHARACTERS_SHOWN - 3]}..."


def _as_toml(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else repr(value)
