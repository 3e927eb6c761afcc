"""Means and standard errors over simulated worlds, and how many worlds they need."""

import math
from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Floats
from mim_neo4j.diffusion.compiled_worlds import Outcome

# Unless told how many, simulate until the standard error is this part of the mean...
PRECISION = 0.002
PILOT_WORLDS, _USUAL_LEAST_WORLDS, _MOST_WORLDS = 100, 1000, 100_000
# ...within these amounts of work, in users visited: the least, the most to spend on precision, and
# the most to spend on getting to the usual least number of worlds.
_LEAST_VISITS, _PRECISION_VISITS, _MOST_VISITS = 200_000, 15_000_000, 200_000_000
# While fewer large cascades than this make up the variance, both limits are so many times higher.
_ENOUGH_CASCADES, _HEAVY_TAIL_ALLOWANCE = 50, 4
_MOST_GROWTH = 8  # of the number of worlds, before the need is judged again


@dataclass(frozen=True, eq=False)
class Estimate:
    """The value active after each of some `SeedSteps`."""

    means: Floats
    errors: Floats  # standard errors
    worlds: int
    activation: Floats  # for each user, the probability of ending up active, if it was asked for
    spreading: Floats  # and that of also having hops left to pass influence on
    # About how many worlds the last step's variance rests on. With few, its error is unreliable.
    effective_worlds: float
    outcomes: Floats  # the last step's answer in each world


class Totals:
    """Sums over the worlds so far. Answers are whole numbers of `unit`."""

    def __init__(self, steps: int, unit: float) -> None:
        self.worlds = self._visits = 0
        self._unit, self._origin = unit, np.zeros(steps, np.int64)
        self._sums, self._squares = np.zeros(steps), np.zeros(steps)
        self._last_answers: list[Floats] = []
        self._tally = np.zeros((1, 0), np.uint32)

    def add(self, outcome: Outcome) -> None:
        if not self.worlds:
            # Measuring from the first world's answers keeps the variance free of cancellation.
            self._origin = outcome.answers[0]
        if len(outcome.tally):
            self._tally = self._tally + outcome.tally if self.worlds else outcome.tally
        shifted = (outcome.answers - self._origin).astype(float)
        self._sums += shifted.sum(axis=0)
        self._squares += np.square(shifted).sum(axis=0)
        self._last_answers.append(shifted[:, -1].copy())
        self.worlds += len(shifted)
        self._visits += outcome.visits

    def estimate(self, unseen_variance: float = 0.0) -> Estimate:
        means, variances = self._moments(unseen_variance)
        probabilities = self._tally / self.worlds
        return Estimate(
            means,
            np.sqrt(variances / self.worlds),
            self.worlds,
            probabilities[0],
            probabilities[-1],
            self._effective_worlds(unseen_variance),
            (self._origin[-1] + np.concatenate(self._last_answers)) * self._unit,
        )

    def worlds_needed(self, precision: float, unseen_variance: float) -> int | None:
        """The number of worlds to go on to, or None if there are enough.

        A small sample can miss the rare large cascades, so this is asked again as the sample grows.
        """
        means, variances = self._moments(unseen_variance)
        top = len(means) - 1 - means[::-1].argmax()
        precise = variances[top] / (precision * means[top]) ** 2 if means[top] else 0
        if not means[top] and variances[top]:
            precise = math.inf
        per_world = max(1, self._visits) / self.worlds
        heavy = self._effective_worlds(unseen_variance) < _ENOUGH_CASCADES
        allowance = _HEAVY_TAIL_ALLOWANCE if heavy else 1
        precise = min(precise, allowance * min(_MOST_WORLDS, _PRECISION_VISITS / per_world))
        usual = min(_USUAL_LEAST_WORLDS * (PRECISION / precision) ** 2, _MOST_VISITS / per_world)
        needed = max(precise, usual, min(_MOST_WORLDS, _LEAST_VISITS / per_world))
        if usual <= self.worlds and needed <= 1.1 * self.worlds:
            return None
        return min(PILOT_WORLDS * math.ceil(needed / PILOT_WORLDS), _MOST_GROWTH * self.worlds)

    def _moments(self, unseen_variance: float) -> tuple[Floats, Floats]:
        deviations = np.maximum(self._squares - self._sums**2 / self.worlds, 0)
        variances = deviations / max(1, self.worlds - 1) * self._unit**2
        variances[-1] += unseen_variance
        return (self._origin + self._sums / self.worlds) * self._unit, variances

    def _effective_worlds(self, unseen_variance: float) -> float:
        """The number of equal deviations that would give the same second and fourth moments.

        It is scaled down by the share of the variance that has not been seen at all.
        """
        answers = np.concatenate(self._last_answers) * self._unit
        squares = np.square(answers - answers.mean())
        if not squares.any():
            return 0.0 if unseen_variance else math.inf
        squares, unseen = squares / squares.max(), unseen_variance / squares.max()
        seen = squares.mean() / (squares.mean() + unseen)
        return float(squares.sum() ** 2 / np.square(squares).sum() * seen**2)
