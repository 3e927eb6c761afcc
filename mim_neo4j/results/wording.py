"""A result in words, the same in the terminal, a notebook and the report."""

import math
from typing import TYPE_CHECKING

from mim_neo4j.algorithms.problem import Guarantee, Problem
from mim_neo4j.errors import counted
from mim_neo4j.network.multiplex import Layer

if TYPE_CHECKING:
    from mim_neo4j.results.stress import StressTest
    from mim_neo4j.results.types import Evaluation, Selection

NO_FORECAST = "This number rests on assumed weights, so it compares plans and is no forecast."
RANKS_NO_FORECAST = (
    "These spreads rest on assumed weights, so they compare users and are no forecast."
)
_LIMITS = {"time-limit": "time limit", "max-memory": "memory limit"}


def amount(value: float, digits: int = 3) -> str:
    """A number with no more digits than a reader can use."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def unit(problem: Problem) -> str:
    """What the spread counts."""
    values = problem.values
    if values is None:
        return "users"
    return "users of the audience" if ((values == 0) | (values == 1)).all() else "in value"


def headline(result: "Evaluation", problem: Problem) -> list[str]:
    """The spread, and how far to trust it."""
    sentences = [
        spread_sentence(result, problem),
        NO_FORECAST if result.weights_assumed else "",
        error_sentence(result),
        outcomes_sentence(result, problem),
    ]
    return list(filter(None, sentences))


def spread_sentence(result: "Evaluation", problem: Problem) -> str:
    spread = result.spread
    who = counted(len(result.seeds), "seed")
    if problem.costs is not None:
        who += f" costing {sum(seed.cost for seed in result.seeds):,.10g}"
    if len(problem.active):
        who += f" and {counted(len(problem.active), 'user')} already active"
    verb = "reaches" if len(result.seeds) == 1 and not len(problem.active) else "reach"
    hops = "" if result.max_hops is None else f" within {counted(result.max_hops, 'hop')}"
    share = spread.mean / problem.total_value
    return (
        f"{who} {verb} {amount(spread.mean)} of {amount(problem.total_value)} {unit(problem)}"
        f"{hops}, on average ({share:.{1 if share >= 0.01 else 3}%})."
    )


def error_sentence(result: "Evaluation") -> str:
    error = amount(result.spread.standard_error, 2)
    return f"Standard error {error}, from {counted(result.simulations, 'simulation')}."


def outcomes_sentence(result: "Evaluation", problem: Problem) -> str:
    """It is empty if all cascades came out the same."""
    outcomes = result.outcomes
    if not result.spread.standard_error:
        return ""
    low, middle, high = map(amount, (outcomes.p05, outcomes.p50, outcomes.p95))
    text = f"Nine campaigns in ten reach from {low} to {high}, and the median is {middle}."
    if low == high:
        text = f"At least nine campaigns in ten reach {low}."
    if outcomes.chance_of_reach is None or problem.reach is None:
        return text
    chance = math.floor(100 * outcomes.chance_of_reach)
    return f"{text} The chance that one reaches {amount(problem.reach)} or more is {chance}%."


def stress_sentences(stress: "StressTest") -> list[str]:
    worst = min(stress.scenarios, key=lambda scenario: scenario.share)
    kept = len(set(stress.always_picked) & set(stress.seeds))
    return [
        f"In the worst of {counted(len(stress.scenarios), 'scenario')} ({worst.name}), the seeds "
        f"reach {worst.share:.1%} of what the best seeds found for it do.",
        f"Seeds that every scenario picks: {kept:,} of {len(stress.seeds):,}.",
    ]


def guarantee_sentence(result: "Selection", problem: Problem) -> str:
    cut = f"Cut short by the {_LIMITS[result.stopped_by]}. " if result.stopped_by else ""
    guarantee = result.guarantee
    if guarantee is None:
        return f"{cut}No guarantee: {_why_no_guarantee(result.algorithm, problem)}."
    claim = f"at least {percent(guarantee)} of what the best possible seeds would reach"
    if guarantee.confidence is not None and len(problem.active):
        return (
            f"{cut}Certified to add at least {percent(guarantee)} of what the best possible seeds "
            f"would add to those already active, with {guarantee.confidence:.1%} confidence."
        )
    if guarantee.confidence is None:
        theorem = "Theorem 2" if result.algorithm == "ksn" else "The greedy bound"
        return f"{cut}{theorem} promises {claim}, up to simulation error."
    return f"{cut}Certified to reach {claim}, with {guarantee.confidence:.1%} confidence."


def describe_model(layer: Layer) -> str:
    return layer.settings.diffusion_model.describe(layer)


def describe_weights(layer: Layer) -> str:
    settings = layer.settings
    if not settings.diffusion_model.uses_weights:
        return "not used"
    scheme = str(settings.weights)
    if scheme == "count":
        scheme = f"count (rate {settings.rate:g})"
    if scheme == "uniform":
        scheme = "uniform ({:g} to {:g})".format(*settings.range)
    return scheme if settings.scale == 1 else f"{scheme}, times {settings.scale:g}"


def percent(guarantee: Guarantee) -> str:
    """The ratio as a percentage, rounded down so that it never claims too much."""
    ratio = 100 * guarantee.ratio
    digits = max(0, 1 - math.floor(math.log10(ratio))) if ratio else 0
    return f"{math.floor(ratio * 10**digits) / 10**digits:.{digits}f}%"


def _why_no_guarantee(algorithm: str, problem: Problem) -> str:
    if algorithm == "robust":
        return "robust seeds are measured against the best that were found in each scenario"
    if problem.reach is not None:
        return "these seeds are enough, but it is not proven that no fewer would do"
    if not problem.process.submodular:
        return "under these models a seed's gain can grow, so the greedy bound does not hold"
    if algorithm == "isf":
        return "these simulations are not enough to take their gains as exact"
    return f"this run of {algorithm} has none"
