"""The likelihood of a log under IC, in terms of hazards.

An edge with probability p has the hazard -log(1 - p). Hazards add up: a user whose exposures and
outside influence have the total hazard h adopts with probability 1 - exp(-h).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.learning.trials import Trials

# Limits of a log hazard. They stand for probabilities of 1e-9 and 1 - 1e-6, so that no edge is
# lost as one with the value 0, and no log-loss is infinite.
LOWEST, HIGHEST = float(np.log(1e-9)), float(np.log(-np.log(1e-6)))


def probability_of(hazard: Floats) -> Floats:
    return -np.expm1(-hazard)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The likelihood of some trials, where the edges of a group share one hazard."""

    failures: Floats  # (groups,)
    candidates: Any  # sparse (prompted adoptions, groups): the exposures that may have caused each
    outside: Floats  # (prompted adoptions,)

    @classmethod
    def of(cls, trials: Trials, group: Ints, groups: int) -> "Likelihood":
        """`group` gives each edge's group. It is only read for the edges that have exposures."""
        from scipy.sparse import csr_array

        failed = trials.failures > 0
        cells = trials.share, (trials.adoption, group[trials.edge])
        return cls(
            np.bincount(group[failed], trials.failures[failed], groups).astype(float),
            csr_array(cells, shape=(trials.prompted, groups)),
            trials.outside,
        )

    def loss(self, log_hazard: Floats) -> tuple[float, Floats]:
        """The negative log-likelihood, and its gradient by each group's log hazard."""
        hazard = np.exp(log_hazard)
        total = self.candidates @ hazard + self.outside
        adopts = probability_of(total)
        value = (self.failures * hazard).sum() - np.log(adopts).sum()
        return float(value), hazard * (self.failures - self.candidates.T @ (1 / adopts - 1))

    def information(self, hazard: Floats) -> Floats:
        """The second derivatives of the loss by the hazards: shape (groups, groups)."""
        adopts = probability_of(self.candidates @ hazard + self.outside)
        curvature = (1 - adopts) / adopts**2
        return (self.candidates.T @ self.candidates.multiply(curvature[:, None])).toarray()


def minimum(loss: Callable[[Floats], tuple[float, Floats]], start: Floats) -> Floats:
    """Where `loss` is least, with every parameter within the limits of a log hazard."""
    from scipy.optimize import minimize

    bounds = [(LOWEST, HIGHEST)] * len(start)
    options = {"ftol": 1e-13, "gtol": 1e-7, "maxiter": 500}
    return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
