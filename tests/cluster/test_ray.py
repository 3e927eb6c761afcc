"""On a real two-node Ray cluster, in a network namespace that has only loopback."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.loopback_cluster import ISOLATE

ROOT = Path(__file__).parents[2]


def isolated(*arguments):
    if not shutil.which("unshare") or subprocess.run([*ISOLATE, "true"], check=False).returncode:
        pytest.skip("this system cannot make a network namespace")
    command = [*ISOLATE, sys.executable, *arguments]
    return subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, timeout=600, check=False
    )


@pytest.fixture(scope="module")
def report():
    finished = isolated("-m", "tests.cluster.scenarios")
    assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr
    return json.loads(finished.stdout.splitlines()[-1])


def test_results_are_those_of_one_machine(report):
    assert report["nodes"] == 2
    assert report["cluster"] == report["local"]


def test_a_callers_own_connection_stays_open(report):
    assert report["left_open"]


@pytest.mark.parametrize(
    ("loss", "case"),
    [("sampler_killed", "ris"), ("simulator_killed", "isf"), ("node_killed", "ris")],
)
def test_a_worker_killed_mid_run_changes_nothing(report, loss, case):
    assert any("worker was lost" in notice for notice in report[loss]["notices"])
    assert report[loss]["result"] == report["local"][case]


def test_a_layers_task_is_run_again_if_killed(report):
    on_cluster, here = report["task_killed"]
    assert on_cluster == here


def test_an_error_on_a_worker_arrives_as_it_was_written(report):
    assert report["error"].startswith("Asked for 1 seeds of layer")


def test_ray_tried_no_outside_address(report):
    assert report["attempts_to_leave"] == 0


@pytest.mark.parametrize(
    ("address", "message"),
    [("127.0.0.1:6379", "No Ray cluster answers"), ("local", "takes HOST:PORT")],
)
def test_no_cluster_there(tmp_path, address, message):
    (tmp_path / "edges.csv").write_text("source,target\na,b\n")
    finished = isolated(
        "-m", "mim_neo4j", "select", str(tmp_path / "edges.csv"), "-k1", "--cluster", address
    )
    assert finished.returncode == 1
    assert message in finished.stderr.splitlines()[-1]
