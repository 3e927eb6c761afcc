"""How long work speaks to whoever is listening, without knowing who that is.

The library logs to the `mim_neo4j` logger and shows no bars. The command line installs its own
`Reporter` with `reporting`.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int], None]

_log = logging.getLogger("mim_neo4j")


class Reporter:
    """Receives notices, warnings and progress."""

    def notice(self, text: str) -> None:
        # At this level Python shows it with no logging set up: a started server must not be news.
        _log.warning("%s", text)

    def warn(self, text: str) -> None:
        _log.warning("Warning: %s", text)

    @contextmanager
    def task(self, description: str, total: int | None) -> Iterator[Advance]:
        yield lambda steps: None


_DEFAULT = Reporter()
_reporter: ContextVar[Reporter] = ContextVar("reporter", default=_DEFAULT)


@contextmanager
def reporting(reporter: Reporter) -> Iterator[None]:
    """Send this thread's notices and progress to `reporter` for the length of the block."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)


@contextmanager
def without_bars() -> Iterator[None]:
    """Hide this thread's progress, for work that is one step of a larger task."""
    outer, inner = _reporter.get(), Reporter()
    inner.notice, inner.warn = outer.notice, outer.warn  # type: ignore[method-assign]
    with reporting(inner):
        yield


def notice(text: str) -> None:
    """Say something that the user should know."""
    _reporter.get().notice(text)


def warn(text: str) -> None:
    """Say that something is allowed, but probably not what the user meant."""
    _reporter.get().warn(text)


def task(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """A progress bar for the length of the block; call what it yields with each step's size."""
    return _reporter.get().task(description, total)
