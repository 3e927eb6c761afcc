"""Memory for kernels, laid out so that threads do not slow each other down."""

import threading
from typing import Any

import numpy as np

from mim_neo4j.arrays import UInt32s

BLOCK_WORDS = 1 << 17  # enough to be worth a call, and few enough to share out evenly

_APART = 128  # elements, which is at least a pair of cache lines
_SLAB_WORDS = 1 << 21


def unshared(size: int, dtype: Any) -> Any:
    """Zeros that share no cache line with another array. A shared line makes two writers wait."""
    return np.zeros(size + 2 * _APART, dtype)[_APART:-_APART]


def row_for_each(threads: int, size: int, dtype: Any) -> Any:
    """Zeros of shape (threads, size), whose rows share no cache line."""
    return np.zeros((threads, size + _APART), dtype)[:, :size]


class Slabs:
    """Keeps copies of runs of words side by side in large arrays. Threads may share it.

    The first write to a small page of memory costs as much as reading its words several times.
    numpy asks for huge pages for large arrays, which spares nearly all of that.
    """

    def __init__(self, slab_words: int = _SLAB_WORDS, block_words: int = BLOCK_WORDS) -> None:
        """Short runs are joined into `blocks` of up to `block_words`. No run is ever split."""
        self.blocks: list[UInt32s] = []  # a slab is freed with the last of its blocks
        self.words = 0
        self._slab_words, self._block_words, self._lock = slab_words, block_words, threading.Lock()
        self._slab, self._used = np.empty(0, np.uint32), 0

    def add(self, run: UInt32s) -> None:
        if not len(run):
            return
        with self._lock:
            if self._used + len(run) > len(self._slab):
                self._slab, self._used = np.empty(max(self._slab_words, len(run)), np.uint32), 0
            start, stop = self._used, self._used + len(run)
            joins = start and len(self.blocks[-1]) + len(run) <= self._block_words
            self.blocks.append(self._slab[start - (len(self.blocks.pop()) if joins else 0) : stop])
            place, self._used, self.words = self._slab[start:stop], stop, self.words + len(run)
        place[:] = run
