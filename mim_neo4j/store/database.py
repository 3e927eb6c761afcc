"""Queries, transactions and batches that shrink to fit the server's memory."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import neo4j

from mim_neo4j import progress
from mim_neo4j.progress import Advance
from mim_neo4j.store.failures import is_out_of_memory_or_time
from mim_neo4j.store.retrying import retried

Row: TypeAlias = dict[str, Any]

_SLOW_WRITE_SECONDS = 5
_SLOW_WRITE = (
    "Waiting for Neo4j to finish a write. If this lasts, SHOW TRANSACTIONS tells whether another "
    "transaction has locked the same nodes."
)

# The driver logs what it also raises. With no handler at all, Python would print those lines.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Database:
    """One database. Each query is its own transaction, unless this came from `transaction`."""

    driver: neo4j.Driver
    name: str | None
    # Called first in every transaction that may write. It raises if writing is not allowed.
    guard: Callable[["Database"], None] | None = None
    open_transaction: neo4j.Transaction | None = None
    # In a cluster, these make each query see the writes before it.
    bookmarks: neo4j.api.BookmarkManager = field(
        default_factory=neo4j.GraphDatabase.bookmark_manager
    )
    # The lock keys that `locks.is_free` found taken, so that it does not try them again.
    locked_by_others: set[str] = field(default_factory=set)

    def read(self, query: str, /, **parameters: Any) -> list[Row]:
        return self._fetch(query, parameters, lambda records: [dict(row) for row in records])

    def value(self, query: str, /, **parameters: Any) -> Any:
        """The first column of the one row that a read returns."""
        return self._fetch(query, parameters, lambda records: records.single(strict=True)[0])

    @contextmanager
    def stream(self, query: str, /, **parameters: Any) -> Iterator[neo4j.Result]:
        """Run a read, and yield its records as they arrive."""
        if self.open_transaction is not None:
            yield self.open_transaction.run(query, parameters)
        else:
            with self._session(neo4j.READ_ACCESS) as session:
                yield retried(lambda: session.run(query, parameters))

    def write(self, query: str, /, **parameters: Any) -> list[Row]:
        return self.atomically(lambda tx: tx.read(query, **parameters))

    def atomically(self, work: Callable[["Database"], Any]) -> Any:
        """Do `work` in one transaction, and retry it after a transient failure."""
        if self.open_transaction is not None:
            return work(self)

        def attempt() -> Any:
            with self.transaction() as tx:
                return work(tx)

        with progress.if_slow(_SLOW_WRITE, _SLOW_WRITE_SECONDS):
            return retried(attempt)

    def rehearse(self, work: Callable[["Database"], Any], *, seconds: float | None = None) -> None:
        """Do `work` in a transaction that is rolled back, to see whether the server refuses it."""
        with (
            self._session(neo4j.WRITE_ACCESS) as session,
            session.begin_transaction(timeout=seconds) as transaction,
        ):
            work(replace(self, open_transaction=transaction))
            transaction.rollback()

    def try_atomically(self, work: Callable[["Database"], Any]) -> bool:
        """Try `work` in one transaction. False, with no change, if memory or time runs out."""
        try:
            self.atomically(work)
        except neo4j.exceptions.Neo4jError as error:
            if self.open_transaction is not None or not is_out_of_memory_or_time(error):
                raise
            return False
        return True

    @contextmanager
    def transaction(
        self, *, read_only: bool = False, tag: Row | None = None
    ) -> Iterator["Database"]:
        """Yield a `Database` whose queries share one transaction, committed unless `read_only`.

        Other sessions see the metadata `tag` through `live_tags` while the transaction is open.
        Writes never use auto-commit, which could still commit after their process was killed.
        """
        if self.open_transaction is not None:
            yield self
            return
        with self._session(neo4j.READ_ACCESS if read_only else neo4j.WRITE_ACCESS) as session:
            # A tagged transaction lasts as long as its command, so it gets no time limit.
            begin = partial(session.begin_transaction, metadata=tag, timeout=0 if tag else None)
            transaction = retried(begin) if read_only or tag else begin()
            inside = replace(self, open_transaction=transaction)
            if self.guard and not read_only:
                self.guard(inside)
            yield inside
            if not read_only:
                transaction.commit()

    def live_tags(self, key: str) -> set[str] | None:
        """The values of `key` in the tags of open transactions; None if we may not list them."""
        try:
            rows = self.read("SHOW TRANSACTIONS YIELD metaData")
        except neo4j.exceptions.ClientError:
            return None
        return {row["metaData"][key] for row in rows if key in (row["metaData"] or {})}

    def in_batches(
        self, total: int, size: int, work: Callable[[slice], Any], advance: Advance | None = None
    ) -> list[Any]:
        """Call `work` on consecutive slices of `total` items, and return its results.

        A slice has at most `size` items. The size is halved whenever the server runs out of memory
        or time.
        """
        results, start = [], 0
        while start < total:
            part = slice(start, min(start + size, total))
            try:
                results.append(work(part))
            except neo4j.exceptions.Neo4jError as error:
                size = self._halved(part.stop - start, error)
                continue
            start = part.stop
            if advance:
                advance(part.stop - part.start)
        return results

    def write_until_done(self, query: str, size: int, /, **parameters: Any) -> None:
        """Repeat a write until it has nothing left to do, in batches of at most `size` items.

        The query must handle up to `$limit` items, and return their number as `done`.
        """
        while True:
            try:
                if self.write(query, limit=size, **parameters)[0]["done"] < size:
                    return
            except neo4j.exceptions.Neo4jError as error:
                size = self._halved(size, error)

    def _fetch(self, query: str, parameters: Row, keep: Callable[[neo4j.Result], Any]) -> Any:
        if self.open_transaction is not None:
            return keep(self.open_transaction.run(query, parameters))

        def attempt() -> Any:
            with self._session(neo4j.READ_ACCESS) as session:
                return keep(session.run(query, parameters))

        return retried(attempt)

    def _halved(self, size: int, error: Exception) -> int:
        # An error ends an open transaction, so only the code that opened it can try again.
        if self.open_transaction is not None or size == 1 or not is_out_of_memory_or_time(error):
            raise error
        return size // 2

    @contextmanager
    def _session(self, mode: str) -> Iterator[neo4j.Session]:
        session = self.driver.session(
            database=self.name,
            default_access_mode=mode,
            bookmark_manager=self.bookmarks,
            notifications_min_severity="OFF",
            fetch_size=10_000,
        )
        try:
            yield session
        except KeyboardInterrupt:
            # close() would wait for the running query. On a cancellation, the driver disconnects at
            # once.
            session.__exit__(asyncio.CancelledError, None, None)
            raise
        finally:
            session.close()
