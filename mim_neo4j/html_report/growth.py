"""Lay out the chart of spread against budget."""

from dataclasses import dataclass

import numpy as np

from mim_neo4j.results.report_figures import Growth

_MOST_POINTS = 200
_LABELS = {"plan": "This plan", "degree": "Best connected", "random": "At random"}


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


def growth_chart(lines: dict[str, Growth], *, priced: bool) -> Chart:
    x_ticks = ticks(max(line.spent[-1] for line in lines.values()), whole=not priced)
    y_ticks = ticks(max(line.spread.max() for line in lines.values()), whole=False)
    curves = []
    for kind, line in lines.items():
        shown = np.unique(np.linspace(0, len(line.spread) - 1, _MOST_POINTS).round().astype(int))
        xs, ys = line.spent[shown] / x_ticks[-1][0], line.spread[shown] / y_ticks[-1][0]
        points = " ".join(f"{100 * x:.2f},{100 - 100 * y:.2f}" for x, y in zip(xs, ys, strict=True))
        curves.append(Curve(kind, _LABELS[kind], points, float(line.spread[-1])))
    return Chart(curves, x_ticks, y_ticks)


def ticks(most: float, *, whole: bool) -> list[tuple[float, float]]:
    """At most six round values from 0 to `most` or just past it, each with its percent."""
    most = most if most > 1e-9 else 1.0
    power = 10 ** np.floor(np.log10(most / 5))
    step = next(float(power * factor) for factor in (1, 2, 5, 10, 20) if power * factor * 5 >= most)
    step = max(1.0, step) if whole else step
    count = int(np.ceil(most / step - 1e-9))
    return [(step * index, 100 * index / count) for index in range(count + 1)]
