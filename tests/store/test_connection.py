"""Reaching a server, and saying plainly why not."""

import socket

import neo4j
import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.store import connection
from mim_neo4j.store.connection import Connection, connect


def ask(given):
    with connect(given) as db:
        return db.value("RETURN 6 * 7")


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
@pytest.mark.parametrize("frozen", [False, True])
def test_a_dead_server(scheme, frozen, monkeypatch):
    monkeypatch.setattr(connection, "_READY_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if frozen:
            port.listen()
        uri = f"{scheme}://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(MimError, match=f"{uri} does not answer"):
            ask(Connection(uri, password="x"))


def test_a_wrong_password_is_named_but_not_shown(neo4j_env):
    wrong = Connection(password="not-the-one")
    with pytest.raises(MimError, match="refused the password of user 'neo4j'") as raised:
        ask(wrong)
    assert "not-the-one" not in f"{raised.value} {raised.value.__cause__} {wrong}"
    assert ask(None) == 42


def test_one_wrong_password_does_not_lock_the_login(neo4j_env, cli, monkeypatch):
    with monkeypatch.context() as changed:
        changed.setenv("NEO4J_PASSWORD", "not-the-one")
        assert "refused the password" in cli("list").err
    assert ask(None) == 42


def test_no_password(neo4j_env, monkeypatch):
    monkeypatch.delenv("NEO4J_PASSWORD")
    with pytest.raises(MimError, match="Set NEO4J_PASSWORD"):
        ask(None)


def test_a_wrong_database(neo4j_env, monkeypatch):
    monkeypatch.setenv("NEO4J_DATABASE", "nowhere")
    with pytest.raises(MimError, match="no database 'nowhere'"):
        ask(None)


@pytest.mark.parametrize(
    "uri", ["localhost:7687", "http://localhost:7474", "bolt://localhost:x", "bolt://u:secret@h"]
)
def test_a_bad_address(uri):
    with pytest.raises(MimError, match="address") as raised:
        ask(Connection(uri))
    assert "secret" not in str(raised.value)


def test_something_that_is_no_connection():
    with pytest.raises(MimError, match=r"not str.*Connection\(uri="):
        ask("bolt://localhost")


def test_a_callers_driver_or_gds_client_is_used_and_left_open(neo4j_server):
    from graphdatascience import GraphDataScience

    login = neo4j_server.username, neo4j_server.password
    with neo4j.GraphDatabase.driver(neo4j_server.uri, auth=login) as driver:
        gds = GraphDataScience(driver, database="neo4j", arrow=False)
        assert [ask(given) for given in (driver, Connection(driver=driver), gds)] == [42] * 3
        assert driver.execute_query("RETURN 1").records[0][0] == 1
        assert gds.run_cypher("RETURN 2 AS two")["two"][0] == 2
