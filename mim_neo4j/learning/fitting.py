"""Fit a log: try both models on its later items, refit the better to all, and run the placebo."""

from dataclasses import dataclass

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.backend import Backend
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.learning import held_out
from mim_neo4j.learning.edges import Edges
from mim_neo4j.learning.likelihood import probability_of
from mim_neo4j.learning.log import Log, placebo, split
from mim_neo4j.learning.rates import Rates, fit_rates
from mim_neo4j.learning.regression import fit_regression, fixed_features
from mim_neo4j.learning.trials import Trials, trials_of

_HELD_OUT_SHARE = 0.2
_WINNING_MARGIN = 0.005  # of skill, since chance alone often puts the regression slightly ahead
_MOST_PLACEBOS, _PLACEBO_ROWS = 10, 200_000  # a small log gets several, which are averaged


@dataclass(frozen=True, eq=False)
class Check:
    """How a fit to the earlier items did on the later ones."""

    by_time: bool
    rate_skill: float
    regression_skill: float | None  # None if the log is too small for the regression
    regression_wins: bool
    # For each later item:
    seeds: Ints  # how many adopted it unprompted
    real: Ints
    predicted: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    probability: Floats  # (edges,)
    rates: Rates
    uses_regression: bool
    placebo_rates: Floats  # (layers,)
    check: Check | None  # None if the log is too small to hold items out


def fit_log(
    edges: Edges, has_values: Mask, log: Log, trials: Trials, key: int, backend: Backend
) -> Fit:
    """`trials` are those of `log`. `has_values` marks the layers whose weights come from data."""
    placebos = max(1, min(_MOST_PLACEBOS, _PLACEBO_ROWS // len(log)))
    with progress.task("Fitting and checking", 2 + placebos) as advance:
        fixed = fixed_features(edges, has_values)
        check = _check(edges, fixed, log, derive(key, "held out"), backend)
        advance(1)
        rates, hazard = fit_rates(edges, trials), None
        if check is not None and check.regression_wins:
            hazard = fit_regression(edges, fixed, log, trials, rates)
        advance(1)
        placebo_rates = np.zeros(len(rates.hazard))
        for number in range(placebos):
            dealt = trials_of(edges, placebo(log, derive(key, "placebo", number)))
            placebo_rates += fit_rates(edges, dealt).probability / placebos
            advance(1)
    probability = probability_of(rates.hazard[edges.layer] if hazard is None else hazard)
    return Fit(probability, rates, hazard is not None, placebo_rates, check)


def _check(edges: Edges, fixed: Floats, log: Log, key: int, backend: Backend) -> Check | None:
    parts = split(log, _HELD_OUT_SHARE)
    if parts is None or not (trials := trials_of(edges, parts.earlier)).prompted:
        return None
    rates = fit_rates(edges, trials)
    regression = fit_regression(edges, fixed, parts.earlier, trials, rates)
    hazards = [rates.hazard[edges.layer], *([] if regression is None else [regression])]
    constant, *losses = held_out.item_losses(
        edges, parts.later, hazards, trials.background, trials.prompted / trials.pairs
    )
    if not constant.any():  # nobody was exposed to the later items
        return None
    skills = [float(1 - loss.sum() / constant.sum()) for loss in losses]
    wins = regression is not None and skills[1] > skills[0] + _WINNING_MARGIN
    seeds = held_out.unprompted_adopters(edges, parts.later)
    return Check(
        by_time=parts.by_time,
        rate_skill=skills[0],
        regression_skill=None if regression is None else skills[1],
        regression_wins=wins,
        seeds=np.array([len(users) for users in seeds]),
        real=parts.later.sizes,
        predicted=held_out.spreads(edges, probability_of(hazards[wins]), seeds, key, backend),
    )
