"""Keep a worker thread off the core of the thread that it works beside.

Linux tends to wake a thread on the core of its waker, and on some virtual machines leaves it there
for seconds while another core idles. Most of our parallel work is over sooner than that.
"""

import ctypes
import os
from contextlib import suppress

_get_core = getattr(ctypes.PyDLL(None), "sched_getcpu", None) if os.name == "posix" else None


def current_core() -> int | None:
    """None on a system that cannot say."""
    return _get_core() if _get_core else None


def keep_off(core: int | None) -> None:
    """Let the calling thread use any of the process's cores but `core`, if there are others."""
    if core is not None and hasattr(os, "sched_setaffinity"):
        with suppress(OSError):
            allowed = os.sched_getaffinity(os.getpid())
            os.sched_setaffinity(0, allowed - {core} or allowed)
