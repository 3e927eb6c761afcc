"""Both Maven clients, against a repository on loopback."""

import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.progress import Reporter, reporting
from mim_neo4j.server import maven
from mim_neo4j.server.jars import install
from mim_neo4j.server.releases import LONG_TERM
from mim_neo4j.server.relock import jars_listed
from tests.server.repository import INSTALLED, PATHS, serving, tiny_release

SIZES = [45_000, 54_000, 45_000, 54_000]

needs_mvn = pytest.mark.skipif(not shutil.which("mvn"), reason="mvn is not installed")


class Watcher(Reporter):
    def __init__(self, interrupt_at=None):
        self.steps, self.total, self.interrupt_at = [], None, interrupt_at

    @contextmanager
    def task(self, description, total):
        self.total = total
        yield self._advance

    def _advance(self, size):
        self.steps.append(size)
        if len(self.steps) == self.interrupt_at:
            raise KeyboardInterrupt


@pytest.fixture
def release(tmp_path):
    return tiny_release(tmp_path)


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "my caché"


@pytest.fixture
def repository(monkeypatch):
    """The only repository that jgo knows."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as repository:
        monkeypatch.setattr("jgo.maven._core.DEFAULT_REMOTE_REPOS", {"test": repository.url})
        yield repository


@pytest.fixture
def no_mvn(repository, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))


@pytest.fixture(scope="module")
def maven_plugins(tmp_path_factory):
    """The machine's local repository, once it holds the plugin that copies jars."""
    lines = []
    maven.run_mvn(tmp_path_factory.mktemp("mvn"), "", ["-X", "dependency:help"], lines.append)
    return Path(re.search(r"Using local repository at (.+)", "\n".join(lines))[1])


@pytest.fixture
def local_repository(repository, maven_plugins, monkeypatch, tmp_path):
    """That of a new Maven user, whose settings send everything to `repository`."""
    repository.also_serves = maven_plugins
    (tmp_path / ".m2").mkdir()
    (tmp_path / ".m2" / "settings.xml").write_text(
        "<settings><mirrors><mirror><id>company</id><mirrorOf>*</mirrorOf>"
        f"<url>{repository.url}</url></mirror></mirrors></settings>"
    )
    monkeypatch.setenv("MAVEN_OPTS", f"-Duser.home={tmp_path} -XX:TieredStopAtLevel=1")
    return tmp_path / ".m2" / "repository"


def jars_in(cache):
    return {f"{jar.parent.name}/{jar.name}": jar.read_bytes() for jar in cache.rglob("*.jar")}


def test_jars_are_fetched_once_with_progress(no_mvn, repository, release, cache):
    with reporting(watcher := Watcher()):
        install(release, cache)
        install(release, cache)
    assert jars_in(cache) == INSTALLED
    assert repository.served == list(PATHS)
    assert (watcher.steps, watcher.total) == (SIZES, 198_000)


def test_two_commands_share_one_download(no_mvn, repository, release, cache):
    with ThreadPoolExecutor() as pool:
        list(pool.map(install, [release] * 2, [cache] * 2))
    assert jars_in(cache) == INSTALLED
    assert repository.served == list(PATHS)


def test_a_dropped_connection_keeps_only_whole_jars(no_mvn, repository, release, cache):
    repository.cut_short = {PATHS[2]}
    with pytest.raises(MimError, match=r"(?s)Could not download org.example:native.*again"):
        install(release, cache)
    assert jars_in(cache) == dict(list(INSTALLED.items())[:2])
    repository.cut_short, repository.served = set(), []
    install(release, cache)
    assert jars_in(cache) == INSTALLED
    assert repository.served == list(PATHS[2:])


def test_ctrl_c_loses_nothing_that_has_arrived(no_mvn, repository, release, cache):
    with reporting(Watcher(interrupt_at=3)), pytest.raises(KeyboardInterrupt):
        install(release, cache)
    install(release, cache)
    assert jars_in(cache) == INSTALLED
    assert repository.served == list(PATHS)


