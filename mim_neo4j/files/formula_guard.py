"""Add and remove the apostrophe that keeps a spreadsheet from running a cell as a formula."""

import pyarrow.compute as pc

from mim_neo4j.arrays import Strings

_FORMULA = r"(?:[\t\r]|\s*[-=+@])"
_PLAIN_NUMBER = r"^-[0-9]+(?:\.[0-9]+)?$"


def guard(texts: Strings) -> Strings:
    """Put an apostrophe before formulas, and before whatever looks like a guarded one."""
    return pc.if_else(
        _matching(texts, f"^'*{_FORMULA}"), pc.utf8_replace_slice(texts, 0, 0, "'"), texts
    )


def unguard(texts: Strings) -> Strings:
    """Undo `guard`, unless a formula without an apostrophe shows that it was never applied."""
    if not pc.any(pc.starts_with(texts, "'")).as_py():
        return texts
    if pc.any(_matching(texts, f"^{_FORMULA}")).as_py():
        return texts
    inner = pc.utf8_slice_codeunits(texts, 1)
    guarded = pc.and_(pc.starts_with(texts, "'"), _matching(inner, f"^'*{_FORMULA}"))
    return pc.if_else(guarded, inner, texts)


def _matching(texts: Strings, pattern: str) -> Strings:
    return pc.and_not(
        pc.match_substring_regex(texts, pattern), pc.match_substring_regex(texts, _PLAIN_NUMBER)
    )
