import pytest

from mim_neo4j.store.connection import connect
from mim_neo4j.store.names import fresh_token


@pytest.fixture
def db(neo4j_env):
    """The shared server's database. Others use it too, so keep to `name`."""
    with connect() as database:
        yield database


@pytest.fixture
def name():
    """A name for a multiplex or a label that no other test has."""
    return f"T{fresh_token()}"
