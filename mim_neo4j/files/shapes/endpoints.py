"""Find the columns that could be a table's source and targets."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.shapes import misreadings, names, nominations
from mim_neo4j.files.shapes.candidate import Candidate, Support
from mim_neo4j.files.shapes.given_columns import GivenColumns
from mim_neo4j.files.shapes.profiles import ColumnProfile, TableProfile

_ARROWS = {"->", "-->", "=>", ">", "\u2192", "--"}
_MOST_PAIRED = 8


def end_candidates(
    columns: TableProfile, given: GivenColumns, options: ReadOptions
) -> list[Candidate]:
    """Every plausible choice of source and target columns, each with its doubts."""
    if declared := _declared(columns, given, options):
        return [declared]
    usable = _usable(columns, given)
    found = [*_nominations(columns, usable), *_pairs(columns, usable, given)]
    if given.source is not None:
        found = [one for one in found if one.source == given.source]
    if given.targets:
        found = [
            replace(one, targets=given.targets) for one in found if one.targets == given.targets[:1]
        ]
    return found


def _declared(columns: TableProfile, given: GivenColumns, options: ReadOptions) -> Candidate | None:
    """The reading that the user's keys, the header or a known file convention states outright."""
    table = columns.table
    source, targets = given.source, given.targets
    if source is not None and targets:
        return Candidate(table, Support.DECLARED, source, targets)
    if not table.header:
        return None if given.taken else _by_convention(columns, options)
    header = ["" if i in given.taken else name for i, name in enumerate(table.header)]
    if source is None and not targets:
        for sources, receivers in names.endpoint_columns(header):
            # "start" and "end" can as well be times, which an edge's ends never look like.
            if columns[sources[0]].is_date:
                continue
            found = Candidate(table, Support.DECLARED, sources[0], (receivers[0],))
            if len({names.normalized(header[i]) for i in (*sources, *receivers)}) < len(
                sources + receivers
            ):
                return replace(found, doubts=("it has two columns of one name",))
            if len(sources + receivers) > 2:
                table.notes.append(
                    "Several columns could be the source or the target; took the first of each."
                )
            return found
        return None
    source = names.named_end(header, 0) if source is None else source
    target = targets[0] if targets else names.named_end(header, 1)
    if source is None or target is None:
        return None
    return Candidate(table, Support.DECLARED, source, targets or (target,))


def _by_convention(columns: TableProfile, options: ReadOptions) -> Candidate | None:
    """The column order of a KONECT or muxViz file, which has no header. None for other files."""
    table, kinds = columns.table, [column.kind for column in columns.all]
    if misreadings.is_konect(table):
        return Candidate(table, Support.DECLARED)
    has_layers = options.layer_first or options.needs_layers
    if len(kinds) == 5:
        # The layers at an edge's two ends agree in most rows.
        agreeing = 2 * columns.equal_rows(columns[1], columns[3]) > len(columns[1].texts)
        if has_layers or (agreeing and not columns[1].is_binary):
            return Candidate(table, Support.DECLARED, 0, (2,), 4, 1, 3)
    layer_first = len(kinds) > 2 and (
        options.layer_first or kinds[2] != "text" or kinds[:2] == ["number", "text"]
    )
    if has_layers and layer_first and not {"time", "text"} & set(kinds[3:]):
        return Candidate(table, Support.DECLARED, 1, (2,), layer=0)
    return None


def _usable(columns: TableProfile, given: GivenColumns) -> list[ColumnProfile]:
    """The columns that could hold ids, going by their names and by the kind of their values."""
    header = columns.table.header or ()
    other = {
        *names.named_weights(header),
        names.named_layer(header),
        *(names.named_end_layers(header) or ()),
    }
    chosen = {given.source, *given.targets}
    if len(columns.all) == 2:  # there, `n` and `p` may as well name the ends
        other = {i for i in other if i is not None and len(header[i]) > 1}
    usable = [c for c in columns.all if c.index in chosen or c.index not in {*other, *given.taken}]

    def leave_out(unfit: list[ColumnProfile], always: bool = False) -> None:
        rest = [column for column in usable if column.index in chosen or column not in unfit]
        if always or len(rest) > 1:
            usable[:] = rest

    leave_out([c for c in usable if c.is_date or names.is_time_name(c.name)], always=True)
    leave_out([c for c in usable if c.is_fractional], always=bool(header) or len(columns.table) > 3)
    leave_out([c for c in usable if c.values and c.values <= _ARROWS])
    leave_out([c for c in usable if c.kind == "empty" and (header or c.index > 1)])
    if header:
        leave_out([c for c in usable if not c.name])
        leave_out([c for c in usable if _says_yes_or_no(c)])
        for column in [c for c in usable if c is usable[0] or names.normalized(c.name) == "id"][:2]:
            rest = [other.name for other in usable if other is not column]
            if rest[1:] and column.is_unique and names.is_row_key(column.name, rest):
                leave_out([column])
    # A long id can look like a Unix time, but then it turns up in another column.
    leave_out([c for c in usable if c.kind == "time" and _stands_alone(columns, c, usable)])
    return usable


