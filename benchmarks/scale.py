"""ris on the paper's largest multiplex, from a tenth to thirtyfold, and under a memory limit."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mim_neo4j as mim
from benchmarks.harness import fresh, print_table, run_parts, timed

_HEADER = [
    "users",
    "edges",
    "run",
    "RR sets",
    "spread",
    "certificate",
    "generate (s)",
    "select (s)",
    "MB",
    "bytes per edge",
]


def _select(
    size: int, tuning: dict[str, Any], layers: dict[str, Any] | None = None
) -> tuple[int, int, float, dict[str, Any]]:
    seconds, graph = timed(lambda: mim.generate("erdos-renyi", layers=17, size=size))
    result = mim.select(
        graph, 100, layers=layers, tuning=mim.Tuning(**{"simulations": 20_000, **tuning})
    )
    edges = sum(len(layer.source) for layer in graph.layers)
    return graph.size, edges, seconds, result.to_dict()


def _row(label: str, *arguments: Any) -> list[Any]:
    (users, edges, seconds, result), peak = fresh(_select, *arguments)
    label += f" (stopped by {result['stopped_by']})" if result["stopped_by"] else ""
    facts = [result["details"]["samples"], result["spread"]["mean"], result["guarantee"]["ratio"]]
    return [
        users,
        edges,
        label,
        *facts,
        seconds,
        result["timings"]["select"],
        round(peak),
        round(peak * 1e6 / edges),
    ]


def largest(data: Path) -> None:
    def rows() -> Iterator[list[Any]]:
        yield _row("default", 10_000, {})
        yield (default := _row("default", 100_000, {}))
        yield _row("ten times the samples", 100_000, {"samples": 10 * default[3]})

    print_table("17 Erdos-Renyi layers, k = 100", _HEADER, rows())


def tenfold(data: Path) -> None:
    print_table("17 Erdos-Renyi layers, k = 100", _HEADER, [_row("default", 1_000_000, {})])


def thirtyfold(data: Path) -> None:
    """It has over 250 million edges, and needs 16 GB of free memory."""
    print_table("17 Erdos-Renyi layers, k = 100", _HEADER, [_row("default", 3_000_000, {})])


def memory(data: Path) -> None:
    """Stronger edges make large RR sets, and far more samples are asked for than fit."""
    tuning, stronger = (
        {"samples": 10**9, "simulations": 100},
        {"*": {"weights": 0.055, "overweight": "normalize"}},
    )
    rows = (
        _row(f"`--max-memory {size}`", 10_000, {**tuning, "max_memory": size}, stronger)
        for size in ("600MB", "1GB")
    )
    print_table("Under a memory limit", _HEADER, rows)


if __name__ == "__main__":
    run_parts(
        __doc__,
        {"largest": largest, "tenfold": tenfold, "thirtyfold": thirtyfold, "memory": memory},
    )
