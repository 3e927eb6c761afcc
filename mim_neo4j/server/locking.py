"""A file lock, so that only one command at a time changes a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mim_neo4j.progress import status


@contextmanager
def exclusive(folder: Path, doing: str) -> Iterator[None]:
    """Hold the folder's lock, which the system frees even if this process is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / "command.lock")
    try:
        lock.acquire(timeout=1)
    except Timeout:
        status(f"Waiting for another command that is {doing}.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