def _says_yes_or_no(column: ColumnProfile) -> bool:
    """Whether a column is a yes/no flag and cannot hold ids.

    0 and 1 may be ids in a table of a few rows, or in the first two columns, where they could be
    the hubs of two stars.
    """
    if not column.is_binary or names.subject_of(column.name) == "people":
        return False
    hub = column.index < 2 and column.is_numeric and not names.is_tie_name(column.name)
    return len(column.texts) > 4 and not hub


def _stands_alone(columns: TableProfile, column: ColumnProfile, among: list[ColumnProfile]) -> bool:
    """Whether a column that looks like times has nothing to suggest that it holds ids."""
    others = [other for other in among[:_MOST_PAIRED] if other is not column]
    if any(other.kind == "time" or columns.overlap(column, other) for other in others):
        return False
    # The first two columns are kept, unless another two have ids in common.
    return column not in among[:2] or any(
        (columns.overlap(*pair) and not columns.equal_rows(*pair))
        or (not pair[0].is_numeric and not pair[1].is_numeric)
        for pair in combinations(others, 2)
    )


def _pairs(
    columns: TableProfile, usable: list[ColumnProfile], given: GivenColumns
) -> Iterator[Candidate]:
    """A candidate for each pair of columns that could be the source and the target."""
    chosen = (given.source, *given.targets)
    subjects = {c: "people" if c.index in chosen else names.subject_of(c.name) for c in usable}
    # Columns such as `age`, or the id of each row's tweet, are tried only if no others are left.
    two_people = list(subjects.values()).count("people") > 1
    likely = [
        column
        for column, subject in subjects.items()
        if subject != "attribute"
        and not (
            subject == "item"
            and (two_people or (column.is_unique and column.name[-2:].lower() == "id"))
        )
    ]
    pool = (likely if len(likely) > 1 else usable)[:_MOST_PAIRED]
    people = [column for column in pool if names.subject_of(column.name) == "people"]
    for pair in combinations(pool, 2):
        if len(people) == 2:
            support = Support.SUGGESTED if list(pair) == people else Support.POSSIBLE
        else:
            support = Support.USUAL if list(pair) == pool[:2] else Support.POSSIBLE
        source, target = _in_order(*pair, given)
        doubts = misreadings.doubts_about_pair(columns, source, target, pool, support)
        yield Candidate(columns.table, support, source.index, (target.index,), doubts=doubts)


def _in_order(
    left: ColumnProfile, right: ColumnProfile, given: GivenColumns
) -> tuple[ColumnProfile, ColumnProfile]:
    """The source and the target: from left to right, unless keys or names say otherwise."""
    if given.source is not None or given.targets:
        turned = given.source == right.index or left.index in given.targets
    elif names.named_end([right.name], 0) == 0 or names.named_end([left.name], 1) == 0:
        turned = True
    else:
        first, second = names.numbered(left.name), names.numbered(right.name)
        turned = (
            bool(first and second and first[0] == second[0] and first[1] > second[1])
            or (names.is_nominee_name(left.name) and names.is_respondent_name(right.name))
            or (names.subject_of(left.name), names.subject_of(right.name)) == ("item", "people")
        )
    return (right, left) if turned else (left, right)


def _nominations(columns: TableProfile, usable: list[ColumnProfile]) -> Iterator[Candidate]:
    """Candidates for a survey: a row for each person, and several columns of people they name."""
    table = columns.table
    if not table.header:
        if len(usable) > 2 and usable[0].index == 0 and usable[0].is_unique:
            doubts = nominations.doubts_about_neighbours(columns, usable[0], usable[1:])
            yield Candidate(
                table, Support.POSSIBLE, 0, tuple(c.index for c in usable[1:]), doubts=doubts
            )
        return
    series = [
        [columns[i] for i in members]
        for members in names.series_in(table.header).values()
        if names.subject_of(table.header[members[0]]) != "attribute"
    ]
    in_series = {column.index for members in series for column in members}
    # A column of ids can look like row numbers, so those that `usable` left out are tried too.
    subjects = [
        c
        for c in columns.all
        if c.index not in in_series and (c in usable or names.normalized(c.name) == "id")
    ]
    subjects = [c for c in subjects if names.subject_of(c.name) in ("people", "unknown")][
        :_MOST_PAIRED
    ]
    fits = {
        subject: [
            members for members in series if nominations.are_nominations(columns, subject, members)
        ]
        for subject in subjects
    }
    best = max(
        fits,
        key=lambda subject: nominations.coverage(columns, subject, fits[subject]),
        default=None,
    )
    if best is not None and fits[best]:
        targets = tuple(column.index for members in fits[best] for column in members)
        yield Candidate(table, Support.DECLARED, best.index, targets)
    elif (
        len(named := [c for c in usable[1:_MOST_PAIRED] if columns.found_in(c, usable[0]) >= 0.5])
        > 1
    ):
        doubts = ("several columns name other users, and they may mean different things",)
        yield Candidate(
            table, Support.POSSIBLE, usable[0].index, tuple(c.index for c in named), doubts=doubts
        )
