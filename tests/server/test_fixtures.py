"""The fixtures choose the right server, and never a user's."""

import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from tests.server import containers

GUARDED = """
import os
import pytest

@pytest.fixture(scope="module")
def early():
    return dict(os.environ)

def test_it(early, neo4j_server):
    for environment in (early, os.environ):
        assert not [name for name in environment if name.startswith("NEO4J_")]
        assert environment["MIM_NEO4J_HOME"] != "the user's"
    assert (neo4j_server.uri, neo4j_server.password) == ("bolt://127.0.0.1:2", "for tests")
"""


def test_only_the_test_variable_names_another_server(tmp_path):
    (tmp_path / "test_guarded.py").write_text(GUARDED)
    variables = {
        "NEO4J_URI": "bolt://127.0.0.1:1",
        "NEO4J_PASSWORD": "the user's",
        "MIM_NEO4J_HOME": "the user's",
        "MIM_TEST_NEO4J_URI": "bolt://127.0.0.1:2",
        "MIM_TEST_NEO4J_PASSWORD": "for tests",
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "tests.neo4j_fixtures", "--basetemp=base"],
        cwd=tmp_path,
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout


class _Engine(BaseHTTPRequestHandler):
    """Answers the two calls that a Docker client makes on meeting an engine."""

    def do_GET(self):
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(b"OK" if self.path.endswith("_ping") else b'{"ApiVersion": "1.45"}')

    def log_message(self, *arguments):
        pass


@pytest.fixture
def docker_host(monkeypatch):
    monkeypatch.setattr("testcontainers.core.config.testcontainers_config.tc_properties", {})
    for name in ("DOCKER_TLS_VERIFY", "DOCKER_CERT_PATH", "DOCKER_AUTH_CONFIG"):
        monkeypatch.delenv(name, raising=False)
    return lambda address: monkeypatch.setenv("DOCKER_HOST", address)


@pytest.fixture
def engine(docker_host):
    with HTTPServer(("127.0.0.1", 0), _Engine) as engine:
        engine.status = 200
        threading.Thread(target=engine.serve_forever, args=(0.01,), daemon=True).start()
        docker_host(f"tcp://127.0.0.1:{engine.server_port}")
        yield engine
        engine.shutdown()


def test_containers_are_used_only_where_an_engine_answers(engine, docker_host, tmp_path):
    assert containers.engine_answers()
    engine.status = 500
    assert not containers.engine_answers()
    docker_host(f"unix://{tmp_path}/absent.sock")
    assert not containers.engine_answers()


def test_the_container_is_on_loopback_with_its_own_password(engine):
    from docker.utils import convert_port_bindings

    first, second = containers.neo4j_container(), containers.neo4j_container()
    assert convert_port_bindings(first.ports) == {
        "7687/tcp": [{"HostIp": "127.0.0.1", "HostPort": ""}]
    }
    assert first.password != second.password
