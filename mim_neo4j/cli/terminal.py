"""Output for people: results on stdout, notices and progress on stderr, users' text as text."""

import json
import math
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mim_neo4j.progress import Advance, Reporter

if TYPE_CHECKING:
    from rich.progress import Progress

_BIDI_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")

_quiet = False


def printable(text: str, *, keep: str = "") -> str:
    """`text` with the characters that would steer a terminal spelled out, except `keep`."""
    if text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode()
        if char not in keep
        and (unicodedata.category(char) in ("Cc", "Cs") or char in _BIDI_CONTROLS)
        else char
        for char in text
    )


def show(text: str = "") -> None:
    """Print a result."""
    print(printable(text, keep="\n"))


def tell(text: str) -> None:
    """Print an error or a warning."""
    print(printable(text, keep="\n"), file=sys.stderr)


def hint(text: str) -> None:
    """Print a notice or a suggestion, unless the user asked for quiet."""
    if not _quiet:
        tell(text)


def set_quiet(quiet: bool) -> None:
    global _quiet
    _quiet = quiet


def is_quiet() -> bool:
    return _quiet


def show_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, numbers to the right. No cell is ever cut or wrapped."""
    from rich.cells import cell_len

    values = list(rows)
    decimals = [_decimals([row[i] for row in values]) for i in range(len(header))]
    cells = [
        [printable(name) for name in header],
        *(list(map(_cell, row, decimals)) for row in values),
    ]
    widths = [max(cell_len(row[i]) for row in cells) for i in range(len(header))]
    right = [any(_is_number(row[i]) for row in values) for i in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (g + c if r else c + g for c, g, r in zip(row, gaps, right, strict=True))
        print("  ".join(padded).rstrip())


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _decimals(column: list[object]) -> int:
    """One number of decimals for a column, so that its points line up."""
    numbers = [
        abs(value) for value in column if isinstance(value, float) and 0 < abs(value) < math.inf
    ]
    most = max(1, 3 - math.floor(math.log10(max(numbers, default=1))))
    return next((n for n in range(most) if all(round(x, n) == x for x in numbers)), most)


def _cell(value: object, decimals: int) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:,.{decimals}f}"
    return f"{value:,}" if _is_number(value) else printable(str(value))


class TerminalReporter(Reporter):
    """Prints notices, and draws progress bars when stderr is a terminal."""

    def __init__(self) -> None:
        self._bars: Progress | None = None

    def notice(self, text: str) -> None:
        hint(text)

    def status(self, text: str) -> None:
        hint(text)

    def alert(self, text: str) -> None:
        tell(text)

    def warn(self, text: str) -> None:
        tell(f"Warning: {text}")

    @contextmanager
    def task(self, description: str, total: int | None) -> Iterator[Advance]:
        if _quiet or not sys.stderr.isatty():
            yield lambda steps: None
            return
        with self._live_bars() as bars:
            bar = bars.add_task(printable(description), total=total)
            try:
                yield lambda steps: bars.advance(bar, steps)
            finally:
                bars.remove_task(bar)

    @contextmanager
    def _live_bars(self) -> Iterator["Progress"]:
        if self._bars is not None:
            yield self._bars
            return
        from rich import progress
        from rich.console import Console

        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True, markup=False, emoji=False, highlight=False),
            transient=True,
            redirect_stdout=False,
        )
        try:
            with self._bars:
                yield self._bars
        finally:
            self._bars = None
