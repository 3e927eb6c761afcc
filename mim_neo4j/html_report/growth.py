"""Spread against budget for the seeds and the baselines, as the points of a chart."""

from dataclasses import dataclass, replace

import numpy as np

from mim_neo4j.algorithms import baselines
from mim_neo4j.algorithms.effort import Effort
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.crew import LocalCrew
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.results.scoring import growth_script, scoring_key
from mim_neo4j.results.types import Selection

_MOST_POINTS = 200


@dataclass(frozen=True)
class Curve:
    kind: str
    label: str
    points: str  # for an SVG polyline in a box of 100 by 100
    end: float  # the spread at the full budget


@dataclass(frozen=True)
class Chart:
    curves: list[Curve]
    x_ticks: list[tuple[float, float]]  # the value, and the percent along the axis
    y_ticks: list[tuple[float, float]]


def growth_chart(result: Selection, simulator: Simulator) -> Chart:
    """The baselines get the same constraints and spend, and are scored on the same worlds."""
    problem, seeds = result._scene.problem, result._scene.seeds
    spent = float(problem.cost_of(seeds).sum())
    rival = problem if problem.reach is None else replace(problem, reach=None, budget=spent)
    effort = Effort(derive(result.random_seed, "select"), LocalCrew(1))

    def simulated(users: Ints) -> tuple[Ints, Floats]:
        key = scoring_key(result.random_seed)
        return users, simulator.estimate(
            growth_script(problem, users), key, result.simulations
        ).means

    gains = np.cumsum([0, *(seed.gain for seed in result.seeds)])
    lines = {
        ("plan", "This plan"): (seeds, result.spread.mean - gains[-1] + gains),
        ("degree", "Best connected"): simulated(baselines.degree(rival, effort).seeds),
        ("random", "At random"): simulated(baselines.random(rival, effort).seeds),
    }
    spends = {
        key: np.cumsum(np.append(0, problem.cost_of(users))) for key, (users, _) in lines.items()
    }
    x_ticks = ticks(max(spend[-1] for spend in spends.values()), whole=problem.costs is None)
    y_ticks = ticks(max(spread[-1] for _, spread in lines.values()), whole=False)
    curves = []
    for key, (_, spread) in lines.items():
        shown = np.unique(np.linspace(0, len(spread) - 1, _MOST_POINTS).round().astype(int))
        xs, ys = spends[key][shown] / x_ticks[-1][0], spread[shown] / y_ticks[-1][0]
        points = " ".join(f"{100 * x:.2f},{100 - 100 * y:.2f}" for x, y in zip(xs, ys, strict=True))
        curves.append(Curve(*key, points, float(spread[-1])))
    return Chart(curves, x_ticks, y_ticks)


def ticks(most: float, *, whole: bool) -> list[tuple[float, float]]:
    """At most six round values from 0 to `most` or just past it, each with its percent."""
    most = most if most > 1e-9 else 1.0
    power = 10 ** np.floor(np.log10(most / 5))
    step = next(float(power * factor) for factor in (1, 2, 5, 10, 20) if power * factor * 5 >= most)
    step = max(1.0, step) if whole else step
    count = int(np.ceil(most / step - 1e-9))
    return [(step * index, 100 * index / count) for index in range(count + 1)]
