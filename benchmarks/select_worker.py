"""Run selections for `speedups`: one JSON request on each line of stdin, one answer on stdout.

It uses only the public API, so that any release can be on its path. A request without k only
loads its input.
"""

import json
import logging
import sys

import numpy as np

import mim_neo4j as mim


def main() -> None:
    logging.disable()
    loaded, multiplex = None, None
    for line in sys.stdin:
        source, layers, k, random_seed, threads = json.loads(line)
        if loaded != (source, layers):
            loaded = source, layers
            multiplex = mim.load(
                np.load(source) if source.endswith(".npy") else source, layers=layers
            )
            mim.select(multiplex, 2, tuning=mim.Tuning(time_limit=0.2, simulations=2))  # compiles
        tuning = mim.Tuning(threads=threads, simulations=2)
        result = k and mim.select(multiplex, k, tuning=tuning, random_seed=random_seed).to_dict()
        print(json.dumps(result), flush=True)


if __name__ == "__main__":
    main()
