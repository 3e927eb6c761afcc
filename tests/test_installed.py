"""Installed outside the checkout, the package must be whole."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def call(*command, **options):
    finished = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, **options
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def from_wheel(folder):
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder / "dist", ROOT)
    return next((folder / "dist").glob("*.whl"))


def from_git(folder):
    """A repository of the working tree as it is, committed or not."""
    if not shutil.which("git"):
        pytest.skip("git is not on the PATH")
    git = [
        "git",
        f"--git-dir={folder / 'repo.git'}",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
    ]
    call(*git, "init", "--bare")
    call(*git, f"--work-tree={ROOT}", "add", "--all", cwd=ROOT)
    call(*git, f"--work-tree={ROOT}", "commit", "--no-gpg-sign", "-m", "Snapshot", cwd=ROOT)
    return f"git+{(folder / 'repo.git').as_uri()}"


def installed(package, folder):
    site = folder / "site"
    options = "--no-deps", "--no-build-isolation", "--no-compile", "--target", site
    call(sys.executable, "-m", "pip", "install", *options, package(folder))
    return site


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return installed(from_wheel, tmp_path_factory.mktemp("wheel"))


def test_git_gives_the_same_files_as_the_wheel(site, tmp_path):
    def files(folder):
        return {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in folder.rglob("*")
            if path.is_file()
            and path.name not in {"RECORD", "direct_url.json"}  # these name the package's origin
            and path.parent.name != "__pycache__"
        }

    found = files(installed(from_git, tmp_path))
    assert found == files(site)
    assert {"bin/mim-neo4j", "mim_neo4j/server/jars.lock"} <= set(found)


def test_the_demo_runs(site, tmp_path, new_home):
    # Kernels compile sooner when they are not optimised.
    kernels = {"NUMBA_OPT": "0", "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    environment = os.environ | new_home | kernels | {"PYTHONPATH": str(site)}
    options = {"cwd": tmp_path, "env": environment}
    assert call(
        sys.executable, "-c", "import mim_neo4j; print(mim_neo4j.__file__)", **options
    ).startswith(str(site))
    program = site / "bin" / "mim-neo4j"
    assert "8 seeds reach" in call(program, "demo", **options)
    assert len(call(program, "query", "seeds", "demo", "--csv", **options).splitlines()) == 1 + 8
    assert (tmp_path / "mim-demo-report.html").is_file()
    assert not list(site.rglob("*.jar"))


@pytest.fixture(scope="module")
def new_home(tmp_path_factory):
    """No URI: the installed program starts its own server, as it does for a new user."""
    environment = {"MIM_NEO4J_HOME": str(tmp_path_factory.mktemp("home"))}
    yield environment
    call(sys.executable, "-m", "mim_neo4j", "server", "stop", env=os.environ | environment)
