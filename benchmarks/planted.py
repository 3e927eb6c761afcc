"""Logs with known rates, from a plain simulator that shares no code with the library."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

Layers = Mapping[str, pd.DataFrame]


def overlapping_layers(users: int, degrees: Mapping[str, int], seed: int) -> Layers:
    """Random directed layers. Each takes a third of its edges from the layer before it."""
    random, layers = np.random.default_rng(seed), {}
    previous = np.empty((0, 2), int)
    for name, degree in degrees.items():
        ends = random.integers(users, size=(users * degree, 2))
        shared = random.permutation(previous)[: len(ends) // 3]
        ends[: len(shared)] = shared
        previous = np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0)
        layers[name] = pd.DataFrame(previous, columns=["source", "target"])
    return layers


def planted_log(
    layers: Layers,
    rates: Mapping[str, float | np.ndarray],
    *,
    users: int,
    items: int,
    background: float,
    seed: int,
    outside_steps: int = 1,
    hops: bool = True,
    item_gap: int = 0,
) -> pd.DataFrame:
    """IC cascades, with a rate for each layer or for each of its edges.

    Each user adopts from outside with probability `background`, in one of the first `outside_steps`
    steps. Influence takes one step if `hops`, and otherwise an exponential time. Item i starts at
    the time i * `item_gap`.
    """
    random, out_edges, rows = np.random.default_rng(seed), defaultdict(list), []
    for name, edges in layers.items():
        chances = np.broadcast_to(rates[name], len(edges))
        for source, target, chance in zip(edges["source"], edges["target"], chances, strict=True):
            out_edges[source].append((target, chance))
    delay: Callable[[], float] = (lambda: 1) if hops else random.exponential
    for item in range(items):
        outsiders = np.flatnonzero(random.random(users) < background).tolist()
        waiting = sorted((int(random.integers(outside_steps)), user) for user in outsiders)
        adopted = set()
        while waiting:
            time, user = heapq.heappop(waiting)
            if user in adopted:
                continue
            adopted.add(user)
            rows.append((user, item, time + item * item_gap))
            for target, chance in out_edges[user]:
                if random.random() < chance:
                    heapq.heappush(waiting, (time + delay(), target))
    return pd.DataFrame(rows, columns=["user", "item", "time"])
