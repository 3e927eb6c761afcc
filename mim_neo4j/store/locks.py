"""Allow one writer at a time for each key: a stored multiplex's name, or `journal.OWN_GRAPHS`.

The lock is Neo4j's own write lock on nodes, held by an open transaction. So it ends with its
holder's connection, and there is no lease that could expire. It needs no uniqueness constraint,
which we may not add to a user's graph. Instead, each contender commits a MimLock node as its ticket
and then locks every ticket of the key. Of any two contenders, the later one sees the other's
ticket, and waits for it.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

from neo4j.exceptions import DriverError, Neo4jError

from mim_neo4j import progress
from mim_neo4j.store.database import Database
from mim_neo4j.store.names import fresh_token

_TAG = "mim_neo4j_lock"
_QUIET_SECONDS, _PROBE_SECONDS = 2.0, 0.5


def busy_keys(db: Database) -> set[str] | None:
    """The keys that a running command holds or waits for; None if the server does not say."""
    return db.live_tags(_TAG)


@contextmanager
def locked(db: Database, key: str) -> Iterator[None]:
    """Wait for the lock, and hold it for the length of the block."""
    holding = None
    with announcing_wait(key, 0 if key in (busy_keys(db) or ()) else _QUIET_SECONDS):
        while holding is None:
            holding = _try_to_lock(db, key)
    try:
        yield
    finally:
        # A release that fails has lost its connection, and the lock with it.
        with suppress(DriverError, Neo4jError):
            holding.close()


def announcing_wait(key: str, after: float = _QUIET_SECONDS) -> AbstractContextManager[None]:
    """Tell the user that we are waiting for the lock if the block takes over `after` seconds."""
    text = f"Waiting for another command that is writing to {describe_key(key)}."
    return progress.if_slow(text, after)


def is_free(db: Database, key: str) -> bool:
    """Whether nobody holds the lock, found by trying it for a moment.

    `busy_keys` misses the commands of other logins and of a cluster's other members.
    """
    if key in db.locked_by_others:
        return False
    try:
        db.rehearse(
            lambda tx: tx.read("MATCH (l:MimLock {key: $key}) SET l.held = true", key=key),
            seconds=_PROBE_SECONDS,
        )
    except Neo4jError:  # it is taken, or we may not write
        db.locked_by_others.add(key)
        return False
    return True


def describe_key(key: str) -> str:
    """What a lock key protects, for a message."""
    return repr(key) if key else "your graph"


def _try_to_lock(db: Database, key: str) -> ExitStack | None:
    """Wait for the lock, and return a stack that releases it when it is closed.

    None means that the caller must try again, as when the previous holder deleted our ticket.
    """
    ticket = fresh_token()
    db.write("CREATE (:MimLock {key: $key, ticket: $ticket})", key=key, ticket=ticket)
    try:
        with ExitStack() as stack:
            tx = stack.enter_context(db.transaction(tag={_TAG: key}))
            seen = tx.value(
                "MATCH (l:MimLock {key: $key}) WITH l, l.ticket AS ticket ORDER BY ticket "
                "SET l.held = true RETURN collect(ticket)",
                key=key,
            )
            # Others see these deletions only at the commit, which also releases the lock.
            cleared = tx.value(
                "MATCH (l:MimLock) WHERE l.ticket IN $seen WITH l, l.ticket AS ticket "
                "DELETE l RETURN collect(ticket)",
                seen=seen,
            )
            return stack.pop_all() if ticket in cleared else None
    except Neo4jError as error:
        if str(error.code).endswith(("EntityNotFound", "DeadlockDetected")):
            return None
        raise
