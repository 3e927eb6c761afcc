import json
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from mim_neo4j.cli.main import run

pytest_plugins = ["tests.neo4j_fixtures"]

# A shell's background jobs ignore Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Long groups start first, so that no worker is left alone with one at the end. The second compiles
# the kernels for all the rest.
_FIRST_GROUPS = (
    "shared-server",
    "algorithms/test_against_brute_force.py",
    "store/test_other_servers.py",
    "server/test_lifecycle.py",
    "promises/test_released.py",
    "cluster/test_ray.py",
    "test_installed.py",
    "test_docstrings.py",
)
# On the shared server, the first of these needs no kernels, and so runs while they are compiled.
# The others slow down with every label that earlier tests leave.
_FIRST_FILES = ("test_killed_commands.py", "test_patterns.py", "test_python_messages.py")


# A test with one of these fixtures, or in one of these folders, is not among the quick ones.
_SLOW_FIXTURES = {"start_server", "browser", "shared_data"}
_SLOW_FOLDERS = {"cluster", "promises", "report", "server", "store"}


def pytest_addoption(parser):
    parser.addoption(
        "--quick",
        action="store_true",
        help="Leave out the tests that need Neo4j, Ray or a browser, and those marked slow.",
    )


def pytest_ignore_collect(collection_path, config):
    in_tests = collection_path.parent == Path(__file__).parent
    return (
        config.getoption("quick") and in_tests and collection_path.name in _SLOW_FOLDERS
    ) or None


def _is_slow(item):
    return bool(item.get_closest_marker("slow") or _SLOW_FIXTURES & set(item.fixturenames))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A worker takes a whole file, or all tests of the shared server, which then starts once."""

    def group(item):
        shared = "neo4j_server" in item.fixturenames
        return (
            "shared-server" if shared else item.path.relative_to(Path(__file__).parent).as_posix()
        )

    if config.getoption("quick"):
        config.hook.pytest_deselected(items=list(filter(_is_slow, items)))
        items[:] = [item for item in items if not _is_slow(item)]
    order = {name: rank for rank, name in enumerate(_FIRST_GROUPS)}
    files = {name: rank for rank, name in enumerate(_FIRST_FILES)}
    items.sort(
        key=lambda item: (
            order.get(group(item), len(order)),
            files.get(item.path.name, len(files)),
            "store" not in item.path.parts,
        )
    )
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))


@pytest.fixture(scope="session")
def shared_data():
    """The public data sets, which are not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@dataclass(frozen=True)
class Finished:
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command in this process."""

    def call(*arguments, env=None):
        with monkeypatch.context() as patch:
            for name, value in (env or {}).items():
                patch.setenv(name, value)
            capsys.readouterr()
            status = run([str(argument) for argument in arguments])
            return Finished(status, *capsys.readouterr())

    return call
