"""Random single networks, as arrays of edge ends."""

import numpy as np

from mim_neo4j.arrays import Ints


def barabasi_albert(nodes: int, links: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """A Barabasi-Albert graph, as undirected edges that are each listed once.

    Every node after the first `links` attaches to `links` distinct earlier nodes. It picks them in
    proportion to their degree, by drawing from the list of all edge endpoints.
    """
    ends: list[int] = []
    chosen = set(range(links))
    for node in range(links, nodes):
        for other in sorted(chosen):
            ends += (node, other)
        chosen = set()
        while len(chosen) < links:
            chosen.update(ends[int(draw * len(ends))] for draw in rng.random(links - len(chosen)))
    pairs = np.array(ends, np.int32).reshape(-1, 2)
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def erdos_renyi(nodes: int, edges: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """A directed G(n, m) graph: `edges` distinct edges without loops, drawn uniformly."""
    source, offset = np.divmod(
        rng.choice(nodes * (nodes - 1), edges, replace=False, shuffle=False), nodes - 1
    )
    return source.astype(np.int32), (offset + (offset >= source)).astype(np.int32)
