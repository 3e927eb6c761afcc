"""Run a fit for `learn`, refuse what cannot be fitted, and warn of what is doubtful."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mim_neo4j import progress
from mim_neo4j.api import checks
from mim_neo4j.api.problems import refuse_immune
from mim_neo4j.arrays import Floats
from mim_neo4j.diffusion.backend import Backend
from mim_neo4j.errors import MimError, counted, listing
from mim_neo4j.learning.edges import Edges
from mim_neo4j.learning.fitting import Check, Fit, fit_log
from mim_neo4j.learning.log import Log
from mim_neo4j.learning.outcome import most_reached, scale_to
from mim_neo4j.learning.trials import Trials, trials_of
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.settings import VALUE_SCHEMES
from mim_neo4j.results.learned import HeldOut, LayerRate
from mim_neo4j.results.parts import Spread
from mim_neo4j.results.spread_plot import ItemSpreads
from mim_neo4j.spelling import option

# The limits beyond which a warning is given.
_MANY_TIES, _MUCH_PLACEBO, _FAR_OFF, _UNCERTAIN = 0.2, 0.5, 2.5, 0.5


@dataclass(frozen=True, eq=False)
class Fitted:
    probability: Floats  # for each edge
    layers: list[LayerRate]  # in the order of the edges' layers
    findings: dict[str, Any]  # the fields of `Learned` that depend on the kind of fit


def rounded(values: Any) -> Any:
    """To six significant digits, which is all that a fit settles and keeps the files short."""
    unit = 10.0 ** (5 - np.floor(np.log10(np.maximum(values, 1e-17))))
    return np.rint(values * unit) / unit


def from_log(multiplex: Multiplex, edges: Edges, log: Log, key: int, backend: Backend) -> Fitted:
    refuse_immune(multiplex, edges.immune, log.user, "the log")
    with progress.task("Finding the exposures"):
        trials = trials_of(edges, log)
    _check_evidence(trials)
    names = [layer.name for layer in edges.process.layers]
    valued = [
        layer.name
        for layer in multiplex.layers
        if layer.settings.weights in VALUE_SCHEMES and multiplex.raw_of(layer).values is not None
    ]
    if valued:
        progress.notice(
            f"The weights of {listing(valued)} are replaced. They only serve as a feature of the "
            "regression."
        )
    fit = fit_log(edges, np.isin(names, valued), log, trials, key, backend)
    exposures, rates, check = edges.layer_sums(trials.exposures), fit.rates.probability, fit.check
    rate, error, placebo = (
        rounded(x).tolist() for x in (rates, fit.rates.errors, fit.placebo_rates)
    )
    layers = list(map(LayerRate, names, rate, error, map(int, exposures), placebo))
    findings: dict[str, Any] = {
        "method": "regression" if fit.uses_regression else "rates",
        "background": float(rounded(trials.background)),
        "items": len(log.starts),
        "adoptions": len(log),
        "tied_share": trials.tied / max(1, trials.tied + trials.prompted),
        "placebo_share": _placebo_share(fit, exposures),
        "held_out": check and _held_out(check, fit.uses_regression),
        "_item_spreads": check and ItemSpreads(check.seeds, check.real, check.predicted),
    }
    _warn_of_layers(layers, trials)
    _warn_of_findings(findings["tied_share"], findings["placebo_share"], findings["held_out"])
    return Fitted(fit.probability, layers, findings)


def _check_evidence(trials: Trials) -> None:
    if trials.tied and not trials.prompted:
        raise MimError(
            "The log's times are all tied: contacts who adopt an item do so at the same time, so "
            "nothing shows who followed whom. Use finer times, or scale the weights to a known "
            f"outcome with {option('reached')}."
        )
    direction = f"Check the log's columns, and {option('direction')}."
    if not trials.pairs:
        raise MimError(
            "No adopter in the log has an edge to a user who had not adopted yet, so there is "
            f"nothing to learn from. {direction}"
        )
    if not trials.prompted:
        progress.warn(f"No adoption came after a contact's, so every rate is about 0. {direction}")


def _placebo_share(fit: Fit, exposures: Floats) -> float | None:
    """None if the rates do not explain even one adoption."""
    explained = (exposures * fit.rates.probability).sum()
    return float((exposures * fit.placebo_rates).sum() / explained) if explained > 0.5 else None


def _held_out(check: Check, uses_regression: bool) -> HeldOut:
    skill = check.regression_skill if uses_regression else None
    return HeldOut(
        items=len(check.real),
        by_time=check.by_time,
        skill=check.rate_skill if skill is None else skill,
        rate_skill=check.rate_skill,
        regression_skill=check.regression_skill,
        seeds=int(check.seeds.sum()),
        predicted_spread=float(check.predicted.sum()),
        real_spread=int(check.real.sum()),
    )


def _warn_of_layers(layers: list[LayerRate], trials: Trials) -> None:
    if unseen := [layer.name for layer in layers if not layer.exposures]:
        progress.warn(
            f"The log has no exposure through {listing(unseen)}, so no rate was learned there. The "
            "rate of all other layers together stands in for it."
        )
    vague = [
        layer.name
        for layer in layers
        if layer.exposures and (layer.standard_error or 0) > _UNCERTAIN * layer.rate
    ]
    if vague and trials.prompted:
        progress.warn(
            f"The log says little about the rate of {listing(vague)}: the standard error is over "
            "half of it."
        )


def _warn_of_findings(tied: float, placebo: float | None, check: HeldOut | None) -> None:
    if tied > _MANY_TIES:
        progress.warn(
            f"{tied:.0%} of the adoptions with or after a contact's are tied. If the times are too "
            "coarse to order them, the rates are too low. Use finer times if you have them."
        )
    if placebo is not None and placebo > _MUCH_PLACEBO:
        progress.warn(
            f"A placebo log gives {placebo:.0%} of the rate, so most of what looks like influence "
            "may only be that active users know each other."
        )
    if check is None:
        progress.warn(
            "The log has too few items that spread to hold any out, so nothing checks the fit."
        )
        return
    if not check.by_time:
        progress.notice(
            "The items ran side by side, so the held-out ones are other items but not later ones. "
            "Expect less skill on future items."
        )
    if not 1 / _FAR_OFF <= (ratio := check.predicted_spread / check.real_spread) <= _FAR_OFF:
        progress.warn(
            f"The predicted spread of the held-out items is {ratio:.2g} times the real one, so do "
            "not rely on the size of a spread."
        )


def from_outcome(
    multiplex: Multiplex, edges: Edges, ids: list[str], reached: object, key: int, backend: Backend
) -> Fitted:
    seeds, name = np.unique(multiplex.find_users(ids, "the seeds")), option("reached")
    refuse_immune(multiplex, edges.immune, seeds, "the seeds")
    target = checks.amount_or_share(name, reached, multiplex.size)
    if target <= len(seeds):
        raise MimError(
            f"{name} is {target:,g}, but it counts the {counted(len(seeds), 'seed')} too. Give a "
            f"number above {len(seeds):,}."
        )
    if target > (most := most_reached(edges, seeds, backend)):
        raise MimError(
            f"{name} is {target:,.10g}, but the seeds reach only {counted(most, 'user')} even if "
            f"every edge is certain. Count only users of the network, and check "
            f"{option('direction')}."
        )
    scaling = scale_to(edges, seeds, target, key, backend)
    if capped := int((edges.weight * scaling.factor > 1).sum()):
        progress.warn(
            f"To reach {target:,.10g} users, {capped:,} of {counted(len(edges), 'edge')} became "
            "certain. Some of those users may have come from outside the network."
        )
    rates = rounded(edges.layer_means(scaling.probability)).tolist()
    findings: dict[str, Any] = {
        "method": "scaled",
        "background": 0.0,
        "scale": float(rounded(scaling.factor)),
        "spread": Spread(scaling.spread, scaling.standard_error),
    }
    names = [layer.name for layer in edges.process.layers]
    return Fitted(scaling.probability, list(map(LayerRate, names, rates)), findings)
