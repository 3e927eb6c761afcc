"""Find the variance that simulations have missed, from the edges that they nearly crossed.

Suppose that a seed reaches a hub with 50,000 followers once in a thousand times. A few hundred
worlds may then all agree, and show an error of 0. But the edge to the hub is known, and so is how
often its source was active. That says how often the hub should have been reached, and simulating
from the hub says what it would have added.
"""

from functools import partial

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.estimates import PILOT_WORLDS, PRECISION, Estimate
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

_OFTEN = 30  # worlds; a user who was active in fewer was seen too rarely to trust the count
_TRIED_USERS, _MOST_WORLDS, _MOST_VISITS = 128, 16, 500_000
_LEAST_EFFECTIVE_WORLDS = 10


def checked_estimate(
    simulator: Simulator,
    steps: SeedSteps,
    key: int,
    worlds: int | None = None,
    precision: float = PRECISION,
) -> Estimate:
    """`Simulator.estimate`, whose last error allows for rare cascades. No step may be an undo."""
    unseen = partial(unseen_variance, simulator, steps.users, key)
    return simulator.estimate(
        steps, key, worlds, tally=True, precision=precision, unseen_variance=unseen
    )


def has_rough_error(estimate: Estimate) -> bool:
    """Whether the last error matters, and rests on too few large cascades to be reliable."""
    return bool(
        estimate.worlds >= PILOT_WORLDS
        and estimate.errors[-1] > PRECISION * estimate.means[-1]
        and estimate.effective_worlds < _LEAST_EFFECTIVE_WORLDS
    )


def unseen_variance(simulator: Simulator, seeds: Ints, key: int, estimate: Estimate) -> float:
    """The variance of the spread from rare activations that happened less often than they should.

    `seeds` include those who are already active. `estimate` must have its probabilities.
    """
    process = simulator.process
    if not simulator.compiled or estimate.worlds < PILOT_WORLDS:
        return 0.0
    users, shortfalls = _shortfalls(process, estimate)
    if not len(users):
        return 0.0
    # Try a sample of those users, and more often the ones who are likely to add much.
    values = np.ones(len(users)) if simulator.values is None else simulator.values[users]
    usual_value = 1 if simulator.values is None else simulator.values.mean()
    weights = shortfalls * np.square(values + usual_value * (1 + process.out_degrees[users]))
    spots = (np.arange(_TRIED_USERS) + 0.5) / _TRIED_USERS * weights.sum()
    tried, times = np.unique(np.searchsorted(np.cumsum(weights), spots), return_counts=True)

    steps = SeedSteps.of([seeds]).then(SeedSteps.trials(users[tried]))
    added, most_visits = np.empty((0, len(tried))), simulator.visits + _MOST_VISITS
    while len(added) < _MOST_WORLDS and simulator.visits < most_visits:
        answers = simulator.each(steps, derive(key, "rare", len(added)), max(2, len(added)))
        added = np.vstack((added, answers[:, 1::2] - answers[:, :1]))
    represented = shortfalls[tried] * times * weights.sum() / (_TRIED_USERS * weights[tried])
    return float(represented @ np.square(added).mean(axis=0))


def _shortfalls(process: Process, estimate: Estimate) -> tuple[Ints, Floats]:
    """The rarely seen users who were active less often than their in-edges imply, and by what.

    Only edges from users who were often seen count. Others may be active through the very user.
    """
    often = estimate.activation * estimate.worlds >= _OFTEN
    targets: list[Ints] = [np.empty(0, np.int32)]
    chances: list[Floats] = [np.empty(0)]
    for layer in process.layers:
        if layer.threshold is None:  # under a fixed threshold, a weight is no probability
            edges = np.flatnonzero(often.take(layer.source))
            edges = edges[~often[layer.target[edges]]]
            targets.append(layer.target[edges])
            chances.append(estimate.spreading[layer.source[edges]] * layer.chances(edges))
    users, user_of_edge = np.unique(np.concatenate(targets), return_inverse=True)
    expected = np.bincount(user_of_edge, np.concatenate(chances), len(users))
    shortfalls = np.minimum(expected, _OFTEN / estimate.worlds) - estimate.activation[users]
    return users[shortfalls > 0], shortfalls[shortfalls > 0]
