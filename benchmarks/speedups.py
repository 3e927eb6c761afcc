"""Selection on one thread and on two, and with --against, in turn with an earlier commit.

The inputs are those on which the fastest C++ codes were run, and the three multiplexes. All seeds
are scored by this version's simulator, on the same worlds.

Two cores of a shared host seldom do twice the work of one. So the same selection also runs in two
processes at once, on one thread each. What those gain is about the most that two threads could.
"""

import argparse
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mim_neo4j as mim
from benchmarks.harness import add_data_option, print_table
from mim_neo4j.generators.graphs import barabasi_albert, erdos_renyi

ROOT = Path(__file__).parents[1]
_SCORING_VISITS = 5e7
_SLOW_SECONDS = 10  # a version that takes longer than this on an input runs it only once


class Input(NamedTuple):
    network: str  # a path in the data folder, or the name of a generated graph
    layers: dict[str, dict[str, object]]
    k: int


def _undirected(network: str, weights: object, k: int) -> Input:
    return Input(network, {"*": {"weights": weights, "direction": "both"}}, k)


_NETHEPT, _CASCADE = "formats/NetHEPT.txt.gz", "weighted-cascade"
INPUTS = {
    "grid, p = 0.2": _undirected("grid", 0.2, 100),
    "Barabasi-Albert, p = 0.1": _undirected("barabasi-albert", 0.1, 50),
    "NetHEPT, p = 0.1": _undirected(_NETHEPT, 0.1, 50),
    "Erdos-Renyi, p = 0.05": Input("erdos-renyi", {"*": {"weights": 0.05}}, 50),
    "NetHEPT, weighted cascade, large k": _undirected(_NETHEPT, _CASCADE, 2000),
    "Barabasi-Albert, weighted cascade, large k": _undirected("barabasi-albert", _CASCADE, 2000),
    "NetHEPT, weighted cascade": _undirected(_NETHEPT, _CASCADE, 50),
    "Barabasi-Albert, weighted cascade": _undirected("barabasi-albert", _CASCADE, 50),
    "douban": Input("douban/multiplex.toml", {}, 50),
    "coauthors": Input("coauthors/multiplex.toml", {}, 50),
    "climate-march": Input("climate-march/multiplex.toml", {}, 50),
    "search, hep-th as majority": Input(
        "coauthors/multiplex.toml", {"hep-th": {"model": "majority"}}, 50
    ),
}


def _grid(side: int) -> tuple[np.ndarray, np.ndarray]:
    users = np.arange(side * side).reshape(side, side)
    return np.append(users[:, :-1], users[:-1]), np.append(users[:, 1:], users[1:])


_GENERATED = {
    "grid": lambda rng: _grid(500),
    "barabasi-albert": lambda rng: barabasi_albert(200_000, 5, rng),
    "erdos-renyi": lambda rng: erdos_renyi(100_000, 500_000, rng),
}


class Version:
    """A process that selects with the package in `folder`."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        command = [sys.executable, str(ROOT / "benchmarks" / "select_worker.py")]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        self._process = stack.enter_context(
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
            )
        )

    def select(self, threads: int, source: Path, given: Input, random_seed: int) -> dict[str, Any]:
        return self._ask([str(source), given.layers, given.k, random_seed, threads])

    def load(self, source: Path, given: Input) -> None:
        self._ask([str(source), given.layers, None, 0, 1])

    def _ask(self, request: list[object]) -> dict[str, Any]:
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


def _at_once(versions: list[Version], *request: Any) -> dict[str, Any]:
    """The seconds for each selection, if all `versions` select at the same time on one thread."""
    with ThreadPoolExecutor(len(versions)) as executor:
        for version in versions:
            version.load(*request[:2])
        results = list(executor.map(lambda version: version.select(1, *request), versions))
    return {"timings": {"select": 1 / sum(1 / run["timings"]["select"] for run in results)}}


def installed(commit: str, folder: Path) -> Path:
    """A folder with the package as it was at `commit`. It runs on this environment's libraries."""
    command = ["git", "archive", commit, "mim_neo4j", "cypher"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder / "earlier", filter="data")
    return folder / "earlier"


def _source(given: Input, data: Path, folder: Path) -> Path:
    if given.network not in _GENERATED:
        return (data / given.network).resolve()
    path = folder / f"{given.network}.npy"
    np.save(path, np.column_stack(_GENERATED[given.network](np.random.default_rng(0))))
    return path


def _row(
    source: Path, given: Input, contestants: list[Callable[..., dict[str, Any]]], turns: int
) -> list[object]:
    runs: list[list[dict[str, Any]]] = [[] for _ in contestants]
    for turn in range(turns):  # in turns, so that a slow spell of the machine hits all alike
        for select, done in zip(contestants, runs, strict=True):
            if not done or done[0]["timings"]["select"] < _SLOW_SECONDS:
                done.append(select(source, given, turn))
    multiplex = mim.load(
        np.load(source) if source.suffix == ".npy" else source, layers=given.layers
    )
    worlds = int(np.clip(_SCORING_VISITS / runs[0][0]["spread"]["mean"] / turns, 500, 50_000))

    def spread(results: list[dict[str, Any]]) -> float:
        return statistics.mean(
            mim.evaluate(
                multiplex,
                [seed["user"] for seed in results[turn % len(results)]["seeds"]],
                tuning=mim.Tuning(simulations=worlds),
                random_seed=1000 + turn,
            ).spread.mean
            for turn in range(turns)
        )

    seconds = [statistics.median(run["timings"]["select"] for run in done) for done in runs]
    ours = spread(runs[0])
    ratios = [run["guarantee"]["ratio"] for run in runs[0] if run["guarantee"]]
    row = [
        given.k,
        ours,
        min(ratios, default=""),
        seconds[0],
        *(seconds[0] / each for each in seconds[1:3]),
    ]
    if len(runs) > 3:
        row += [seconds[3], seconds[3] / seconds[0], f"{ours / spread(runs[3]):.2%}"]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", help="run the inputs whose names contain these texts")
    parser.add_argument("--against", metavar="COMMIT", help="also run this commit, on one thread")
    parser.add_argument("--turns", type=int, default=5, help="random seeds for each input")
    add_data_option(parser)
    asked = parser.parse_args()
    header = ["input", "k", "spread", "lowest certificate", "seconds", "2 threads", "2 processes"]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        ours = [Version(ROOT, stack) for _ in range(2)]
        contestants = [
            partial(ours[0].select, 1),
            partial(ours[0].select, 2),
            partial(_at_once, ours),
        ]
        if asked.against:
            contestants.append(partial(Version(installed(asked.against, folder), stack).select, 1))
            header += [f"{asked.against} (s)", "times faster", "of its spread"]

        def rows() -> Iterator[list[object]]:
            for name, given in INPUTS.items():
                if not asked.inputs or any(text in name for text in asked.inputs):
                    source = _source(given, asked.data, folder)
                    yield [name, *_row(source, given, contestants, asked.turns)]

        print_table("Selection on one thread", header, rows())


if __name__ == "__main__":
    main()
