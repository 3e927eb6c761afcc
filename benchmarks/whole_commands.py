"""Whole commands, from start-up to output, in turn with an earlier commit."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import print_table, timed
from benchmarks.speedups import ROOT, installed

_PAPER = ["erdos-renyi", "--layers", "17", "--size", "100000"]


def _run(package: Path, folder: Path, *words: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(package), "MIM_NEO4J_HOME": str(folder / "home")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or the earlier commit alone has no bytecode
    command = [sys.executable, "-m", "mim_neo4j", *words]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=True
    ).stdout


def _rows(versions: list[Path], folder: Path) -> Iterator[list[object]]:
    (folder / "three.csv").write_text("source,target\na,b\nb,c\na,d\n")
    _run(ROOT, folder, "generate", *_PAPER, "-o", "paper")
    cases = {
        "a file of three rows, k = 1": (["three.csv", "-k", "1"], 21),
        "the paper's largest multiplex, k = 100": (["paper/", "-k", "100"], 5),
    }
    for package in versions:  # this compiles the kernels
        _run(package, folder, "select", "three.csv", "-k", "1")
    for name, (words, turns) in cases.items():
        runs = [
            [timed(lambda p=p, w=words: _run(p, folder, "select", *w, "--json")) for p in versions]
            for _ in range(turns)
        ]
        ours, theirs = (statistics.median(run[i][0] for run in runs) for i in (0, 1))
        result, earlier = (json.loads(output) for _, output in runs[-1])
        parts = [result["timings"][part] for part in ("load", "select", "evaluate")]
        spread = f"{result['spread']['mean'] / earlier['spread']['mean']:.1%}"
        yield [name, ours, *parts, theirs, ours / theirs, spread]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT", required=True)
    commit = parser.parse_args().against
    header = ["`select` on", "seconds", "load", "select", "evaluate", f"{commit} (s)"]
    with tempfile.TemporaryDirectory() as name:
        rows = _rows([ROOT, installed(commit, Path(name))], Path(name))
        print_table("Whole commands", [*header, "share of that", "of its spread"], rows)


if __name__ == "__main__":
    main()
