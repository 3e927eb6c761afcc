"""Times as people write them: numbers in any unit, dates and timestamps."""

import re
import warnings
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.errors import MimError
from mim_neo4j.files.tables.ids import as_text
from mim_neo4j.files.tables.numbers import is_missing, looks_numeric, to_numbers
from mim_neo4j.files.tables.table import Column

_DAY_AND_MONTH = r"^(?P<first>[0-9]{1,2})(?P<mark>[-/.])(?P<second>[0-9]{1,2})[-/.][0-9]{2}"
_YEAR = r"[0-9]{4}|[0-9][-/. ][0-9A-Za-z]+[-/. ][0-9]{2}"
_FIX = "Write times as numbers, or as dates such as 2024-03-01 or 2024-03-01 14:30:00."


def to_times(column: Column, where: Callable[[int], str], delimiter: str | None) -> Ints | Floats:
    """A number for each cell, such that later times have larger numbers.

    `where(row)` names a row in an error.
    """
    if pa.types.is_temporal(column.type) and not pa.types.is_time(column.type):  # it has no day
        column = column.cast(pa.int32() if column.type.bit_width == 32 else pa.int64())
    if pa.types.is_integer(column.type) and not column.null_count:
        return np.asarray(column)  # floats would merge nanoseconds
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return _complete(to_numbers(column, where, "time"), where)
    texts = as_text(column)
    try:
        return np.asarray(texts.cast(pa.int64()))
    except pa.ArrowInvalid:
        pass
    if looks_numeric(texts[0].as_py()):
        numbers = to_numbers(texts, where, "time", delimiter=delimiter, can_set_decimal=False)
        return _complete(numbers, where)
    distinct = pc.unique(texts)
    codes = np.asarray(pc.index_in(texts, value_set=distinct))
    return _dates(distinct, lambda code: where(int(np.argmax(codes == code))))[codes]


def _complete(numbers: Floats, where: Callable[[int], str]) -> Floats:
    if not (known := np.isfinite(numbers)).all():
        raise _missing(where(int(known.argmin())))
    return numbers


def _missing(place: str) -> MimError:
    return MimError(f"{place}: the time is missing. Fill it in or delete the row.")


def _dates(texts: Column, where: Callable[[int], str]) -> Ints:
    """Microseconds since 1970, for distinct texts. A time without a zone is taken as UTC."""
    import pandas as pd

    cells = pd.Series(texts.to_pylist(), dtype=object)
    dates = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    if dates.isna().any():
        day_first = _day_comes_first(texts, where)
        # The lenient parser would complete "May" or "14:30" with a date of its own.
        others = cells[dates.isna() & np.asarray(pc.match_substring_regex(texts, _YEAR))]
        with warnings.catch_warnings(action="ignore"):
            rest = pd.to_datetime(
                others, format="mixed", dayfirst=day_first, utc=True, errors="coerce"
            )
        dates = dates.dt.as_unit("us").fillna(rest.dt.as_unit("us"))
    if dates.isna().any():
        code = int(dates.isna().to_numpy().argmax())
        if is_missing(cells[code]):
            raise _missing(where(code))
        raise MimError(f"{where(code)}: {cells[code]!r} is not a time. {_FIX}")
    return dates.dt.as_unit("us").astype("int64").to_numpy()


def _day_comes_first(texts: Column, where: Callable[[int], str]) -> bool:
    """Whether dates such as 01/02/2024 begin with the day. It is an error if none of them tells."""
    codes = np.flatnonzero(np.asarray(pc.match_substring_regex(texts, _DAY_AND_MONTH)))
    if not len(codes):
        return False
    parts = pc.extract_regex(texts.take(codes), _DAY_AND_MONTH)
    first, second = (np.asarray(parts.field(name).cast(pa.int8())) for name in ("first", "second"))
    day_first, month_first = bool((first > 12).any()), bool((second > 12).any())
    if day_first != month_first:
        return day_first
    example = texts[codes[0]].as_py()
    if not day_first and re.match(r"[0-9]+\.", example):
        return True  # no country writes the month first with points
    problem = (
        "some dates begin with the day and others with the month"
        if day_first
        else f"the date {example!r} could begin with the day or with the month"
    )
    raise MimError(f"{where(int(codes[0]))}: {problem}. {_FIX}")
