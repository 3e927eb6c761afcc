"""kill -9 of the command in each transaction of each operation, in a real child process."""

import multiprocessing
import signal
import time
from itertools import count, groupby

import pytest

from mim_neo4j.store import catalog, projection
from mim_neo4j.store.connection import Connection
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.locks import busy_keys
from tests.store import crashes
from tests.store.graphs import office, projections


@pytest.fixture
def in_child(neo4j_server):
    """Call a function of `crashes` in a fresh process; True if that was killed."""
    context = multiprocessing.get_context("forkserver")
    # Each child runs the main script again, which would otherwise import pytest anew.
    context.set_forkserver_preload([crashes.__name__, "pytest"])
    given = Connection(neo4j_server.uri, neo4j_server.username, neo4j_server.password)

    def call(function, *arguments):
        child = context.Process(target=function, args=(given, *arguments))
        child.start()
        child.join()
        assert child.exitcode in (0, -signal.SIGKILL)
        return child.exitcode != 0

    return call


def wait_until(condition):
    """The server takes a moment to notice that a client has gone."""
    for _ in range(1_000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("The server still holds the killed command's transaction.")


@pytest.mark.parametrize("at_once", [True, False], ids=["at once", "in batches"])
@pytest.mark.parametrize("kind", ["import", "replace", "write-back", "drop"])
def test_the_old_stays_whole_or_the_new_is(db, name, in_child, kind, at_once, monkeypatch):
    monkeypatch.setattr(projection, "_worth_a_scan", lambda db, kept: False)
    operation, outcomes = crashes.Operation(kind, name), []
    for commits in count():
        if outcomes[-1:] != ["old"]:
            operation.prepare(db)
        killed = in_child(crashes.run_and_die, operation, at_once, commits)
        operation.check_before_clean_up(db, at_once)
        wait_until(lambda: name not in busy_keys(db))
        outcomes.append(operation.outcome(db))
        if not killed:
            break
    # One commit is the turning point, and there were kills on both sides of it.
    assert [outcome for outcome, _ in groupby(outcomes[:-1])] == ["old", "new"]


def test_the_next_command_drops_a_killed_commands_projection(db, name, in_child):
    import_raw(db, office(name), replace=False)
    before = set(projections(db))
    assert in_child(crashes.read_and_die, name)
    left = set(projections(db)) - before
    assert left
    wait_until(lambda: catalog.summaries(db) and not left & set(projections(db)))
