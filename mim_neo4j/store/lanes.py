"""Keep a few queries in flight: each takes one server core, and also waits for us and the disk."""

import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import TypeVar

from mim_neo4j.progress import Advance

_T = TypeVar("_T")
LANES = 4
_current: ContextVar[int] = ContextVar("lane", default=0)


class _AbandonedError(Exception):
    """Ends a lane's work at its next step, once its result is no longer wanted."""


def current_lane() -> int:
    return _current.get()


def side_by_side(works: Sequence[Callable[[Advance], _T]], advance: Advance) -> list[_T]:
    """The results of `works`, in order. Each reports its steps to the function that it is given."""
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

    def lane(number: int) -> None:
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
        threading.Thread(target=lane, args=(i,), daemon=True) for i in range(min(LANES, len(works)))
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
