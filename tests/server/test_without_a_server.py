"""What the local server does when none is running."""

import socket
import subprocess
import sys

import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.server import configuration, local
from mim_neo4j.server.databases import Databases
from mim_neo4j.server.logs import Logs


def test_status_and_stop_write_nothing(mim_home, cli):
    expected = {
        "running": False,
        "uri": None,
        "username": "neo4j",
        "password_file": str(mim_home / "server" / "password"),
    }
    assert cli("server", "status", "--json").json() == expected
    assert cli("server", "stop", "--json").json() == expected
    assert "server start" in cli("server", "status").out
    assert cli("server", "stop").status == 0
    assert not any(mim_home.iterdir())


def test_a_reused_pid_is_neither_reported_nor_signalled(mim_home):
    folder = mim_home / "server"
    folder.mkdir()
    # It looks like the server of a home whose path begins with ours.
    words = [sys.executable, "-c", "input()", "-Dmim.port=1", f"--home-dir={folder}2"]
    with subprocess.Popen(words, stdin=subprocess.PIPE) as bystander:
        (folder / "pid").write_text(str(bystander.pid))
        assert not local.status().running
        assert not local.stop()
        bystander.communicate(b"\n")
    assert bystander.returncode == 0


def test_a_home_that_cannot_be_made_names_the_variable(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MIM_NEO4J_HOME", str(tmp_path / "file" / "home"))
    with pytest.raises(MimError, match="MIM_NEO4J_HOME chooses another folder"):
        local.ensure_running()


@pytest.mark.parametrize(
    ("log", "kept"),
    [
        ("2026-01-01 10:00:00 INFO  Starting...\n", {"graph"}),
        # The command was interrupted, but the server came up and may have been used.
        ("2026-01-01 10:00:00 INFO  Started.\n", {"graph", "system"}),
        (None, {"graph", "system"}),
    ],
)
def test_only_what_an_unfinished_start_made_is_set_aside(tmp_path, log, kept):
    databases, logs = Databases(tmp_path), Logs(tmp_path)
    (tmp_path / "databases" / "graph").mkdir(parents=True)
    databases.begin_start()
    (tmp_path / "databases" / "system").mkdir()
    if log:
        logs.console.write_text(log)
    databases.undo_unfinished_start(logs)
    assert databases.names() == kept


def test_the_last_port_is_used_again_unless_it_is_taken():
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        assert configuration.free_port(port) != port
    assert configuration.free_port(port) == port


@pytest.mark.parametrize(
    ("gib", "sizes"), [(2, ("512m", "256m")), (16, ("4096m", "2048m")), (512, ("8192m", "2048m"))]
)
def test_memory_is_sized_from_the_machine(gib, sizes):
    assert configuration.memory_sizes(gib * 2**30) == sizes


def test_any_path_survives_the_settings_file(tmp_path):
    configuration.write_settings(tmp_path, {"key": "é\\ 😀\n"})
    last = (tmp_path / "conf" / "neo4j.conf").read_text().splitlines()[-1]
    assert last == r"key=\u00e9\u005c \ud83d\ude00\u000a"
