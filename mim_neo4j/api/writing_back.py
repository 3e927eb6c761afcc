"""When a result is written to Neo4j, and what a caller still gets if that fails."""

from collections.abc import Iterator
from contextlib import contextmanager

from mim_neo4j import progress
from mim_neo4j.api.sources import Opened
from mim_neo4j.errors import MimError
from mim_neo4j.spelling import command, either, option


def will_write(found: Opened, write: bool | None, prefix: str, verb: str, rows: str) -> bool:
    """Whether to write. If that could not be done, say so before the work."""
    if found.graph is None:
        if write:
            raise MimError(
                f"{option('write', True)} needs a source in Neo4j. Store this one with "
                f"{command('import_multiplex')} and {verb} by its name, or save the {rows} with "
                f"{either(python='`to_pandas()`', command_line='--output')}."
            )
        return False
    if write is False or (write is None and found.graph.own):
        if write is None and prefix != "mim_":
            progress.warn(
                f"{option('write_prefix')} has no effect on your own graph without "
                f"{option('write', True)}."
            )
        return False
    from mim_neo4j.store.writeback import check_prefix

    check_prefix(prefix)
    return True


@contextmanager
def keeping(result: object, found: Opened) -> Iterator[None]:
    """If the write in the block fails or is interrupted, the exception gets `result`."""
    from mim_neo4j.store.failures import explained

    try:
        with explained("Neo4j", found.db.name if found.db else None, None):
            yield
    except (MimError, KeyboardInterrupt) as error:
        error.result = result  # type: ignore[union-attr]
        raise
