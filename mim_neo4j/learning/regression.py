"""The richer model: an edge's log hazard is linear in a few features of the edge and its ends.

Activity in a log would trivially explain that same log. So the slopes come from predicting the
end of the log from the activity before it. They then only share out each layer's rate among its
edges, with the activity of the whole log.
"""

import numpy as np

from mim_neo4j.arrays import Floats, Mask
from mim_neo4j.learning.edges import Edges, pair_keys
from mim_neo4j.learning.likelihood import HIGHEST, LOWEST, Likelihood, minimum
from mim_neo4j.learning.log import Log, split
from mim_neo4j.learning.rates import Rates, fit_rates
from mim_neo4j.learning.trials import Trials, trials_of

_LATER_SHARE = 0.3  # of the log, to fit the slopes on
_RECENT_SHARE = 0.1  # of the rows, which count as recent activity
_LEAST_PROMPTED = 30  # in that part
_RIDGE = 5.0  # the precision of a normal prior on each slope
# Who is active changes with time, so every edge keeps this share of its layer's rate.
_EVEN_SHARE = 0.25


def fixed_features(edges: Edges, has_values: Mask) -> Floats:
    """The features that no log affects: shape (edges, 4).

    They are the logs of the source's out-degree and of the target's in-degree, whether the tie is
    mutual, and the log of the edge's weight in the layers that `has_values` marks.
    """
    in_degrees = np.bincount(edges.target, minlength=edges.users)
    forward = pair_keys(edges.source, edges.target, edges.users)
    informative = has_values[edges.layer] & (edges.weight > 0)
    log_weight = np.log(np.where(informative, edges.weight, 1))
    columns = (
        np.log(edges.process.out_degrees[edges.source]),
        np.log(in_degrees[edges.target]),
        np.isin(pair_keys(edges.target, edges.source, edges.users), forward),
        log_weight - edges.layer_means(log_weight)[edges.layer],
    )
    return np.stack(columns, axis=1, dtype=np.float32)


def fit_regression(
    edges: Edges, fixed: Floats, log: Log, trials: Trials, rates: Rates
) -> Floats | None:
    """Each edge's hazard, or None if the log is too small. `trials` and `rates` are the log's."""
    if (parts := _past_and_future(edges, log)) is None or parts[1].prompted < _LEAST_PROMPTED:
        return None
    past, future = parts
    slopes = _slopes(edges, _features(edges, fixed, past), future)
    score = np.einsum("ef,f->e", _features(edges, fixed, log), slopes)
    relative = np.exp(score - score.max())
    # A layer's mean hazard over its exposures stays its rate. Without any, that over its edges.
    exposed = edges.layer_sums(trials.exposures) > 0
    counts = np.where(exposed[edges.layer], trials.exposures, 1)
    means = edges.layer_sums(counts * relative) / np.maximum(1, edges.layer_sums(counts))
    shares = _EVEN_SHARE + (1 - _EVEN_SHARE) * relative / means[edges.layer]
    hazard = shares * rates.hazard[edges.layer]
    return np.clip(hazard, np.exp(LOWEST), np.exp(HIGHEST))


def _past_and_future(edges: Edges, log: Log) -> tuple[Log, Trials] | None:
    """The earlier rows, and the exposures that came after them.

    If the items ran side by side, their times may only count hops. Then it is the items that are
    divided, and not the time.
    """
    if (parts := split(log, _LATER_SHARE)) is None:
        return None
    if not parts.by_time:
        return parts.earlier, trials_of(edges, parts.later)
    cut = float(np.quantile(log.time, 1 - _LATER_SHARE, method="lower"))
    return log.take(log.time <= cut), trials_of(edges, log, since=np.nextafter(cut, np.inf))


def _features(edges: Edges, fixed: Floats, log: Log) -> Floats:
    """`fixed`, and the target's activity: whether they adopted anything, how much, and of late."""
    is_recent = log.time >= np.quantile(log.time, 1 - _RECENT_SHARE, method="lower")
    total, recent = (np.bincount(u, minlength=edges.users) for u in (log.user, log.user[is_recent]))
    activity = np.stack((total > 0, np.log1p(total), np.log1p(recent)), axis=1, dtype=np.float32)
    return np.column_stack((fixed, activity[edges.target]))


def _slopes(edges: Edges, features: Floats, trials: Trials) -> Floats:
    tried = trials.exposures > 0
    likelihood = Likelihood.of(trials, np.cumsum(tried) - 1, int(tried.sum()))
    layer, layers = edges.layer[tried], len(edges.process.layers)
    columns = np.ascontiguousarray(features[tried].T, float)
    columns -= np.average(columns, axis=1, weights=trials.exposures[tried])[:, None]

    def loss(parameters: Floats) -> tuple[float, Floats]:
        levels, slopes = parameters[:layers], parameters[layers:]
        # einsum, unlike BLAS, adds in the same order on any number of threads.
        log_hazard = levels[layer] + np.einsum("fe,f->e", columns, slopes)
        value, gradient = likelihood.loss(np.clip(log_hazard, -100, 100))
        by_slope = np.einsum("fe,e->f", columns, gradient) + _RIDGE * slopes
        value += _RIDGE / 2 * np.square(slopes).sum()
        return value, np.concatenate((np.bincount(layer, gradient, layers), by_slope))

    start = np.concatenate((np.log(fit_rates(edges, trials).hazard), np.zeros(len(columns))))
    return minimum(loss, start)[layers:]
