"""A write in batches that is interrupted or refused, and locks that cannot be seen or taken."""

import threading
from contextlib import contextmanager

import pytest

import mim_neo4j as mim
from mim_neo4j import progress
from mim_neo4j.store import catalog, journal
from mim_neo4j.store.database import Database
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.locks import locked
from mim_neo4j.store.reading import read_graph
from tests.store.crashes import newcomer
from tests.store.graphs import (
    Listener,
    annotate,
    annotations,
    contents,
    leftovers,
    office,
    own_results,
    people,
    results,
    write,
)


@pytest.fixture(autouse=True)
def _in_batches(monkeypatch):
    monkeypatch.setattr(journal, "MOST_AT_ONCE", 0)


@contextmanager
def unique(db, label, key):
    """Yields what creates the constraint."""
    create = f"CREATE CONSTRAINT {key}_once IF NOT EXISTS FOR (a:{label}) REQUIRE a.{key} IS UNIQUE"
    try:
        yield lambda: db.write(create)
    finally:
        db.write(f"DROP CONSTRAINT {key}_once IF EXISTS")


def after_the_rehearsal(monkeypatch, happen):
    save = journal.Job._save
    monkeypatch.setattr(journal.Job, "_save", lambda job, table: (happen(), save(job, table)))


def interrupting(task):
    def on_step(doing):
        if doing.startswith(task):
            raise KeyboardInterrupt

    return progress.reporting(Listener(on_step))


def test_a_constraint_on_results_is_found_before_the_commit(db, name):
    import_raw(db, office(name), replace=False)
    write(db, name, ["ann"], prefix=f"{name}_")
    db.write(f"MATCH (a {{multiplex: $n, layer: 'mails'}}) REMOVE a.{name}_activation", n=name)
    before = results(db, name, f"{name}_")
    with unique(db, "MimAccount", f"{name}_activation") as create:
        create()
        with pytest.raises(mim.MimError, match=r"_once.*nothing was changed"):
            write(db, name, ["dan", "eve"], prefix=f"{name}_")
    assert (results(db, name, f"{name}_"), leftovers(db, name)) == (before, [])


def test_a_constraint_on_accounts_is_found_before_the_commit(db, name, tmp_path):
    import_raw(db, office(name), replace=False)
    (ties := tmp_path / "ties.csv").write_text("source,target\n1,2\n")
    (crew := tmp_path / "crew.csv").write_text(f"id,{name}\n1,5\n2,5\n")
    with unique(db, "MimAccount", name) as create:
        create()
        with pytest.raises(mim.MimError, match=r"_once.*nothing was changed"):
            mim.import_multiplex(ties, nodes=crew, name=name, replace=True)
    assert contents(read_graph(db, name).raw) == contents(office(name))


@pytest.mark.parametrize("abandon", [False, True])
def test_a_refused_write_harms_no_other_multiplex(db, name, cli, monkeypatch, abandon):
    prefix, other = f"{name}_", f"{name}other"
    for one in (name, other):
        import_raw(db, office(one), replace=False)
    with unique(db, "MimAccount", f"{prefix}activation") as create:
        with monkeypatch.context() as patch, pytest.raises(mim.MimError, match="abandon=True"):
            after_the_rehearsal(patch, create)
            write(db, name, ["dan", "eve"], prefix=prefix)
        assert f"mim-neo4j recover {name}" in cli("info", name).err
        assert cli("select", other, "-k", 1).status == cli("runs", other).status == 0
        listed = cli("list")
        assert (listed.status, "only partly carried out" in listed.err) == (0, True)
        assert cli("recover", name).status == 1
        if abandon:
            assert cli("recover", name, "--abandon").out == "Abandoned 1 unfinished write.\n"
    assert mim.recover(name) == (not abandon)
    assert (len(results(db, name, prefix)), leftovers(db, name)) == (0 if abandon else 2, [])


@pytest.mark.parametrize("steps", [1, 2])
def test_an_abandoned_replacement_gives_back_the_old_with_the_users_data(db, name, steps):
    import_raw(db, office(name), replace=False)
    annotate(db, name)
    before, seen = annotations(db, name), []

    def on_step(task):
        seen.append(task.startswith("Switching"))
        if sum(seen) == steps:
            raise KeyboardInterrupt

    with progress.reporting(Listener(on_step)), pytest.raises(KeyboardInterrupt) as caught:
        import_raw(db, office(name), replace=True)
    assert "is committed" in caught.value.__notes__[0]
    assert catalog.find_head(db, name) is None
    assert mim.recover(name, abandon=True) == 1
    assert contents(read_graph(db, name).raw) == contents(office(name))
    assert (annotations(db, name), leftovers(db, name)) == (before, [])


def test_an_interruption_before_the_commit_says_so(db, name):
    with interrupting("Importing"), pytest.raises(KeyboardInterrupt) as caught:
        import_raw(db, newcomer(name), replace=False)
    assert caught.value.__notes__ == ["Nothing was changed in Neo4j."]
    assert (mim.recover(name), catalog.exists(db, name)) == (1, False)


def test_a_reader_of_an_own_graph_tells_of_a_half_written_result(db, name):
    spec = people(db, name)
    with interrupting("Writing results"), pytest.raises(KeyboardInterrupt):
        write(db, spec, ["ann"])
    db.write("MATCH (l:MimLock {key: ''}) SET l.held = true")  # waits until the lock has ended
    with progress.reporting(heard := Listener()):
        read_graph(db, spec)
    assert any("`recover()` finishes it" in text for text in heard.said)
    assert (mim.recover(name), own_results(db, name)) == (1, {"ann": (1, 1.0)})


def test_a_lock_that_the_server_does_not_show(db, name, monkeypatch):
    """As on a cluster, or when the writer has another login."""
    import_raw(db, office(name), replace=False)
    monkeypatch.setattr(Database, "live_tags", lambda db, key: set())
    monkeypatch.setattr("mim_neo4j.store.locks._QUIET_SECONDS", 0.2)
    waiting = threading.Event()
    heard = Listener()
    heard.alert = lambda text: f"writing to {name!r}" in text and waiting.set()

    def clear():
        with progress.reporting(heard):
            mim.clear(name)

    writer = threading.Thread(target=clear)
    with locked(db, name):
        assert mim.info(name).users == 6
        writer.start()
        assert waiting.wait(60)
    writer.join()


def test_a_batch_that_times_out_is_halved(db):
    def work(part):
        size = part.stop - part.start
        query = "UNWIND range(1, $n) AS i UNWIND range(1, $n) AS j RETURN sum(i % j)"
        rows, seconds = (10**9, 0.1) if size > 1 else (1, None)
        db.rehearse(lambda tx: tx.read(query, n=rows), seconds=seconds)
        return size

    assert db.in_batches(2, 2, work) == [1, 1]
