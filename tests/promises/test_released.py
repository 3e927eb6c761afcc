"""The released code itself runs first, and is then upgraded in place as pip does it."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from unittest.mock import ANY

import pytest

import mim_neo4j as mim
from mim_neo4j.store.connection import connect
from mim_neo4j.store.names import fresh_token
from tests.neo4j_fixtures import environment_of, point_at

RELEASED = "5c57f4d"
ROOT = Path(__file__).parents[2]
SCRIPT = Path(__file__).with_name("use_everything.py")


class Site:
    """A folder with the package in it. Kernels compile sooner when they are not optimised."""

    def __init__(self, folder, server):
        self.folder = folder
        self.environment = {key: text for key, text in os.environ.items() if "NUMBA" not in key}
        self.environment |= environment_of(server) | {"PYTHONPATH": str(folder), "NUMBA_OPT": "0"}

    def python(self, *words, cwd=None):
        for file in self.folder.rglob("*.py"):  # or numba would notice the change by itself
            os.utime(file, (0, 0))
        ended = subprocess.run(
            [sys.executable, "-B", *map(str, words)],
            cwd=cwd or self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            check=False,
        )
        assert ended.returncode == 0, ended.stderr
        return ended


def use_everything(python, folder):
    name = f"T{fresh_token()}"
    with connect() as db:
        db.write(
            f"CREATE (:{name} {{key: 'a'}})-[:{name}]->(:{name} {{key: 'b'}}), (:{name} "
            f"{{key: 'c'}})"
        )
    folder.mkdir()
    return json.loads(python(SCRIPT, name, cwd=folder).stdout) | {"name": name, "folder": folder}


@pytest.fixture(scope="module")
def server(start_server):
    server = start_server(with_gds=False)
    with pytest.MonkeyPatch.context() as patch:
        point_at(server, patch)
        yield server
    server.kill()


@pytest.fixture(scope="module")
def site(server, tmp_path_factory):
    command = ["git", "archive", RELEASED, "mim_neo4j", "cypher"]
    archive = shutil.which("git") and subprocess.run(
        command, cwd=ROOT, capture_output=True, check=False
    )
    if not archive or archive.returncode:
        pytest.skip("this checkout lacks the released commit")
    site = Site(tmp_path_factory.mktemp("site"), server)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(site.folder, filter="data")
    return site


@pytest.fixture(scope="module")
def released(site):
    found = use_everything(site.python, site.folder / "old")
    assert found["package"].startswith(str(site.folder))
    return found | {"kernels": set(site.folder.rglob("*.nbi"))}


@pytest.fixture(scope="module")
def upgraded(site, released):
    for folder in ("mim_neo4j", "cypher"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / folder, site.folder / folder, ignore=ignore, dirs_exist_ok=True)
    return use_everything(site.python, site.folder / "new")


def test_every_name_argument_flag_and_json_field_is_still_there(released, upgraded):
    samples = {"select(k at 1)", "mim-neo4j select --budget", "json.select.seeds[].user"}
    assert samples <= set(released["surface"])
    assert set(released["surface"]) - set(upgraded["surface"]) == set()


def test_no_kernel_of_the_released_version_is_loaded(site, released, upgraded):
    now = set(site.folder.rglob("*.nbi"))
    assert len(now - released["kernels"]) >= len(released["kernels"]) > 0


def test_a_change_in_a_function_that_kernels_inline_takes_effect(site, upgraded):
    del site.environment["NUMBA_OPT"]  # numba cannot cache this kernel unoptimised
    kernels = site.folder / "mim_neo4j/diffusion"
    (kernels / "probe.py").write_text(
        "from mim_neo4j.diffusion.compiling import kernel\n"
        "from mim_neo4j.diffusion.streams import top31\n"
        "@kernel\ndef probe(bits):\n    return top31(bits)\n"
    )
    probe = (
        "import numpy; from mim_neo4j.diffusion.probe import probe; "
        "print(probe(numpy.uint64(1 << 40)), sum(probe.stats.cache_hits.values()))"
    )
    assert [site.python("-c", probe).stdout.split() for _ in "12"] == [["128", "0"], ["128", "1"]]
    streams = kernels / "streams.py"
    streams.write_text(streams.read_text().replace("uint64(33)", "uint64(34)"))
    assert site.python("-c", probe).stdout.split() == ["64", "0"]
    assert len(list(kernels.rglob("probe*.nbi"))) == 1


def test_all_kernels_lie_in_the_folder_that_their_cache_is_keyed_on():
    sources = (ROOT / "mim_neo4j").rglob("*.py")
    marked = [
        path for path in sources if {"@kernel", "@inlined"} & set(path.read_text("utf-8").split())
    ]
    assert {path.parent.name for path in marked} == {"diffusion"}


def test_what_the_released_version_stored_opens_whole(released, site, monkeypatch):
    for key, text in site.environment.items():
        if key.startswith("NEO4J_"):
            monkeypatch.setenv(key, text)
    own, stored, said = released["name"], f"{released['name']}stored", released["said"]
    for source in (stored, released["folder"] / "exported", released["folder"] / "m.toml"):
        # ann reaches bob and cat for certain, and d at the rate of one mail.
        assert mim.info(source).users == 5
        assert mim.evaluate(source, ["ann"]).spread.mean == pytest.approx(3.5, abs=0.05)
    for name, key, seed, others in ((stored, "select", "ann", 3), (own, "own", "a", 1)):
        assert mim.runs(name)["result"].tolist() == [said[key] | {"timings": ANY}]
        assert mim.query("seeds", name)["user"].tolist() == [seed]
        assert len(mim.query("most-reached", name)) == others
        again = mim.repeat(name, write=True)
        assert [one.user for one in again.seeds] == [seed]
        assert [
            "made by mim-neo4j 0.1.0" in text for text in again.notices if "may differ" in text
        ] == [True]
        assert not any("may differ" in text for text in mim.repeat(name).notices)
        assert mim.clear(name) == 2
    mim.import_multiplex(released["folder"] / "m.toml", replace=True)
    held = (
        f"MATCH (a) WHERE a:{own} OR a.multiplex = '{stored}' RETURN count(a.mim_activation) AS n"
    )
    assert mim.query(held)["n"].tolist() == [0]
