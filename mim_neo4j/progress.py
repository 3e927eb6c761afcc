"""How long work speaks to whoever is listening, without knowing who that is.

The library logs to the `mim_neo4j` logger and shows no bars. The command line installs its own
`Reporter` with `reporting`.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

Advance = Callable[[int], None]
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

WARNING = "Warning: "  # what a warning starts with among a result's notices

_log = logging.getLogger("mim_neo4j")


class Reporter:
    """Receives notices, warnings and progress."""

    def notice(self, text: str) -> None:
        # At this level Python shows it with no logging set up: a started server must not be news.
        _log.warning("%s", text)

    def warn(self, text: str) -> None:
        _log.warning("Warning: %s", text)

    def status(self, text: str) -> None:
        self.notice(text)

    @contextmanager
    def task(self, description: str, total: int | None) -> Iterator[Advance]:
        yield lambda steps: None


class _Relay(Reporter):
    """Passes everything on to another reporter, and keeps the notices and warnings."""

    def __init__(self, outer: Reporter, *, bars: bool = True, notices: bool = True) -> None:
        self._outer, self._bars, self._notices = outer, bars, notices
        self.kept: list[str] = []

    def notice(self, text: str) -> None:
        self.kept.append(text)
        if self._notices:
            self._outer.notice(text)

    def warn(self, text: str) -> None:
        self.kept.append(WARNING + text)
        if self._notices:
            self._outer.warn(text)

    def status(self, text: str) -> None:
        self._outer.status(text)

    @contextmanager
    def task(self, description: str, total: int | None) -> Iterator[Advance]:
        with (self._outer if self._bars else _DEFAULT).task(description, total) as advance:
            yield advance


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
    with reporting(_Relay(_reporter.get(), bars=False)):
        yield


@contextmanager
def collecting(*, show: bool = True) -> Iterator[list[str]]:
    """Yield a list that receives the block's notices and warnings."""
    relay = _Relay(_reporter.get(), notices=show)
    with reporting(relay):
        yield relay.kept


def keeping_notices(verb: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let `verb` ask `notices_so_far` what has been said since it was called."""

    @wraps(verb)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with collecting():
            return verb(*args, **kwargs)

    return call


def notices_so_far() -> list[str]:
    """The notices and warnings of the innermost verb that is keeping them."""
    reporter = _reporter.get()
    return list(reporter.kept) if isinstance(reporter, _Relay) else []


def status(text: str) -> None:
    """Say what the program is doing. This has no bearing on a result, and is not kept with it."""
    _reporter.get().status(text)


@contextmanager
def if_slow(text: str, seconds: float) -> Iterator[None]:
    """Say `text` as a status if the block is still running after some time."""
    timer = threading.Timer(seconds, _reporter.get().status, [text])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def notice(text: str) -> None:
    """Say something that the user should know about the data or the result."""
    _reporter.get().notice(text)


def warn(text: str) -> None:
    """Say that something is allowed, but probably not what the user meant."""
    _reporter.get().warn(text)


def task(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """A progress bar for the length of the block; call what it yields with each step's size."""
    return _reporter.get().task(description, total)
