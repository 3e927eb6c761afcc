"""Scale all weights by one factor, so that some seeds reach a known number of users."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.rare_cascades import checked_estimate
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.backend import Backend
from mim_neo4j.diffusion.estimates import Estimate
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.learning.edges import Edges

_PRECISION = 0.005  # of each simulated spread
_STRIDE, _TOLERANCE = math.log(4), 1e-3  # in the log of the factor
_LEAST_LOG_FACTOR = math.log(1e-12)


@dataclass(frozen=True, eq=False)
class Scaling:
    factor: float
    probability: Floats  # (edges,) the weights times the factor, but at most 1
    spread: float  # from simulations that had no part in finding the factor
    standard_error: float


def most_reached(edges: Edges, seeds: Ints, backend: Backend) -> int:
    """The spread when every edge with a weight is certain, which no factor can exceed."""
    simulator = Simulator(edges.as_cascade((edges.weight > 0).astype(float)), None, backend)
    return round(simulator.each(SeedSteps.of([seeds]), 0, 1)[0, 0])


def scale_to(edges: Edges, seeds: Ints, reached: float, key: int, backend: Backend) -> Scaling:
    """`reached` must be above the number of seeds, and at most `most_reached`."""
    from scipy.optimize import brentq

    def scaled(log_factor: float) -> Floats:
        return np.minimum(1, edges.weight * math.exp(log_factor))

    def simulate(log_factor: float, purpose: str) -> Estimate:
        simulator = Simulator(edges.as_cascade(scaled(log_factor)), None, backend)
        return checked_estimate(
            simulator, SeedSteps.of([seeds]), derive(key, purpose), None, _PRECISION
        )

    @cache
    def excess(log_factor: float) -> float:
        advance(1)
        return math.log(simulate(log_factor, "search").means[0] / reached)

    all_certain = _TOLERANCE - math.log(edges.weight[edges.weight > 0].min())
    with progress.task("Scaling the weights") as advance, progress.without_bars():
        low = high = 0.0
        while excess(high) < 0 and high < all_certain:
            low, high = high, min(high + _STRIDE, all_certain)
        while excess(low) > 0 and low > _LEAST_LOG_FACTOR:
            low, high = low - _STRIDE, low
        found = brentq(excess, low, high, xtol=_TOLERANCE) if low < high else low
        fresh = simulate(found, "check")
    return Scaling(math.exp(found), scaled(found), float(fresh.means[0]), float(fresh.errors[0]))
