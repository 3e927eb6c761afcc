"""Callbacks for progress and notices, so that long work need not know who shows them.

The library logs to the `mim_neo4j` logger and draws no progress bars. Warnings and alerts are
logged at WARNING, which Python prints by default, and all else at INFO, which it does not. The
command line installs its own `Reporter` with `reporting`.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

Advance = Callable[[int], None]  # moves a progress bar on by a number of steps
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

WARNING = "Warning: "  # what a warning starts with among a result's notices

_log = logging.getLogger("mim_neo4j")


class Reporter:
    """Receives messages and progress. The functions of the same names below say what each is."""

    def notice(self, text: str) -> None:
        _log.info("%s", text)

    def warn(self, text: str) -> None:
        _log.warning("Warning: %s", text)

    def status(self, text: str) -> None:
        _log.info("%s", text)

    def alert(self, text: str) -> None:
        _log.warning("%s", text)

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

    def alert(self, text: str) -> None:
        self._outer.alert(text)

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


def keeping_notices(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let `function` get the notices given since it was called from `notices_so_far`."""

    @wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with collecting():
            return function(*args, **kwargs)

    return call


def notices_so_far() -> list[str]:
    """The notices and warnings of the innermost call that is keeping them."""
    reporter = _reporter.get()
    return list(reporter.kept) if isinstance(reporter, _Relay) else []


def notice(text: str) -> None:
    """Say what was assumed of the data, or left out. It is kept with the result."""
    _reporter.get().notice(text)


def warn(text: str) -> None:
    """Say that something is allowed, but probably not meant. It is kept with the result."""
    _reporter.get().warn(text)


def status(text: str) -> None:
    """Say what the program is doing. It has no bearing on the result, and is not kept."""
    _reporter.get().status(text)


def alert(text: str) -> None:
    """Like `status`, for what even a quiet run must say, such as that a server was left running."""
    _reporter.get().alert(text)


@contextmanager
def if_slow(text: str, seconds: float) -> Iterator[None]:
    """Give `text` as an alert if the block is still running after `seconds`."""
    timer = threading.Timer(seconds, _reporter.get().alert, [text])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def task(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Show a progress bar during the block. Call what it yields with the size of each step."""
    return _reporter.get().task(description, total)
