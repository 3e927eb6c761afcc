"""A star whose rate is known by counting, and a way to read what `learn` wrote."""

from pathlib import Path

import pandas as pd

STAR = pd.DataFrame({"source": "ann", "target": ["bob", "cy", "dee", "eve"]})
# Ann exposes four users to each of two items, and three of those eight adopt.
LOG = pd.DataFrame(
    [
        ("ann", "tea", 1),
        ("bob", "tea", 2),
        ("ann", "jam", 13),
        ("cy", "jam", 14),
        ("dee", "jam", 15),
    ],
    columns=["user", "item", "time"],
)
RATE = 3 / 8


def edges(*pairs):
    return pd.DataFrame([pair.split() for pair in pairs], columns=["source", "target"])


def log_of(*rows):
    frame = pd.DataFrame([row.split() for row in rows], columns=["user", "item", "time"])
    return frame.astype({"time": int})


def written(layer, folder="out"):
    """Each edge's probability, by its ends."""
    table = pd.read_csv(Path(folder, f"{layer}.edges.csv"), dtype={"source": str, "target": str})
    return {(row.source, row.target): row.weight for row in table.itertuples()}
