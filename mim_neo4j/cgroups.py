"""The limits that Linux's control groups put on this process, as Docker, Slurm and systemd set."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# A memory limit, and the entry of memory.stat that counts against it, in version 2 and version 1.
_MEMORY = (("memory.max", "anon"), ("memory.high", "anon"), ("memory.limit_in_bytes", "total_rss"))
_CPU = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def memory_limits(root: Path = Path("/")) -> Iterator[tuple[int, int]]:
    """The limit and the use, in bytes, of each group that has a limit."""
    for folder in _folders(root, "memory"):
        for limit, used in _MEMORY:
            with suppress(OSError, ValueError, KeyError):  # no such file, or no limit in it
                most = int((folder / limit).read_text())
                lines = (folder / "memory.stat").read_text().splitlines()
                yield most, int(dict(map(str.split, lines))[used])


def cpu_limits(root: Path = Path("/")) -> Iterator[int]:
    """The cores, rounded up, that each group with a quota allows."""
    for folder in _folders(root, "cpu"):
        for files in _CPU:
            with suppress(OSError, ValueError):
                words = " ".join((folder / name).read_text() for name in files).split()
                quota, period = map(int, words)
                if quota > 0:
                    yield math.ceil(quota / period)


def _folders(root: Path, controller: str) -> Iterator[Path]:
    """Those of our own group and of all above it. A container sees its own group at the top."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            own = PurePosixPath(path.lstrip("/"))
            yield from (mount / group for group in (own, *own.parents))
