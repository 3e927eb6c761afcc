"""Return freed memory to the system."""

import ctypes
import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

import pyarrow as pa

_Step = TypeVar("_Step")

_MOST_RELEASES = 5  # in one loop; after each, working memory must be mapped again


def releasing_memory(steps: Iterable[_Step], count: int) -> Iterator[_Step]:
    """Yield the `count` steps of a loop, and release freed memory at even intervals."""
    for done, step in enumerate(steps, 1):
        yield step
        if done % (count // _MOST_RELEASES + 1) == 0:
            release_freed_memory()


def release_freed_memory() -> None:
    """Have Arrow's allocator and glibc's give back the memory that they hold for reuse.

    Neither can use what the other holds, and the large arrays of a selection come from neither.
    """
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
