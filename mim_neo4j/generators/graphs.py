"""Random single networks, as arrays of edge ends."""

import numpy as np

from mim_neo4j.arrays import Ints


def barabasi_albert(nodes: int, links: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Undirected edges, each listed once: every node after the first `links` joins that many.

    A new node picks distinct earlier ones in proportion to their degree, by picking edge ends.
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
    """`edges` distinct directed edges, none a loop, every such set as likely as any other."""
    source, offset = np.divmod(
        rng.choice(nodes * (nodes - 1), edges, replace=False, shuffle=False), nodes - 1
    )
    return source.astype(np.int32), (offset + (offset >= source)).astype(np.int32)
