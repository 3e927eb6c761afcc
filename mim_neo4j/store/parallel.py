"""Run queries in a few parallel sessions, each in its own thread.

A query uses only one of the server's cores, and spends time waiting for the client and the disk.
"""

import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import TypeVar

from mim_neo4j.progress import Advance

_T = TypeVar("_T")
SESSIONS = 4
_current: ContextVar[int] = ContextVar("session", default=0)


class _AbandonedError(Exception):
    """Stops a task at its next progress step, after another task has failed."""


def current_session() -> int:
    """The number of this thread's session. It is 0 outside `in_parallel`."""
    return _current.get()


def in_parallel(works: Sequence[Callable[[Advance], _T]], advance: Advance) -> list[_T]:
    """Run `works`, at most SESSIONS at a time, and return their results in order.

    Each is called with a function that reports its progress to `advance`. The first failure stops
    the others and is raised.
    """
    if len(works) < 2:
        return [work(advance) for work in works]
    waiting = list(enumerate(works))[::-1]
    results: dict[int, _T] = {}
    failures: list[BaseException] = []
    turn = threading.Lock()

    def step(steps: int) -> None:
        with turn:
            if failures:
                raise _AbandonedError
            advance(steps)

    def run_session(number: int) -> None:
        _current.set(number)
        try:
            while True:
                with turn:
                    if failures or not waiting:
                        return
                    index, work = waiting.pop()
                results[index] = work(step)
        except BaseException as error:
            failures.append(error)

    # Daemons, unlike an executor's threads, do not make Ctrl-C wait for a long query.
    threads = [
        threading.Thread(target=run_session, args=(i,), daemon=True)
        for i in range(min(SESSIONS, len(works)))
    ]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    except KeyboardInterrupt as interrupt:
        failures.append(interrupt)
        raise
    if failures:
        raise failures[0]
    return [results[index] for index in range(len(works))]