def test_a_jar_that_fails_its_checksum_is_never_kept(no_mvn, repository, release, cache):
    repository.files[PATHS[1]] = b"SECOND" * 9000
    with pytest.raises(MimError, match=r"1 download failed the SHA-256 check.*org.other:core:1.0"):
        install(release, cache)
    assert jars_in(cache).keys() == INSTALLED.keys() - {"lib/org.other.core-1.0.jar"}


def test_damage_in_the_cache_is_repaired(no_mvn, repository, release, cache):
    folder = install(release, cache)
    (folder / "lib/org.example.core-1.0.jar").write_bytes(b"FIRST" * 9000)
    (folder / "plugins/org.neo4j.gds.tiny-3.0.jar").write_bytes(b"four")
    (folder / "plugins/stray.jar").write_bytes(b"stray")
    (folder / "incoming-killed").mkdir()
    (folder / "incoming-killed/core-1.0.jar").write_bytes(b"fir")
    repository.served.clear()
    install(release, cache)
    assert jars_in(cache) == INSTALLED
    assert repository.served == [PATHS[0], PATHS[3]]


def test_a_mirrors_password_stays_out_of_errors(no_mvn, repository, release, cache, monkeypatch):
    address = repository.url.replace("://", "://me:hunter2@")
    monkeypatch.setattr("jgo.maven._core.DEFAULT_REMOTE_REPOS", {"test": address})
    repository.files.clear()
    with pytest.raises(MimError, match="not found") as caught:
        install(release, cache)
    assert repository.url in str(caught.value)
    assert "hunter2" not in str(caught.value)


@needs_mvn
def test_mvn_resumes_and_goes_past_a_damaged_local_repository(
    local_repository, repository, release, cache, monkeypatch
):
    monkeypatch.setenv("LC_ALL", "C")
    with reporting(Watcher(interrupt_at=3)), pytest.raises(KeyboardInterrupt):
        install(release, cache)
    (local_repository / PATHS[0]).write_bytes(b"fir")
    with reporting(watcher := Watcher()):
        install(release, cache)
    assert jars_in(cache) == INSTALLED
    assert [repository.served.count(path) for path in PATHS[:2]] == [2, 1]
    assert sorted(watcher.steps) == sorted(SIZES)
    assert (local_repository / PATHS[0]).read_bytes() == b"fir"


@needs_mvn
def test_mvn_failing_names_the_jar(local_repository, repository, release, cache):
    del repository.files[PATHS[3]]
    with pytest.raises(MimError, match=r"(?s)mvn could not download.*gds:tiny.*NEO4J_URI"):
        install(release, cache)


def test_a_broken_mvn_gives_way_to_jgo(no_mvn, repository, release, cache, tmp_path):
    (tmp_path / "mvn").write_text("#!/bin/sh\necho JAVA_HOME is not defined correctly\nexit 1\n")
    (tmp_path / "mvn").chmod(0o755)
    install(release, cache)
    assert jars_in(cache) == INSTALLED


def test_the_lock_list_pins_the_release():
    jars = LONG_TERM.jars()
    assert len({jar.file_name.casefold() for jar in jars}) == len(jars) == 343
    assert {"org.neo4j:neo4j:5.26.30", "org.neo4j.gds:proc:2.13.9"} < {j.coordinates for j in jars}


def test_relock_reads_mavens_listing(tmp_path):
    path = tmp_path / "a b.jar"
    path.write_bytes(b"abc")
    listing = [
        "[INFO] The following files have been resolved:",
        f"[INFO]    io.netty:epoll:jar:linux-x86_64:4.1.Final:runtime:{path} -- module epoll",
        f"[INFO]    org.neo4j:bom:pom:5:compile:{tmp_path}/bom.pom",
        f"[INFO]    com.example:core:jar:1.0:compile:{path}",
    ]
    # The digest of "abc" is the first example in FIPS 180-2.
    tail = "3 ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
    assert [jar.line for jar in jars_listed(listing)] == [
        f"com.example:core:1.0 {tail}",
        f"io.netty:epoll:4.1.Final:linux-x86_64 {tail}",
    ]
