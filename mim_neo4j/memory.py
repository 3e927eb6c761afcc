"""How much memory there is, and how much more of it this process may take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_SAFE_SHARE = 0.8
# A container's limit and use, under cgroups version 2 and version 1.
_CGROUP_FILES = (
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    (
        "/sys/fs/cgroup/memory/memory.limit_in_bytes",
        "/sys/fs/cgroup/memory/memory.stat",
        "total_rss",
    ),
)


def total_memory() -> int:
    """The machine's memory in bytes, or the container's limit where that is lower."""
    return min([psutil.virtual_memory().total, *(most for most, _ in _containers())])


def free_memory(limit: int | None) -> int:
    """Bytes left before the machine or container runs short, or the process outgrows `limit`."""
    free = min([psutil.virtual_memory().available, *(most - used for most, used in _containers())])
    free = int(min([free, *_address_space_left()]) * _SAFE_SHARE)
    return free if limit is None else min(free, limit - psutil.Process().memory_info().rss)


def _address_space_left() -> Iterator[int]:
    """Under `ulimit -v`, which batch schedulers set."""
    with suppress(ImportError):  # Windows has no such limit
        import resource

        if (most := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield max(0, most - psutil.Process().memory_info().vms)


def _containers() -> Iterator[tuple[int, int]]:
    """The limit and the use, in bytes, of each cgroup that has a limit."""
    for limit_file, stat_file, used in _CGROUP_FILES:
        with suppress(OSError, ValueError, KeyError):  # no such file, or no limit in it
            most = int(Path(limit_file).read_text())
            stats = dict(line.split() for line in Path(stat_file).read_text().splitlines())
            yield most, int(stats[used])
