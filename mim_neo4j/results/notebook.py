"""Results as a notebook shows them. Users' text is escaped, and long lists are cut short."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from mim_neo4j.progress import WARNING

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _MOST_COLUMNS, _MOST_NOTICES = 30, 12, 20


def as_html(
    title: str,
    sentences: Sequence[str],
    tables: Sequence["pd.DataFrame"],
    notices: Sequence[str] = (),
) -> str:
    """Warnings come before the tables. Other notices are folded away below them."""
    warnings = [text for text in notices if text.startswith(WARNING)]
    others = [text for text in notices if not text.startswith(WARNING)]
    parts = [f"<p><b>{escape(title)}</b><br>{'<br>'.join(map(escape, sentences))}</p>"]
    parts += [_list(warnings)] if warnings else []
    parts += [
        table.astype(object)
        .where(table.notna(), "")
        .map(lambda cell: f"{cell:,.6g}" if isinstance(cell, float) else cell)
        .to_html(index=False, border=0, max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS)
        for table in tables
        if len(table)
    ]
    if others:
        parts.append(f"<details><summary>What was assumed</summary>{_list(others)}</details>")
    # These classes keep MathJax from reading a pair of dollar signs in an id as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _list(texts: Sequence[str]) -> str:
    shown = list(texts[:_MOST_NOTICES])
    if rest := len(texts) - len(shown):
        shown.append(f"There are {rest:,} more in `notices`.")
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in shown)}</ul>"
