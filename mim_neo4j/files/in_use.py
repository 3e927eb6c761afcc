"""Keep a command from overwriting a file that it also reads, or from writing one file twice."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from mim_neo4j.errors import MimError

_USES: ContextVar[dict[Path, str] | None] = ContextVar("uses", default=None)


@contextmanager
def protecting_files() -> Iterator[None]:
    """Track the files that the block reads and writes. Outside it, claims do nothing."""
    token = _USES.set({})
    try:
        yield
    finally:
        _USES.reset(token)


def claim_to_read(path: Path) -> None:
    _claim(path, "reads")


def claim_to_write(path: Path) -> None:
    _claim(path, "writes")


def _claim(path: Path, use: str) -> None:
    """Outputs are claimed first, so a clash shows before any long work."""
    uses = _USES.get()
    if uses is None:
        return
    earlier = uses.get(path.resolve())
    if earlier and "writes" in (earlier, use):
        clash = "two outputs" if earlier == use else "an input and an output"
        raise MimError(f"{path} is {clash} of this command. Give the output another name.")
    uses[path.resolve()] = use
