"""Time and peak memory of reading a CSV edge list into a multiplex: python -m benchmarks.reading

Each size runs in a fresh process, and its time includes the imports.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

_EDGES_PER_USER = 10
_READ = """
import sys

import mim_neo4j as mim
from benchmarks.harness import peak_megabytes

multiplex = mim.load(sys.argv[1])
peak = round(peak_megabytes())  # before the rows are rebuilt to count them
print(sum(len(layer.source) for layer in multiplex.raw.layers), peak)
"""


def write_edges(path: Path, rows: int, kind: str) -> None:
    """Ends drawn uniformly, which is the worst case for looking ids up."""
    rng = np.random.default_rng(0)
    columns = {}
    for end in ("source", "target"):
        ids = pa.array(rng.integers(rows // _EDGES_PER_USER, size=rows)).cast(pa.string())
        columns[end] = ids if kind == "numbers" else pc.utf8_replace_slice(ids, 0, 0, "user_")
    columns["weight"] = pa.array(rng.random(rows).round(4))
    if kind == "names in three layers":
        columns["layer"] = pa.array(["work", "home", "club"]).take(rng.integers(3, size=rows))
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, default=[1_000_000, 3_000_000, 10_000_000])
    sizes = parser.parse_args().rows
    print("| ids | rows | file (MB) | seconds | per million rows | peak memory (MB) |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for kind in ("numbers", "names", "names in three layers"):
            for rows in sizes:
                write_edges(path, rows, kind)
                start = time.perf_counter()
                output = subprocess.check_output([sys.executable, "-c", _READ, path], text=True)
                seconds = time.perf_counter() - start
                read, peak = map(int, output.split())
                if read != rows:
                    raise SystemExit(f"Read {read:,} of {rows:,} rows.")
                print(
                    f"| {kind} | {rows:,} | {path.stat().st_size / 1e6:.0f} | {seconds:.1f} | "
                    f"{seconds / rows * 1e6:.2f} | {peak:,} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
