"""Quality, time and memory on the public multiplexes, and the time of whole commands."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mim_neo4j as mim
from benchmarks.harness import fresh, print_table, run_parts, timed
from mim_neo4j.server.jars import install
from mim_neo4j.server.local import default_cache
from mim_neo4j.server.releases import LONG_TERM

_RANDOM_SEEDS = range(9)
_SCORING = mim.Tuning(simulations=10_000)
_MAJORITY = {"layers": {"hep-th": {"model": "majority"}}}
_CASES: list[tuple[str, str, int, dict[str, Any], int]] = [
    ("coauthors", "coauthors", 50, {}, 3),
    ("climate-march", "climate-march", 50, {}, 3),
    ("douban", "douban", 50, {}, 3),
    ("coauthors, 4 hops", "coauthors", 50, {"max_hops": 4}, 3),
    ("coauthors, 4 hops", "coauthors", 50, {"max_hops": 4, "algorithm": "isf"}, 1),
    ("coauthors", "coauthors", 50, {"algorithm": "ksn"}, 1),
    (
        "coauthors, multiplex profit",
        "coauthors",
        50,
        {"algorithm": "ksn", "profit": "multiplex"},
        1,
    ),
    ("douban, majority", "douban/majority.toml", 20, {}, 3),
    ("douban, majority", "douban/majority.toml", 20, {"algorithm": "isf"}, 1),
    *(
        ("coauthors, hep-th as majority", "coauthors", 50, {**_MAJORITY, "algorithm": name}, 1)
        for name in ("auto", "isf", "ksn", "best-single", "even-seed", "degree")
    ),
]


def _select(source: Path, k: int, options: dict[str, Any], seed: int) -> dict[str, Any]:
    return mim.select(source, k, **options, tuning=_SCORING, random_seed=seed).to_dict()


def quality(data: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for name, source, k, options, repeats in _CASES:
            runs = [fresh(_select, data / source, k, options, seed) for seed in range(repeats)]
            spreads = [result["spread"]["mean"] for result, _ in runs]
            seconds = [result["timings"]["select"] for result, _ in runs]
            guarantee = runs[0][0]["guarantee"]
            yield [
                name,
                k,
                runs[0][0]["algorithm"],
                statistics.mean(spreads),
                min(spreads),
                guarantee["ratio"] if guarantee and guarantee["confidence"] else "",
                statistics.median(seconds),
                max(seconds),
                round(max(peak for _, peak in runs)),
            ]

    header = [
        "multiplex",
        "k",
        "algorithm",
        "spread",
        "lowest",
        "certificate",
        "seconds",
        "slowest",
        "MB",
    ]
    print_table("Selection", header, rows())


def campaigns(data: Path) -> None:
    graph = mim.load(data / "coauthors")
    ids, rng = np.array(graph.user_ids.to_pylist()), np.random.default_rng(0)

    def some(share: float) -> list[str]:
        return rng.choice(ids, int(share * len(ids)), replace=False).tolist()

    def numbers() -> dict[str, float]:
        return dict(zip(ids.tolist(), rng.uniform(1, 10, len(ids)).tolist(), strict=True))

    questions: dict[str, dict[str, Any]] = {
        "plain, k = 50": {"k": 50},
        "a tenth as candidates": {"k": 50, "campaign": mim.Campaign(candidates=some(0.1))},
        "a tenth excluded": {"k": 50, "campaign": mim.Campaign(exclude=some(0.1))},
        "1% already active": {"k": 50, "campaign": mim.Campaign(already_active=some(0.01))},
        "a tenth as audience": {"k": 50, "campaign": mim.Campaign(audience=some(0.1))},
        "values from 1 to 10": {"k": 50, "campaign": mim.Campaign(values=numbers())},
        "costs from 1 to 10, budget 100": {
            "budget": 100,
            "campaign": mim.Campaign(costs=numbers()),
        },
        "reach 8,000": {"reach": 8000},
        "reach 30%": {"reach": "30%"},
    }

    def rows() -> Iterator[list[object]]:
        # The questions take turns, so that a slow spell hits all alike.
        turns = [
            [mim.select(graph, **question, random_seed=seed) for question in questions.values()]
            for seed in _RANDOM_SEEDS
        ]
        seconds = np.median([[each.timings.select for each in turn] for turn in turns], axis=0)
        for name, result, took in zip(questions, turns[0], seconds, strict=True):
            yield [name, len(result.seeds), result.spread.mean, took, took / seconds[0]]

    print_table(
        "Campaigns on coauthors", ["question", "seeds", "spread", "seconds", "times plain"], rows()
    )


def commands(data: Path) -> None:
    install(LONG_TERM, default_cache())
    with tempfile.TemporaryDirectory() as folder:
        environment = {
            key: value for key, value in os.environ.items() if not key.startswith("NEO4J_")
        }
        environment |= {"MIM_NEO4J_HOME": folder, "NUMBA_CACHE_DIR": f"{folder}/kernels"}

        def call(*arguments: object) -> str:
            command = [sys.executable, "-m", "mim_neo4j", *map(str, arguments)]
            return subprocess.run(
                command, env=environment, check=True, capture_output=True, text=True
            ).stdout

        def rows() -> Iterator[list[object]]:
            yield ["`--help`", timed(lambda: call("--help"), 5)[0]]
            douban = ("select", data / "douban", "-k", 50)
            yield [
                "`select` on douban's files, compiling the kernels",
                timed(lambda: call(*douban))[0],
            ]
            yield ["the same again", timed(lambda: call(*douban), 3)[0]]
            yield ["`server start`, jars at hand", timed(lambda: call("server", "start"))[0]]
            yield [
                "`import` of coauthors, on that fresh server",
                timed(lambda: call("import", data / "coauthors"))[0],
            ]
            for which in ("first", "second", "third"):
                seconds, out = timed(lambda: call("select", "coauthors", "-k", 50, "--json"))
                parts = ", ".join(
                    f"{key} {value:.1f}" for key, value in json.loads(out)["timings"].items()
                )
                yield [f"`select coauthors -k 50`, {which} time ({parts})", seconds]
            again = ("import", data / "coauthors", "--name", "again")
            yield ["`import` of coauthors once more", timed(lambda: call(*again))[0]]

        try:
            print_table("Whole commands", ["command", "seconds"], rows())
        finally:
            call("server", "stop")


if __name__ == "__main__":
    run_parts(__doc__, {"quality": quality, "campaigns": campaigns, "commands": commands})
