"""Edge lists of simple shapes, whose spreads follow from arithmetic."""

from itertools import permutations

import numpy as np
import pandas as pd


def edges(sources, targets, p=1.0):
    sources, targets = np.broadcast_arrays(sources, targets)
    return pd.DataFrame({"source": sources.ravel(), "target": targets.ravel(), "probability": p})


def star(hub, reach, p=1.0):
    """`hub` and its followers are `reach` users."""
    return edges(hub, [f"{hub}-{i}" for i in range(reach - 1)], p)


def crowd(users):
    """Groups of four at p = 0.15."""
    groups = np.arange(users).astype(str).reshape(-1, 4)
    return pd.concat(edges(groups[:, u], groups[:, v], 0.15) for u, v in permutations(range(4), 2))
