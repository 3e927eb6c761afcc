"""Bytes moved and memory for each worker, on a two-node Ray cluster on loopback. Linux only."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

import mim_neo4j as mim
from benchmarks.harness import peak_megabytes, print_table
from benchmarks.loopback_cluster import ISOLATE, two_nodes, workers
from mim_neo4j import progress
from mim_neo4j.diffusion.packing import pack_forward, pack_reverse
from mim_neo4j.diffusion.process import Process


class _Meter(progress.Reporter):
    """Reads the workers' peak memory at each step, since they end with the run."""

    peak = 0.0

    @contextmanager
    def task(self, description: str, total: int | None) -> Iterator[progress.Advance]:
        yield lambda steps: None
        self.peak = max([self.peak, *(peak_megabytes(worker.pid) for worker in workers())])


def _row(address: str, size: int) -> list[object]:
    graph = mim.generate("erdos-renyi", layers=17, size=size)
    process, meter = Process.of(graph), _Meter()
    packed = [
        sum(array.nbytes for array in pack(process, 2)) / 1e6
        for pack in (pack_reverse, pack_forward)
    ]
    here = mim.select(graph, 100)
    before = psutil.net_io_counters().bytes_sent
    with progress.reporting(meter):
        there = mim.select(graph, 100, tuning=mim.Tuning(cluster=address))
    moved = (psutil.net_io_counters().bytes_sent - before) / 1e6
    edges = sum(len(layer.source) for layer in graph.layers)
    same = "yes" if there.seeds == here.seeds else "NO"
    return [
        graph.size,
        edges,
        *map(round, (*packed, moved, meter.peak)),
        there.timings.select,
        same,
    ]


def main() -> None:
    if os.getpid() != 1:
        sys.exit(
            subprocess.run(
                [*ISOLATE, sys.executable, "-m", "benchmarks.cluster"], check=False
            ).returncode
        )
    header = [
        "users",
        "edges",
        "reverse records (MB)",
        "forward records (MB)",
        "moved (MB)",
        "worker peak (MB)",
        "select (s)",
        "same seeds",
    ]
    with two_nodes() as address:
        _row(address, 200)  # workers compile their kernels
        print_table(
            "ris and scoring, k = 100", header, (_row(address, size) for size in (25_000, 100_000))
        )


if __name__ == "__main__":
    main()
