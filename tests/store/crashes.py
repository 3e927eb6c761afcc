"""Operations to interrupt, and what must hold whenever they are."""

import os
import signal
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.store import catalog, journal, projection, switching
from mim_neo4j.store.connection import connect
from mim_neo4j.store.database import Database
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.reading import read_graph
from mim_neo4j.store.runs import runs_of
from tests.store.graphs import Listener, contents, layer, leftovers, office, results, write

OLD_RESULTS = {
    ("follows", "dan"): (1, 1.0),
    ("mails", "eve"): (2, 1.0),
    ("mails", "fay"): (None, 0.5),
}
NEW_RESULTS = {("mails", "fay"): (1, 1.0), ("follows", "dan"): (None, 0.25)}


def newcomer(name):
    return RawMultiplex(name, (layer("follows", [("dan", end) for end in "vwxyz"]),))


@dataclass(frozen=True)
class Operation:
    kind: str  # import, replace, write-back or drop
    name: str

    @property
    def old(self):
        return None if self.kind == "import" else (contents(office(self.name)), OLD_RESULTS, 1)

    @property
    def new(self):
        if self.kind == "write-back":
            return contents(office(self.name)), NEW_RESULTS, 2
        return None if self.kind == "drop" else (contents(newcomer(self.name)), {}, 0)

    def prepare(self, db):
        if self.old:
            import_raw(db, office(self.name), replace=True)
            write(db, self.name, ["dan", "eve"], {"fay": 0.5})
        elif catalog.exists(db, self.name):
            catalog.drop_multiplex(db, self.name)

    def run(self, db):
        if self.kind == "write-back":
            write(db, self.name, ["fay"], {"dan": 0.25})
        elif self.kind == "drop":
            catalog.drop_multiplex(db, self.name)
        else:
            import_raw(db, newcomer(self.name), replace=self.kind == "replace")

    def check_before_clean_up(self, db, at_once):
        """What plain Cypher sees: the old or the new; in batches, also no seeds and no head."""
        found = results(db, self.name)
        seeds = {account: result for account, result in found.items() if result[0]}
        whole = [state[1] if state else {} for state in (self.old, self.new)]
        assert found in whole if at_once or seeds else True
        accounts = catalog.count_accounts(db, self.name)
        sizes = [sum(len(one[2]) for one in s[0][0]) if s else 0 for s in (self.old, self.new)]
        if at_once or catalog.find_head(db, self.name):
            assert accounts in sizes

    def outcome(self, db):
        """What the next command finds, which is "old" or "new" with nothing left lying."""
        try:
            raw = read_graph(db, self.name).raw
            state = contents(raw), results(db, self.name), len(runs_of(db, self.name))
        except MimError as error:
            assert "Unknown stored multiplex" in str(error)
            assert catalog.count_accounts(db, self.name) == 0
            state = None
        assert state in (self.old, self.new)
        assert leftovers(db, self.name) == []
        return "old" if state == self.old else "new"


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def run_and_die(given, operation, at_once, commits):
    """In a child process: kill -9 it in the transaction that follows this many commits."""
    journal.MOST_AT_ONCE = 1_000 if at_once else 0
    switching.BATCH = 1_000 if at_once else 5
    projection._worth_a_scan = lambda db, kept: False
    real, made = Database.transaction, count()

    @contextmanager
    def transaction(db, **options):
        with real(db, **options) as tx:
            yield tx
            if db.open_transaction is None and next(made) == commits:
                die()

    Database.transaction = transaction
    with connect(given) as db:
        operation.run(db)


def read_and_die(given, name):
    """In a child process: kill -9 it while it has a projection."""
    projection._worth_a_scan = lambda db, kept: True
    with connect(given) as db, progress.reporting(Listener(lambda task: "GDS" in task and die())):
        read_graph(db, name)
