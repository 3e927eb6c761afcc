"""Return freed memory to the system."""

import ctypes
import sys

import pyarrow as pa


def release_freed_memory() -> None:
    """Have Arrow's allocator and glibc's give back the memory that they hold for reuse.

    Neither can use what the other holds, and the large arrays of a selection come from neither.
    """
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
