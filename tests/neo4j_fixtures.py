"""Real Neo4j servers for tests, and a guard that keeps every test away from a user's own."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest

from mim_neo4j.server.local import LocalServer
from tests.server import containers
from tests.server.newer_release import newer_release

# Options for `start_server(**NEWER)`.
NEWER = {"release": newer_release}
NEWER_CYPHER_25 = {**NEWER, "settings": {"db.query.default_language": "CYPHER_25"}}
OTHER_DEFAULT_DATABASE = {"settings": {"initial.dbms.default_database": "people"}}
SMALL_HEAP = {"heap": "128m"}
WITHOUT_GDS = {"with_gds": False}

# Test servers are short-lived, so the optimising compiler would cost more than it saves. Their jars
# are locked by checksum, and verifying the classes takes a sixth of a start.
QUICK_JAVA = (
    "-XX:TieredStopAtLevel=1",
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
)
_TEST_DEFAULTS = {"heap": "2g", "java_options": QUICK_JAVA}

# Its input ends when pytest does, even by kill -9, which runs no finalizer.
_WATCHDOG = """
import sys
from pathlib import Path
from mim_neo4j.server.local import LocalServer
for home in sys.stdin.read().splitlines():
    LocalServer(Path(home)).kill()
"""


@dataclass(frozen=True)
class Login:
    uri: str
    username: str
    password: str = field(repr=False)


class PrivateServer(LocalServer):
    """A local server that also reads like a `Login`. `kill()` is kill -9; `start()` restarts."""

    @property
    def uri(self):
        return self.status().uri

    @property
    def username(self):
        return self.status().username

    @property
    def password(self):
        return self.status().password()


def environment_of(server):
    """The variables that point a command at `server`."""
    return {
        "NEO4J_URI": server.uri,
        "NEO4J_USERNAME": server.username,
        "NEO4J_PASSWORD": server.password,
    }


def point_at(server, monkeypatch):
    """Set those variables in this process."""
    for name, value in environment_of(server).items():
        monkeypatch.setenv(name, value)


@contextmanager
def _temporary_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("mim-home")
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("MIM_NEO4J_HOME", str(home))
            yield home
    finally:
        if any(home.iterdir()):
            _discard(LocalServer(home))


def _discard(server):
    server.kill()
    shutil.rmtree(server.folder / "data", ignore_errors=True)


@pytest.fixture(scope="session", autouse=True)
def _no_users_server(tmp_path_factory):
    """Has the widest scope, so that it also guards fixtures that outlive a test."""
    with pytest.MonkeyPatch.context() as patch, _temporary_home(tmp_path_factory):
        for name in [name for name in os.environ if name.startswith("NEO4J_")]:
            patch.delenv(name)
        yield


@pytest.fixture(autouse=True)
def mim_home(tmp_path_factory):
    """This test's own MIM_NEO4J_HOME. A server started there ends with the test."""
    with _temporary_home(tmp_path_factory) as home:
        yield home


@pytest.fixture(scope="session")
def start_server(tmp_path_factory):
    """Start a `PrivateServer` with `LocalServer`'s options. All are ended with the session."""
    servers = []
    watchdog = subprocess.Popen(
        [sys.executable, "-c", _WATCHDOG], stdin=subprocess.PIPE, text=True, start_new_session=True
    )

    def start(**options):
        if callable(options.get("release")):
            options["release"] = options["release"]()
        home = options.pop("home", None) or tmp_path_factory.mktemp("neo4j")
        server = PrivateServer(home, **{**_TEST_DEFAULTS, **options})
        servers.append(server)
        print(server.home, file=watchdog.stdin, flush=True)
        server.start()
        return server

    yield start
    for server in servers:
        _discard(server)
    with watchdog:
        watchdog.kill()


@pytest.fixture(scope="session")
def neo4j_server(start_server):
    """The `Login` of a server with GDS, which the tests of one process share."""
    if uri := os.environ.get("MIM_TEST_NEO4J_URI"):
        username = os.environ.get("MIM_TEST_NEO4J_USERNAME", "neo4j")
        yield Login(uri, username, os.environ.get("MIM_TEST_NEO4J_PASSWORD", ""))
    elif containers.engine_answers():
        with containers.running_neo4j() as container:
            yield Login(container.get_connection_url(), container.username, container.password)
    else:
        server = start_server()
        yield Login(server.uri, server.username, server.password)


@pytest.fixture
def neo4j_env(neo4j_server, monkeypatch):
    """Point NEO4J_* at `neo4j_server`."""
    point_at(neo4j_server, monkeypatch)
    return neo4j_server
