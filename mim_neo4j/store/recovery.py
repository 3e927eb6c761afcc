"""Deal with other commands' writes: wait for running ones, and finish interrupted ones."""

import json
import time
from collections.abc import Collection
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from neo4j.exceptions import Neo4jError

from mim_neo4j import interruptions, progress
from mim_neo4j.errors import MimError
from mim_neo4j.store import projection
from mim_neo4j.store.database import Database
from mim_neo4j.store.journal import (
    OWN_GRAPHS,
    UnfinishedWriteError,
    finish_leftovers,
    unfinished_message,
)
from mim_neo4j.store.locks import announcing_wait, busy_keys, is_free, locked
from mim_neo4j.store.names import FORMAT_VERSION, OWN_GRAPH_VERSION

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class _OpenWrite:
    """What the MimLock and MimPending nodes of one lock key say about a write."""

    key: str
    changing: bool  # readers may see the data half changed
    decided: bool  # the change is committed, so it must be finished or abandoned
    refused: str | None  # Neo4j's message, if it refused the committed change
    version: object  # the format version; None if there is only a lock

    @property
    def has_known_format(self) -> bool:
        return self.version in (None, FORMAT_VERSION, OWN_GRAPH_VERSION)


def settle(db: Database, keys: Collection[str] | None = None, *, strict: bool = True) -> set[str]:
    """Return once no write has left the data under `keys` (None: all keys) half changed.

    It waits for the commands that are still running, and finishes the writes of those that were
    killed. A write that cannot be finished is an error if `keys` is given and `strict` is true, and
    otherwise a warning. Returns all keys, asked for or not, that had an open write at the end.
    """
    projection.drop_abandoned(db)
    finish = _finish_or_raise if strict and keys is not None else _finish_or_warn
    with ExitStack() as announcements:
        announced: set[str] = set()
        while True:
            writes, awaited = _open_writes(db), set()
            for write in writes:
                in_the_way = write.changing and (keys is None or write.key in keys)
                if write.key in (busy_keys(db) or ()):
                    if in_the_way:
                        awaited.add(write.key)
                elif in_the_way:
                    finish(db, write)
                else:
                    _tidy_up(db, write)
            if not awaited:
                return {write.key for write in writes}
            for key in awaited - announced:
                announcements.enter_context(announcing_wait(key))
            announced |= awaited
            time.sleep(_POLL_SECONDS)


def warn_of_unfinished(db: Database) -> None:
    """Warn of a half-done write to the user's own graph, for commands that must only read it."""
    query = "MATCH (job:MimPending {key: $key}) RETURN count(job.decided)"
    if db.value(query, key=OWN_GRAPHS) and OWN_GRAPHS not in (busy_keys(db) or ()):
        progress.warn(unfinished_message(OWN_GRAPHS, None))


def recover(db: Database, name: str | None, *, abandon: bool) -> int:
    """Finish or abandon the unfinished writes to `name` (None: all). Returns how many."""
    keys = {write.key for write in _open_writes(db)}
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


def _open_writes(db: Database) -> list[_OpenWrite]:
    rows = db.read(
        "MATCH (n:MimPending|MimLock) RETURN n.key AS key, count(n.changing) > 0 AS changing, "
        "count(n.decided) > 0 AS decided, max(n.refused) AS refused, "
        "max(n.format_version) AS version"
    )
    return [_OpenWrite(**row) for row in rows]


def _tidy_up(db: Database, write: _OpenWrite) -> None:
    """Clean up after a write that is not in the caller's way, if that works without waiting."""
    if not write.refused and write.has_known_format and is_free(db, write.key):
        with suppress(Neo4jError, MimError):
            _finish(db, write.key)


def _finish_or_raise(db: Database, write: _OpenWrite) -> None:
    try:
        _finish(db, write.key)
    except Neo4jError as error:
        # A read-only login cannot clean up. That matters only if the change was committed.
        if write.decided:
            raise UnfinishedWriteError(unfinished_message(write.key, error.message)) from error


def _finish_or_warn(db: Database, write: _OpenWrite) -> None:
    if write.refused:
        progress.warn(unfinished_message(write.key, write.refused))
        return
    try:
        _finish(db, write.key)
    except Neo4jError as error:
        if write.decided:
            progress.warn(unfinished_message(write.key, error.message))
    except MimError as error:
        if not write.has_known_format:
            raise
        if write.decided:
            progress.warn(str(error))


def _finish(db: Database, key: str) -> None:
    """Finish another command's writes, and then restore this command's own Ctrl-C message."""
    before = interruptions.state()
    try:
        with locked(db, key):
            finish_leftovers(db, key)
    except (Neo4jError, MimError):  # not `finally`: after Ctrl-C the message must describe them
        interruptions.set_state(before)
        raise
    interruptions.set_state(before)
