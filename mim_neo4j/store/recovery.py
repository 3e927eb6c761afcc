"""Deal with the writes of other commands: wait for the living, and finish those of the dead."""

import json
import time
from collections.abc import Collection
from contextlib import ExitStack

from neo4j.exceptions import Neo4jError

from mim_neo4j import last_words, progress
from mim_neo4j.errors import MimError
from mim_neo4j.store import projection
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.journal import OWN_GRAPHS, UnfinishedWriteError, finish_leftovers, half_done
from mim_neo4j.store.locks import busy_keys, is_free, locked, saying_why
from mim_neo4j.store.names import FORMAT_VERSION, OWN_GRAPH_VERSION

_POLL_SECONDS = 0.1


def settle(db: Database, keys: Collection[str] | None = None, *, strict: bool = True) -> None:
    """Clean up after killed commands, and return once `keys` (None: all) are whole.

    A change that cannot be finished is an error only if its key is named, and `strict`.
    """
    projection.drop_abandoned(db)
    with ExitStack() as waits:
        awaited: set[str] = set()
        while busy := {
            entry["key"] for entry in _open_work(db) if not _settled(db, entry, keys, strict)
        }:
            for key in busy - awaited:
                waits.enter_context(saying_why(key))
            awaited |= busy
            time.sleep(_POLL_SECONDS)


def warn_of_unfinished(db: Database) -> None:
    """For a command that reads the user's own graph, and must not change it."""
    query = "MATCH (job:MimPending {key: $key}) RETURN count(job.decided)"
    if db.value(query, key=OWN_GRAPHS) and OWN_GRAPHS not in (busy_keys(db) or ()):
        progress.warn(half_done(OWN_GRAPHS, None))


def recover(db: Database, name: str | None, *, abandon: bool) -> int:
    """Finish or abandon the unfinished writes to `name` (None: all). Returns how many."""
    keys = {entry["key"] for entry in _open_work(db)}
    if name is not None:
        about = "MATCH (job:MimPending {key: $key}) RETURN collect(job.details)"
        own = {json.loads(text).get("about") for text in db.value(about, key=OWN_GRAPHS)}
        keys &= {name, OWN_GRAPHS} if name in own else {name}
    done, failures = 0, []
    for key in sorted(keys):
        try:
            with locked(db, key):
                done += finish_leftovers(db, key, abandon=abandon)
        except UnfinishedWriteError as error:
            failures.append(str(error))
    if failures:
        raise UnfinishedWriteError("\n".join(failures))
    return done


def _open_work(db: Database) -> list[Row]:
    return db.read(
        "MATCH (n:MimPending|MimLock) RETURN n.key AS key, count(n.changing) > 0 AS changing, "
        "count(n.decided) > 0 AS decided, max(n.refused) AS refused, "
        "max(n.format_version) AS version"
    )


def _settled(db: Database, entry: Row, keys: Collection[str] | None, strict: bool) -> bool:
    key = entry["key"]
    needed = entry["changing"] and (keys is None or key in keys)
    strict = strict and needed and keys is not None
    busy = busy_keys(db)
    if busy is not None and key in busy:
        return not needed
    if entry["refused"] and not strict:
        if needed:
            progress.warn(half_done(key, entry["refused"]))
        return True
    known = entry["version"] in (None, FORMAT_VERSION, OWN_GRAPH_VERSION)
    if needed or (known and is_free(db, key)):
        before = last_words.state()
        try:
            with locked(db, key):
                finish_leftovers(db, key)
        except (Neo4jError, MimError) as error:
            # Someone who may only read can do without the tidying, but not without the change.
            if needed and isinstance(error, MimError) and (strict or not known):
                raise
            if needed and entry["decided"]:
                text = (
                    half_done(key, error.message) if isinstance(error, Neo4jError) else str(error)
                )
                if strict:
                    raise UnfinishedWriteError(text) from error
                progress.warn(text)
        last_words.set_state(before)
    return True
