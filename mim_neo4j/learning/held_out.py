"""How well probabilities predict items that they were not fitted to."""

import math
from collections.abc import Sequence

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.backend import Backend
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.learning.edges import Edges
from mim_neo4j.learning.exposures import batches
from mim_neo4j.learning.likelihood import probability_of
from mim_neo4j.learning.log import Log

_LEAST_CHANCE = 1e-6  # which keeps one surprise from costing an infinite loss
_LEAST_WORLDS, _MOST_WORLDS, _MOST_VISITS = 5, 1000, 20_000_000


def item_losses(
    edges: Edges, log: Log, hazards: Sequence[Floats], background: float, constant: float
) -> Floats:
    """The log-loss of each item's pairs: shape (1 + len(hazards), items).

    Row 0 is for giving every pair the probability `constant`. The others are for `hazards`.
    """
    outside, parts = -math.log1p(-background), []
    for batch in batches(edges, log):
        pairs = len(batch.item)
        totals = [np.bincount(batch.pair, hazard[batch.edge], pairs) for hazard in hazards]
        chances = [np.full(pairs, constant), *(probability_of(t + outside) for t in totals)]
        chance = np.clip(chances, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
        losses = -np.log(np.where(batch.adopted, chance, 1 - chance))
        parts.append([np.bincount(batch.item, row, len(batch.log.starts)) for row in losses])
    return np.concatenate(parts, axis=1)


def unprompted_adopters(edges: Edges, log: Log) -> list[Ints]:
    """For each item, the users who adopted it before any of their in-neighbours."""
    unprompted = log.take(np.concatenate([batch.unprompted for batch in batches(edges, log)]))
    return np.split(unprompted.user, unprompted.starts[1:])


def spreads(
    edges: Edges, probability: Floats, seed_sets: Sequence[Ints], key: int, backend: Backend
) -> Floats:
    """The simulated spread of each of `seed_sets`."""
    simulator = Simulator(edges.as_cascade(probability), None, backend)
    steps = SeedSteps.of(step for seeds in seed_sets for step in (seeds, None))
    pilot = simulator.estimate(steps, key, _LEAST_WORLDS).means[::2]
    worlds = min(_MOST_WORLDS, int(_MOST_VISITS / pilot.sum()))
    return simulator.estimate(steps, key, worlds).means[::2] if worlds > _LEAST_WORLDS else pilot
