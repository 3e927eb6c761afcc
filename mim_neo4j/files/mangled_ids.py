"""Warn about ids that another program has probably mangled. The ids are never changed."""

import unicodedata
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Strings
from mim_neo4j.files.tables.ids import positions_in, strings
from mim_neo4j.files.tables.rows import SPREADSHEET_ERRORS
from mim_neo4j.network.pool import thread_pool
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.spelling import option

_AT_ONCE = 1 << 17
_ROUNDED = r"^[0-9][.,][0-9]+E\+[0-9]{2}$"
_ADDRESSES = r"\w@[\w.-]+>?\s*[;,].*\w@\w"
_MISSING = r"^(?:NA|N/A|n/a|<NA>|NULL|null|NaN|nan|None|none|\\N|[-.?]|[Uu]nknown|\[deleted\])$"
_WELL_CONNECTED = 3
# Spaces at an end, a row commented out, whole numbers written as floats, all but plain ASCII, and
# email addresses with capitals.
_SUSPECT = r"^[ #]| $|^[0-9]+\.0+$|[^ -~]|[A-Z].*@|.@.*[A-Z]"


def warn_of_mangled_ids(layers: Sequence[RawLayer]) -> None:
    with thread_pool() as pool:
        parts = (
            layer.ids[start : start + _AT_ONCE]
            for layer in layers
            for start in range(0, len(layer.ids) + 1, _AT_ONCE)
        )
        odd = pa.concat_arrays(list(pool.map(_suspicious_ids, parts)))
    if several := _matching(odd, _ADDRESSES):
        progress.warn(
            f"The id {several[0][:200]!r} holds several addresses, but is read as one account "
            f"({len(several):,} such in all). Pass {option('id_separator')} with the character "
            "between them."
        )
    if rounded := _matching(odd, _ROUNDED):
        progress.warn(
            f"The id {rounded[0]!r} looks like a long number that a spreadsheet has rounded, which "
            "makes different users one. If so, export the ids again as text."
        )
    suspects = _matching(odd, _SUSPECT)
    if failed := [id_ for id_ in suspects if id_ in SPREADSHEET_ERRORS]:
        progress.warn(
            f"The id {failed[0]!r} is what a spreadsheet shows for a failed formula, and every "
            "row that has it is read as the same account. Correct or delete those rows."
        )
    for layer in layers:
        _warn_of_missing_values(layer, sorted(set(_matching(odd, _MISSING))))
    changed = {id_: plain for id_ in suspects if (plain := _plain(id_)) != id_}
    if not changed:
        return
    ids = pa.concat_arrays([layer.ids for layer in layers])
    clashes = positions_in(strings(list(changed.values())), ids) >= 0
    if clashes.any():
        id_ = list(changed)[clashes.argmax()]
        progress.warn(
            f"The ids {id_!a} and {changed[id_]!a} look alike but are different accounts "
            f"({clashes.sum():,} such in all). If they are one, spell them the same."
        )


def _warn_of_missing_values(layer: RawLayer, marks: list[str]) -> None:
    for mark in marks if layer.unsure_of_missing else ():
        if (account := pc.index(layer.ids, mark).as_py()) >= 0:
            edges = int((layer.source == account).sum() + (layer.target == account).sum())
            if edges >= _WELL_CONNECTED:
                progress.warn(
                    f"{mark!r} is a user with {edges:,} edges in layer {layer.name!r}. If it "
                    f"stands for a missing value, pass {option('missing', mark)}; "
                    f"{option('missing', False)} silences this."
                )


def _suspicious_ids(ids: Strings) -> Strings:
    """The ids that match any of the patterns. One pass leaves few ids for the separate tests."""
    ids = ids.filter(pc.invert(pc.ascii_is_decimal(ids)))  # no pattern matches digits alone
    return ids.filter(
        pc.match_substring_regex(ids, f"{_ROUNDED}|{_ADDRESSES}|{_SUSPECT}|{_MISSING}")
    )


def _matching(ids: Strings, pattern: str) -> list[str]:
    return ids.filter(pc.match_substring_regex(ids, pattern)).to_pylist()


def _plain(id_: str) -> str:
    """`id_` without the differences that a person would overlook."""
    whole, point, decimals = id_.partition(".")
    if point and whole.isdecimal() and decimals and not decimals.strip("0"):
        return whole
    if "@" in id_[1:]:
        id_ = id_.lower()
    return unicodedata.normalize("NFKC", id_).replace("\u2019", "'").strip().removeprefix("#")
