"""Numbers as people write them: decimal commas, thousands marks, percentages and currencies."""

import math
import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Floats
from mim_neo4j.errors import MimError
from mim_neo4j.files.tables.table import Column
from mim_neo4j.network.pool import thread_pool
from mim_neo4j.spelling import option

_ROWS_AT_ONCE = 1 << 19
_MISSING = frozenset(("", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"))
# How R, pandas and databases write a cell that has no value, where an id could stand.
NO_VALUE = (
    "NA",
    "N/A",
    "n/a",
    "na",
    "<NA>",
    "NULL",
    "null",
    "NaN",
    "nan",
    "None",
    "none",
    "-",
    ".",
    "\\N",
)
_CURRENCY = "$\u20ac\u00a3\u00a5"
_GROUPING = " '\u2019"
_THREE_DECIMALS = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_SPELLINGS = {
    point: re.compile(
        rf"(?P<digits>[-+]?(?=[{point}]?[0-9])"
        rf"(?:[1-9][0-9]{{0,2}}(?:[{thousands}{_GROUPING}][0-9]{{3}})+|[0-9]*)"
        rf"(?:[{point}][0-9]*)?)(?:e(?P<exponent>[-+]?[0-9]{{1,4}}))? ?(?P<percent>%)?"
    )
    for point, thousands in (".,", ",.")
}
_DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?)(?:[T ].*)?|\d\d?:\d\d.*"
    r"|(?:\w+,? )?(?:\d\d?[ -][a-z]{3,9}\.?|[a-z]{3,9}\.? \d\d?,?)[ -]\d{2,4}.*",
    re.IGNORECASE,
)


def looks_numeric(text: str) -> bool:
    return bool(text) and any(
        (number := parse(text, point)) is not None and not math.isnan(number) for point in ".,"
    )


def number_in(text: str) -> float:
    """The value of a cell that `looks_numeric`, under either decimal mark. Only for guessing."""
    return parse(text, ".") or parse(text, ",") or 0.0


def looks_like_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def parse(text: str, point: str) -> float | None:
    """The number that `text` spells with this decimal mark; NaN if missing; None if neither."""
    if is_missing(text):
        return math.nan
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip(f" {_CURRENCY}").lower()
    if text.lstrip("+-") in ("inf", "infinity"):
        return -math.inf if text[0] == "-" else math.inf
    match = _SPELLINGS[point].fullmatch(text)
    if match is None:
        return None
    digits = re.sub(rf"[^-+0-9{point}]", "", match["digits"]).replace(",", ".")
    # Moving the exponent keeps 7% exactly the same number as 0.07, which dividing would not.
    return float(f"{digits}e{int(match['exponent'] or 0) - 2 * bool(match['percent'])}")


def to_numbers(
    column: Column,
    where: Callable[[int], str],
    what: str,
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
    can_set_decimal: bool = True,
) -> Floats:
    """A column as float64, NaN where a value is missing. One decimal mark holds for all of it.

    Errors call a value a `what`, at the place `where(row)`. They suggest the key `decimal` only if
    `can_set_decimal`.
    """
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return _typed_numbers(column, where, what)
    column = column.fill_null("") if column.null_count else column
    # Where semicolons separate the cells, a point may well be a thousands mark.
    if decimal == "." or (decimal is None and delimiter != ";"):
        try:
            return _floats(column)
        except pa.ArrowInvalid:
            pass
    distinct = pc.unique(column)
    codes = np.asarray(pc.index_in(column, value_set=distinct))

    def place(code: int) -> str:
        return f"{where(int(np.argmax(codes == code)))}: the {what} {texts[code]!r}"

    texts = distinct.to_pylist()
    if decimal is None:
        decimal = _decimal_mark(distinct, delimiter, place, can_set_decimal)
    fix = "Correct it."
    if what == "weight":
        fix = (
            f"Correct it, name another column with {option('weight_column')}, or pass "
            f"{option('weight_column', False)}."
        )
    return _spelt_numbers(distinct, decimal, place, fix)[codes]


def _floats(column: Column) -> Floats:
    numbers = np.empty(len(column))

    def convert(start: int) -> None:
        part = slice(start, start + _ROWS_AT_ONCE)
        numbers[part] = np.asarray(pc.cast(column[part], pa.float64(), safe=False))

    with thread_pool() as pool:
        list(pool.map(convert, range(0, len(column), _ROWS_AT_ONCE)))
    return numbers


def _typed_numbers(column: Column, where: Callable[[int], str], what: str) -> Floats:
    if pa.types.is_dictionary(column.type):
        return to_numbers(column.cast(column.type.value_type), where, what)
    if pa.types.is_float32(column.type):
        column = column.cast(pa.string())  # 0.1, not 0.10000000149
    try:
        return _floats(column)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise MimError(
            f"{where(0)}: the {what} is of type {column.type}, not a number. Use another column."
        ) from None


def _decimal_mark(
    texts: Column, delimiter: str | None, place: Callable[[int], str], can_set_decimal: bool
) -> str:
    """The decimal mark that the distinct `texts` use. Raises an error if it is ambiguous."""

    def first(pattern: str, *, unless: str) -> int:
        found = pc.and_not(
            pc.match_substring_regex(texts, pattern), pc.match_substring_regex(texts, unless)
        )
        return pc.index(found, True).as_py()

    either = rf"^[^0-9.,]*{_THREE_DECIMALS}[^0-9.,eE]*$"
    # A mark is the decimal one if it comes last and once, and thousands could not explain it.
    for point, other in (".,", ",."):
        if first(rf"^[^{point}]*[{point}][0-9][^.,]*$", unless=either) >= 0:
            return point
        if first(rf"[0-9][{other}][0-9]{{3}}[{other}][0-9]", unless=rf"[{point}]") >= 0:
            return point
    if first(r"^[$\x{a3}\x{a5}] ?[0-9]+,[0-9]{3}$", unless="^$") >= 0:
        return "."  # no price in these currencies has a comma and three decimals
    comma, point_at = first(",", unless="^$"), first(r"[0-9]\.", unless="^$")
    if comma < 0 and (point_at < 0 or delimiter != ";"):
        return "."
    code = comma if comma >= 0 else point_at
    if not re.search(_THREE_DECIMALS, texts[code].as_py()):
        return "."  # no number at all, which the caller reports
    fix = "Write the numbers without thousands marks and with other than three decimals"
    marks = f"{option('decimal', ',')} or {option('decimal', '.')}"
    fix += f", or name the decimal mark with {marks}." if can_set_decimal else "."
    if delimiter == ";" and point_at < 0:
        progress.warn(f"{place(code)} was read with a decimal comma, which is a guess. {fix}")
        return ","
    raise MimError(
        f"{place(code)} is ambiguous: its mark could separate thousands or decimals. {fix}"
    )


def _spelt_numbers(texts: Column, point: str, place: Callable[[int], str], fix: str) -> Floats:
    plain = pc.match_substring_regex(texts, rf"^-?[0-9]+(?:[{point}][0-9]+)?$")
    numbers = _floats(pc.replace_substring(pc.if_else(plain, texts, "0"), ",", "."))
    rest = np.flatnonzero(~np.asarray(plain))
    for code, text in zip(rest.tolist(), texts.take(rest).to_pylist(), strict=True):
        number = parse(text, point)
        if number is None:
            mark = f" with the decimal mark {point!r}" if looks_numeric(text) else ""
            raise MimError(f"{place(code)} is not a number{mark}. {fix}")
        numbers[code] = number
    return numbers
