"""Share a range of work among threads, in pieces short enough for progress bars and Ctrl-C."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from time import perf_counter

from mim_neo4j.cgroups import cpu_limits
from mim_neo4j.progress import Advance

_PIECE_SECONDS = 0.03
_MOST_THREADS = 1024


def available_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return min([len(os.sched_getaffinity(0)), *cpu_limits()])
    return os.cpu_count() or 1


@cache
def _executor(process: int) -> ThreadPoolExecutor:
    # One for each process id: a forked child inherits the executor, but not its threads.
    return ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="mim-neo4j")


def run_in_threads(
    work: Callable[[int, int, int], int | None],
    first: int,
    last: int,
    threads: int,
    *,
    piece: int = 1,
    advance: Advance | None = None,
) -> None:
    """Cover `first` to `last` with calls of `work(thread, start, stop)`.

    `work` may stop early and return where it got to. Pieces start at size `piece` and follow the
    clock, so what `work` computes must not depend on how the range is cut.
    """
    threads = max(1, min(threads, (last - first) // piece))
    lock, failed = threading.Lock(), threading.Event()
    position = first

    def run(thread: int) -> None:
        nonlocal position
        size = piece
        while position < last and not failed.is_set():
            with lock:
                start = position
                fair = (last - start) // (2 * threads) if threads > 1 else size
                stop = position = min(last, start + max(piece, min(size, fair)))
            began, at = perf_counter(), start
            while at < stop and not failed.is_set():
                reached = work(thread, at, stop)
                at = stop if reached is None else reached
            size = int((stop - start) * min(8, _PIECE_SECONDS / (perf_counter() - began + 1e-9)))
            if advance:
                advance(stop - start)

    _run_on_each(run, threads, failed)


def for_each(work: Callable[[int, int], object], count: int, threads: int) -> None:
    """Call `work(thread, index)` for each index below `count`, beginning with the lowest."""
    indices, failed = iter(range(count)), threading.Event()
    lock = threading.Lock()

    def run(thread: int) -> None:
        while not failed.is_set():
            with lock:
                index = next(indices, None)
            if index is None:
                return
            work(thread, index)

    _run_on_each(run, min(threads, count), failed)


def _run_on_each(run: Callable[[int], None], threads: int, failed: threading.Event) -> None:
    """Each `run(thread)` must take work from a common stock until none is left, or one `failed`."""

    def guarded(thread: int) -> None:
        try:
            run(thread)
        except BaseException:
            failed.set()
            raise

    executor = _executor(os.getpid())
    others = [executor.submit(copy_context().run, guarded, thread) for thread in range(1, threads)]
    try:
        run(0)
        for other in others:
            if not other.cancel():  # one that has not yet begun would find nothing to do
                other.result()
    except BaseException:
        failed.set()
        raise
