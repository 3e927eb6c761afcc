"""One writer at a time for each key, with a lock that ends when its holder's connection does.

The lock is Neo4j's own write lock on nodes, held by an open transaction, so there is no lease to
run out. It needs no constraint, which we may not add to a user's graph: each contender commits a
ticket node and then locks every ticket of the key. Of any two, the later sees the earlier's ticket.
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
    """The keys that a living command holds or waits for; None if the server does not tell."""
    return db.live_tags(_TAG)


@contextmanager
def locked(db: Database, key: str) -> Iterator[None]:
    """Wait for the lock, and hold it for the length of the block."""
    holding = None
    with saying_why(key, 0 if key in (busy_keys(db) or ()) else _QUIET_SECONDS):
        while holding is None:
            holding = _try_for(db, key)
    try:
        yield
    finally:
        # A release that fails has lost its connection, and the lock with it.
        with suppress(DriverError, Neo4jError):
            holding.close()


def saying_why(key: str, after: float = _QUIET_SECONDS) -> AbstractContextManager[None]:
    """For a block that may have to wait for the lock."""
    text = f"Waiting for another command that is writing to {described(key)}."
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


def described(key: str) -> str:
    return repr(key) if key else "your graph"


def _try_for(db: Database, key: str) -> ExitStack | None:
    """The holding transaction, or None if the last holder cleared our ticket away with its own."""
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
            # The deletions show only at the commit, which is the release.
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
