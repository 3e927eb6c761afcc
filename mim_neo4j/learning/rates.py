"""One rate for each layer, by maximum likelihood.

Most edges never see a success, so estimates for single edges predict worse than a constant does.
"""

from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Floats
from mim_neo4j.learning.edges import Edges
from mim_neo4j.learning.likelihood import HIGHEST, LOWEST, Likelihood, minimum, probability_of
from mim_neo4j.learning.trials import Trials

# Each layer is drawn to the rate of all layers together, with the force of this many adoptions.
# That settles a layer without exposures, and layers that the log cannot tell apart.
_PRIOR_ADOPTIONS = 0.5


@dataclass(frozen=True, eq=False)
class Rates:
    hazard: Floats  # (layers,)
    errors: Floats  # standard errors of the probabilities, if all pairs were independent

    @property
    def probability(self) -> Floats:
        return probability_of(self.hazard)


def fit_rates(edges: Edges, trials: Trials) -> Rates:
    layers = len(edges.process.layers)
    together = Likelihood.of(trials, np.zeros(len(edges), np.int32), 1)
    guess = max(trials.prompted / max(1, trials.exposures.sum()), np.exp(LOWEST))
    common = minimum(together.loss, np.clip(np.log([guess]), LOWEST, HIGHEST))[0]
    by_layer = Likelihood.of(trials, edges.layer, layers)

    def loss(log_hazard: Floats) -> tuple[float, Floats]:
        value, gradient = by_layer.loss(log_hazard)
        ratio = np.exp(log_hazard - common)
        prior = _PRIOR_ADOPTIONS * (ratio - np.log(ratio)).sum()
        return value + prior, gradient + _PRIOR_ADOPTIONS * (ratio - 1)

    hazard = np.exp(minimum(loss, np.full(layers, common)))
    of_logs = by_layer.information(hazard) * np.outer(hazard, hazard)
    variances = np.linalg.inv(of_logs + _PRIOR_ADOPTIONS * np.eye(layers)).diagonal()
    return Rates(hazard, np.sqrt(variances) * hazard * np.exp(-hazard))
