"""The real server. A start is slow, so the tests share one home, and each leaves it usable."""

import json
import os
import signal
import socket
import stat
import subprocess
import sys
import time
from contextlib import suppress
from ipaddress import ip_address
from types import SimpleNamespace

import neo4j
import psutil
import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.server import local
from tests.neo4j_fixtures import QUICK_JAVA, PrivateServer

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes and signals")


def command(server, *arguments):
    # A bare locale, and variables meant for other programs, must not reach Java.
    hostile = {"LC_ALL": "C", "JAVA_TOOL_OPTIONS": "-XX:+UseSerialGC", "NEO4J_CONF": "elsewhere"}
    return subprocess.Popen(
        [sys.executable, "-m", "mim_neo4j", "server", *arguments],
        env={**os.environ, **hostile, "MIM_NEO4J_HOME": str(server.home)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
    )


def ask(server, query):
    with neo4j.GraphDatabase.driver(server.uri, auth=(server.username, server.password)) as driver:
        return driver.execute_query(query).records[0][0]


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def sockets_of(pid):
    """Each socket as (own address, peer's address or None, whether it listens)."""

    def host(end):
        return ip_address(end.ip.removeprefix("::ffff:")) if end else None

    return {
        (host(each.laddr), host(each.raddr), each.status == psutil.CONN_LISTEN)
        for each in psutil.Process(pid).net_connections("inet")
    }


def port_of(server):
    return int(server.uri.rpartition(":")[2])


@pytest.fixture(scope="module")
def first_start(tmp_path_factory):
    """After a first start that crashed, two commands start at once. We watch what they run."""
    home = tmp_path_factory.mktemp("home") / "Zoë's données 日本"
    server = PrivateServer(home, java_options=QUICK_JAVA)
    seen = SimpleNamespace(server=server, command_lines=set(), pids=set(), sockets=set())
    commands = [command(server, "start")]
    try:
        wait_for((server.folder / "data" / "databases" / "system" / "neostore").exists)
        server.kill()
        seen.crash = commands[0].communicate()[1], commands[0].returncode
        commands = [command(server, "start", "--json") for _ in range(2)]
        while any(each.poll() is None for each in commands):
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    seen.command_lines.add(line := " ".join(child.cmdline()))
                    if f"--home-dir={server.folder}" in line:
                        seen.pids.add(child.pid)
                        seen.sockets |= sockets_of(child.pid)
            time.sleep(0.1)
        seen.outputs = [each.communicate() for each in commands]
        assert [each.returncode for each in commands] == [0, 0], seen.outputs
        seen.pid, seen.uri, seen.password = server.pid, server.uri, server.password
        ask(server, "CREATE (n:Kept {answer: 42}) RETURN n")
        yield seen
    finally:
        for each in commands:
            each.kill()
        server.kill()


@pytest.fixture
def server(first_start, monkeypatch):
    monkeypatch.setenv("MIM_NEO4J_HOME", str(first_start.server.home))
    first_start.server.start()
    return first_start.server


def test_two_commands_at_once_start_one_server(first_start):
    assert first_start.pids == {first_start.pid}
    expected = {
        "running": True,
        "uri": first_start.uri,
        "username": "neo4j",
        "password_file": str(first_start.server.home / "server" / "password"),
    }
    assert [json.loads(out) for out, _ in first_start.outputs] == [expected] * 2
    announced = [err for _, err in first_start.outputs if "Started a local Neo4j" in err]
    assert len(announced) == 1
    assert "mim-neo4j server stop" in announced[0]


def test_a_crash_in_the_first_start_is_reported_and_then_undone(first_start):
    message, status = first_start.crash
    assert status == 1
    assert "did not start" in message
    assert any("set-up was cut short" in err for _, err in first_start.outputs)


def test_it_is_the_locked_release_with_gds(server):
    assert ask(server, "CALL dbms.components() YIELD versions RETURN versions[0]") == "5.26.30"
    assert ask(server, "RETURN gds.version()") == "2.13.9"


def test_it_listens_on_one_loopback_port_and_calls_nobody(first_start, server):
    loopback = ip_address("127.0.0.1")
    sockets = first_start.sockets | sockets_of(server.pid)
    assert {own for own, _, listens in sockets if listens} == {loopback}
    assert {peer for _, peer, _ in sockets} <= {None, loopback}
    assert {c.laddr.port for c in psutil.Process(server.pid).net_connections()} == {port_of(server)}
    # Reports are first sent minutes after a start, so no socket would show them yet.
    reporting = (
        "SHOW SETTINGS YIELD name, value WHERE name =~ '.*(usage_report|telemetry).*' "
        "RETURN collect(value)"
    )
    assert ask(server, reporting) == ["false"] * 3


def test_the_password_is_in_its_file_and_nowhere_else(first_start, server, cli):
    password = first_start.password
    assert any("password.args" in line for line in first_start.command_lines)
    shown = cli("server", "status")
    assert server.uri in shown.out
    assert str(server.status().password_file) in shown.out
    texts = [first_start.command_lines, first_start.outputs, shown.out, shown.err, server.status()]
    assert password not in repr([*texts, psutil.Process(server.pid).environ()])
    files = [path for path in server.home.rglob("*") if path.is_file()]
    assert [path.name for path in files if password.encode() in path.read_bytes()] == ["password"]


@posix_only
def test_only_the_owner_can_read_the_password_or_the_data(server):
    assert stat.S_IMODE(server.status().password_file.stat().st_mode) == 0o600
    assert stat.S_IMODE(server.folder.stat().st_mode) == 0o700


def test_the_factory_password_is_refused(server):
    driver = neo4j.GraphDatabase.driver(server.uri, auth=("neo4j", "neo4j"))
    with driver, pytest.raises(neo4j.exceptions.AuthError):
        driver.verify_connectivity()


def test_a_running_server_is_found_without_jars_locks_or_heavy_imports(server):
    script = (
        "import sys; from mim_neo4j.server.local import ensure_running;"
        "print(ensure_running().uri, *sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    uri, *modules = done.stdout.split()
    assert (uri, done.stderr) == (server.uri, "")
    assert not {"mim_neo4j.server.jars", "filelock", "jgo", "neo4j", "numpy"} & set(modules)


@pytest.mark.parametrize("text", ["", "junk", "-1", "9" * 30, str(os.getpid())], ids=range(5))
def test_a_wrong_pid_file_does_not_hide_the_server(server, text):
    pid, before = server.pid, server.status()
    (server.folder / "pid").write_text(text)
    assert local.status() == local.ensure_running() == before
    assert (server.folder / "pid").read_text() == str(pid)


def test_another_spelling_of_the_home_is_the_same_server(server, monkeypatch):
    monkeypatch.chdir(server.folder)
    monkeypatch.setenv("MIM_NEO4J_HOME", "..")
    assert local.status() == server.status()


@posix_only
def test_stop_then_ctrl_c_and_a_port_stolen_during_the_next_start(server, cli):
    port, process = port_of(server), psutil.Process(server.pid)
    assert cli("server", "stop", "--json").json()["running"] is False
    assert "Stopped." in server.logs.console.read_text()
    assert not process.is_running() or process.status() == psutil.STATUS_ZOMBIE

    interrupted = command(server, "start")
    pid = wait_for(lambda: server.pid)
    with socket.create_server(("127.0.0.1", port)):
        wait_for(lambda: "Starting..." in server.logs.console.read_text())
        os.killpg(interrupted.pid, signal.SIGINT)  # as a terminal sends it
        _, err = interrupted.communicate()
        assert interrupted.returncode == 130
        assert "goes on starting" in err
        assert "Traceback" not in err
        assert (server.pid, server.status().running) == (pid, False)
        server.start()
    assert "already in use" in (server.logs.folder / "console.previous.log").read_text()
    assert port_of(server) != port
    assert ask(server, "MATCH (n:Kept) RETURN n.answer") == 42


def test_kill_9_and_a_lost_password_keep_the_graph_and_the_address(server):
    uri, password = server.uri, server.password
    ask(server, "CREATE (n:JustWritten) RETURN n")
    server.status().password_file.unlink()
    with pytest.raises(MimError, match="makes a new password"):
        local.ensure_running().password()
    assert server.kill()
    assert not local.status().running
    server.start()
    assert server.uri == uri
    assert server.password != password
    assert ask(server, "MATCH (n:JustWritten) RETURN count(n)") == 1


@pytest.fixture
def stopped(first_start):
    first_start.server.stop()
    return first_start.server


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"heap": "1k"}, r"[^\n]*Too small maximum heap"),
        ({"settings": {"no.such": "1"}}, r"Unrecognized setting[^\n]*no\.such"),
        ({"settings": {"server.memory.pagecache.size": "900000g"}}, "Invalid memory configuration"),
    ],
)
def test_a_failed_start_gives_the_cause(stopped, options, cause):
    with pytest.raises(MimError, match=f"did not start: {cause}") as caught:
        PrivateServer(stopped.home, **options).start()
    assert str(stopped.logs.console) in str(caught.value)
    assert stopped.pid is None


def test_a_database_that_will_not_open_is_a_failed_start(stopped):
    store = stopped.folder / "data" / "databases" / "neo4j" / "neostore"
    sound = store.read_bytes()
    store.write_bytes(b"junk" * 3000)
    try:
        with pytest.raises(MimError, match=r"could not open its database: .*metadata store"):
            stopped.start()
    finally:
        store.write_bytes(sound)
    assert stopped.pid is None
