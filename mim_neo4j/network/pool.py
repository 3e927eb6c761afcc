"""Threads for numpy and Arrow calls, which release the GIL, while reading and cleaning."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

import pyarrow as pa

_MOST_THREADS = 4  # more would mostly wait for memory, and each holds copies of its data


@contextmanager
def thread_pool() -> Iterator[Executor]:
    """Work that has not begun when the block ends is dropped."""
    pool = ThreadPoolExecutor(min(_MOST_THREADS, pa.cpu_count()))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
