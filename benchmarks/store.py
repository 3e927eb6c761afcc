"""How fast Neo4j takes a multiplex, gives it back and takes its results.

    python -m benchmarks.store [--edges 5000000]

Uses a local server of its own, with the default settings, in a temporary folder. The multiplex has
four weighted layers and an account for every five edges; a tenth of each layer is in all four. Each
size is alone in the database but for a small multiplex, which has the same layer names.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.harness import timed
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.server.local import LocalServer
from mim_neo4j.store.catalog import drop_multiplex, stored_names
from mim_neo4j.store.connection import Connection, connect
from mim_neo4j.store.database import Database
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.reading import read_graph
from mim_neo4j.store.runs import RunRecord
from mim_neo4j.store.writeback import write_run

LAYERS = 4
SMALL_EDGES = 20_000


def generate(name: str, edges: int) -> RawMultiplex:
    rng = np.random.default_rng(0)
    rows, accounts = edges // LAYERS, edges // LAYERS // 5
    layers = []
    for i in range(LAYERS):
        ids = [f"user{n if n % 10 == 0 else n + i * accounts}" for n in range(accounts)]
        source, target = rng.integers(accounts, size=(2, rows), dtype=np.int32)
        ids_array = pa.array(ids, pa.large_string())
        layers.append(RawLayer(f"layer{i}", ids_array, source, target, rng.random(rows)))
    return RawMultiplex(name, tuple(layers))


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    return timed(work, repeats)[0]


def measure(db: Database, edges: int, repeats: int) -> Iterator[tuple[str, float, int | None, str]]:
    """Each step's name, its seconds, and how many of what it moved."""
    if "large" in stored_names(db):
        drop_multiplex(db, "large")
    raw = generate("large", edges)
    yield "read the small one, alone", seconds(lambda: read_graph(db, "small"), 9), None, ""
    yield "import", seconds(lambda: import_raw(db, raw, replace=False)), edges, "edges"
    yield "read", seconds(lambda: read_graph(db, "large"), repeats), edges, "edges"
    yield "read the small one, beside it", seconds(lambda: read_graph(db, "small"), 9), None, ""

    graph = read_graph(db, "large")
    multiplex = build_multiplex(graph.raw)
    if multiplex.fingerprint() != build_multiplex(raw).fingerprint():
        raise SystemExit("What was read is not what was imported.")
    rng, record = np.random.default_rng(1), RunRecord({}, {}, multiplex.fingerprint())

    def write() -> None:
        write_run(db, graph, multiplex, record, np.arange(50), 1 - rng.random(multiplex.size))

    yield "write back to every node", seconds(write), len(graph.nodes), "nodes"
    yield "write back over that", seconds(write), len(graph.nodes), "nodes"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=5_000_000, help="the larger of the two sizes")
    largest = parser.parse_args().edges
    with tempfile.TemporaryDirectory() as home:
        server = LocalServer(Path(home))
        try:
            status = server.start()
            with connect(Connection(status.uri, status.username, status.password())) as db:
                import_raw(db, generate("small", SMALL_EDGES), replace=False)
                # A fresh JVM is about half as fast, which would flatter the growth from a tenth.
                list(measure(db, largest // 10, repeats=1))
                print("| edges | step | seconds | per second |\n|--:|---|--:|--:|")
                for edges in (largest // 10, largest):
                    for step, took, moved, unit in measure(db, edges, repeats=3):
                        rate = f"{moved / took:,.0f} {unit}" if moved else ""
                        print(f"| {edges:,} | {step} | {took:.2f} | {rate} |", flush=True)
        finally:
            server.kill()


if __name__ == "__main__":
    main()
