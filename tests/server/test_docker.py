"""What can be checked of docker/ without a Docker engine."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

from tests.server.containers import IMAGE

ROOT = Path(__file__).parents[2]


def compose_config(tmp_path, **variables):
    if not shutil.which("docker-compose"):
        pytest.skip("docker-compose is not installed")
    (tmp_path / "empty.env").touch()  # in place of a developer's own docker/.env
    files = ["--file", ROOT / "docker" / "compose.yaml", "--env-file", tmp_path / "empty.env"]
    return subprocess.run(
        ["docker-compose", *files, "--profile", "cli", "config"],
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
    )


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    done = compose_config(tmp_path_factory.mktemp("compose"), NEO4J_PASSWORD="chosen by me")
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


def test_compose_has_no_password_of_its_own(tmp_path, services):
    refused = compose_config(tmp_path)
    assert refused.returncode != 0
    assert "set NEO4J_PASSWORD" in refused.stderr
    assert services["neo4j"]["environment"]["NEO4J_AUTH"] == "neo4j/chosen by me"
    assert services["cli"]["environment"]["NEO4J_PASSWORD"] == "chosen by me"


def test_compose_runs_our_release_on_loopback_with_a_volume(services):
    server = services["neo4j"]
    assert server["image"] == IMAGE
    assert ["127.0.0.1" in str(port) for port in server["ports"]] == [True, True]
    assert re.search(r"neo4j-data.*/data", str(server["volumes"]))
    assert services["cli"]["depends_on"]["neo4j"]["condition"] == "service_healthy"


def test_the_health_check_logs_in_and_does_without_gds(services):
    check = services["neo4j"]["healthcheck"]["test"][1]
    assert ("cypher-shell" in check, "gds" in check) == (True, False)


def test_the_files_that_the_image_copies_build_the_wheel(tmp_path):
    from docker.utils.build import exclude_paths

    patterns = (ROOT / ".dockerignore").read_text().splitlines()
    context = exclude_paths(ROOT, [line for line in patterns if not line.startswith("#")])
    dockerfile = (ROOT / "docker" / "Dockerfile").read_text()
    copied = " ".join(re.findall(r"^COPY (?!--from)(.+) \S+$", dockerfile, re.MULTILINE)).split()
    assert {Path(name).parts[0] for name in context} - {".dockerignore"} == set(copied)
    for name in context:
        if (ROOT / name).is_file():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, tmp_path / name)
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "."]
    subprocess.run(pip, cwd=tmp_path, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = wheel.namelist()
    assert "mim_neo4j/server/jars.lock" in names
    assert not [name for name in names if name.endswith(".jar")]  # they are GPL; the wheel is MIT
