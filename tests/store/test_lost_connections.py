"""A finished selection is never lost, and what is safe to repeat is repeated."""

import json
import os
import subprocess
import sys

import neo4j
import pytest

import mim_neo4j as mim
from mim_neo4j import interruptions
from mim_neo4j.api import selection
from mim_neo4j.store.connection import connect
from mim_neo4j.store.importing import import_raw
from tests.store.graphs import office, results
from tests.store.relay import Relay, message

SUCCESS, FAILURE, IGNORED = 0x70, 0x7F, b"\0\2\xb0\x7e\0\0"


@pytest.fixture
def relay(db, name, monkeypatch):
    import_raw(db, office(name), replace=False)
    relay = Relay(os.environ["NEO4J_URI"])
    monkeypatch.setenv("NEO4J_URI", relay.uri)
    yield relay
    relay.close()


@pytest.fixture
def driver(relay):
    login = os.environ["NEO4J_USERNAME"], os.environ["NEO4J_PASSWORD"]
    with neo4j.GraphDatabase.driver(relay.uri, auth=login) as driver:
        yield driver


def while_selecting(monkeypatch, happen):
    score = selection.score
    monkeypatch.setattr(selection, "score", lambda *given: (happen(), score(*given))[1])


def ranks(db, name):
    return {rank for rank, _ in results(db, name).values()} - {None}


@pytest.mark.parametrize("theirs", [False, True])
def test_a_connection_that_is_reset_while_idle(db, name, relay, driver, monkeypatch, theirs):
    while_selecting(monkeypatch, relay.reset)
    assert mim.select(name, 2, connection=driver if theirs else None).run
    assert ranks(db, name) == {1, 2}


def test_a_leader_switch_during_the_write(db, name, relay):
    code = "Neo.ClientError.Cluster.NotALeader"
    refusals = [
        message(
            FAILURE, neo4j_code=code, code=code, message="No", gql_status="50N42", description="No"
        )
        + IGNORED
    ]
    relay.on_request = lambda data: b"CREATE (r:MimRun)" in data and refusals and refusals.pop()
    assert mim.select(name, 1).run
    assert (refusals, ranks(db, name), len(mim.runs(name))) == ([], {1}, 1)


def test_a_failed_write_back_leaves_the_result_on_the_error(db, name, relay, monkeypatch):
    monkeypatch.setattr("mim_neo4j.store.retrying._AFTER_LOST_CONNECTION", (0, 0, 0))
    while_selecting(monkeypatch, relay.close)
    with pytest.raises(mim.MimError, match="does not answer") as caught:
        mim.select(name, 2)
    assert (len(caught.value.result.seeds), ranks(db, name)) == (2, set())


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_the_command_delivers_first_and_prints_no_log_lines(name, relay, tmp_path, flags):
    saved, seen = tmp_path / "seeds.csv", []
    relay.on_request = lambda data: (
        b"CREATE (:MimLock" in data and (seen.append(saved.exists()), relay.close())[1]
    )
    command = [sys.executable, "-m", "mim_neo4j", "select", name, "-k", "2", "-o", saved, *flags]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (ended.returncode, seen, len(saved.read_text().splitlines())) == (1, [True], 3)
    assert json.loads(ended.stdout)["run"] is None if flags else "2 seeds reach" in ended.stdout
    assert "the write-back failed" in ended.stderr.splitlines()[-1]
    assert "defunct" not in "".join(ended.stderr.splitlines()[:-1])


def test_an_interrupted_write_back_still_prints_the_json(name, relay, cli, monkeypatch):
    def interrupt(*given, **named):
        raise KeyboardInterrupt

    monkeypatch.setattr("mim_neo4j.store.writeback._rows", interrupt)
    ended = cli("select", name, "-k", 2, "--json")
    assert (ended.status, len(json.loads(ended.out)["seeds"])) == (130, 2)
    assert interruptions.state() == "Nothing was changed in Neo4j."
    mim.drop(name)


def test_bookmarks_carry_over_to_the_next_call_and_to_the_callers_driver(name, relay, driver):
    with connect() as first:
        first.write("MATCH (m:MimMultiplex {name: $name}) SET m.seen = 1", name=name)
    (bookmark,) = first.bookmarks.get_bookmarks()
    relay.requests.clear()
    mim.runs(name)
    assert any(bookmark.encode() in data for data in relay.requests)
    mim.clear(name, connection=driver)
    assert driver.execute_query_bookmark_manager.get_bookmarks()


def test_the_address_may_name_the_database(relay):
    with pytest.raises(mim.MimError, match="has no database 'sales'"):
        mim.list_multiplexes(connection=mim.Connection(f"{relay.uri}/sales"))
    with pytest.raises(mim.MimError, match="names the database 'sales'"):
        mim.list_multiplexes(connection=mim.Connection(f"{relay.uri}/sales", database="neo4j"))


@pytest.mark.parametrize("theirs", [False, True])
def test_an_old_server_is_named_with_the_least_version(relay, driver, theirs):
    def greet(data):
        old = message(SUCCESS, server="Neo4j/4.4.30", connection_id="bolt-1")
        return b"\0\0\4\4" if data.startswith(b"\x60\x60\xb0\x17") else old

    relay.on_request = greet
    with pytest.raises(mim.MimError, match=r"too old.*needs Neo4j 5\.7"):
        mim.list_multiplexes(connection=driver if theirs else None)


@pytest.mark.parametrize("procedure", ["components", "info", "listConfig", "showCurrentUser"])
def test_the_dbms_procedures_that_only_read(db, procedure):
    assert len(mim.query(f"CALL dbms.{procedure}()"))
    with pytest.raises(mim.MimError, match="only reads"):
        mim.query("CALL dbms.components() YIELD name CREATE (:Never)")
