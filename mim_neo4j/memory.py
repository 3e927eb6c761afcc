"""How much memory there is, and how much more of it this process may take."""

from collections.abc import Iterator
from contextlib import suppress

import psutil

from mim_neo4j.cgroups import memory_limits

_SAFE_SHARE = 0.8


def total_memory() -> int:
    """The machine's memory in bytes, or the container's limit where that is lower."""
    return min([psutil.virtual_memory().total, *(most for most, _ in memory_limits())])


def free_memory(limit: int | None) -> int:
    """Bytes left before the machine or container runs short, or the process outgrows `limit`."""
    free = min(
        [psutil.virtual_memory().available, *(most - used for most, used in memory_limits())]
    )
    free = int(min([free, *_address_space_left()]) * _SAFE_SHARE)
    return free if limit is None else min(free, limit - psutil.Process().memory_info().rss)


def _address_space_left() -> Iterator[int]:
    """Under `ulimit -v`, which batch schedulers set."""
    with suppress(ImportError):  # Windows has no such limit
        import resource

        if (most := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield max(0, most - psutil.Process().memory_info().vms)
