"""Read the next file while this one is being read, with the same outcome as one after another."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any

from mim_neo4j import progress

_AT_ONCE = 2  # each file uses several threads for part of the time, and holds its text in memory


def read_in_order(jobs: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    """Each job's result. Notices and the first error come in the order of the jobs."""

    def run(job: Callable[[], Any]) -> tuple[list[str], Any, Exception | None]:
        with progress.collecting(show=False) as said, progress.without_bars():
            try:
                return said, job(), None
            except Exception as error:
                return said, None, error

    pool = ThreadPoolExecutor(_AT_ONCE)
    try:
        with progress.task("Reading layers", len(jobs)) as advance:
            for future in [pool.submit(copy_context().run, run, job) for job in jobs]:
                said, result, error = future.result()
                for text in said:
                    tell = progress.warn if text.startswith(progress.WARNING) else progress.notice
                    tell(text.removeprefix(progress.WARNING))
                if error:
                    raise error
                advance(1)
                yield result
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # so that Ctrl-C answers at once
