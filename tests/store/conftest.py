import pytest

from mim_neo4j.store.connection import connect
from mim_neo4j.store.names import fresh_token
from tests.store.shapes import TOWN, Shapes


@pytest.fixture
def db(neo4j_env):
    """The shared server's database. Others use it too, so keep to `name`."""
    with connect() as database:
        yield database


@pytest.fixture
def name():
    """A name for a multiplex or a label that no other test has."""
    return f"T{fresh_token()}"


@pytest.fixture
def graph(db, cli, tmp_path, monkeypatch):
    """An empty part of the database to build a graph in, and a folder to work in."""
    monkeypatch.chdir(tmp_path)
    return Shapes(db, cli)


@pytest.fixture
def town(graph):
    graph.write(TOWN)
    return graph
