"""A diffusion model and a single-layer algorithm of your own."""

import numpy as np
import pandas as pd

import mim_neo4j as mim


class SecondOpinion:
    """A user activates once two neighbours convince them, each with the edge's probability."""

    def start(self, layer: mim.LayerGraph, rng: np.random.Generator):
        convincing = rng.random(len(layer.source)) < layer.weight

        def step(active, newly_active):
            heard = np.bincount(
                layer.target[convincing & active[layer.source]], minlength=layer.size
            )
            return np.flatnonzero(heard >= 2)

        return step


def most_followed(layer: mim.LayerGraph, j: int):
    """The j users of a layer with the most out-edges."""
    return np.argsort(-np.bincount(layer.source, minlength=layer.size), kind="stable")[:j]


def example() -> mim.Multiplex:
    forum = pd.DataFrame({"source": ["ann", "bob"], "target": ["cy", "cy"], "weight": [0.5, 0.5]})
    email = pd.DataFrame({"source": ["ann", "cy"], "target": ["bob", "dee"], "weight": [1.0, 0.8]})
    return mim.load({"forum": forum, "email": email}, layers={"forum": {"model": SecondOpinion()}})


if __name__ == "__main__":
    multiplex = example()
    print(mim.select(multiplex, 1).to_pandas())
    print(mim.select(multiplex, 2, algorithm="ksn", layer_algorithm=most_followed).details)
