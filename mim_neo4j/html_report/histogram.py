"""Lay out the histogram of the simulated cascades' sizes."""

import math
from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Floats

_MOST_BARS = 40
_TAIL = 0.002  # so that one freak cascade does not squeeze the rest, this share joins each end bar


@dataclass(frozen=True)
class Bar:
    low: float
    high: float
    share: float  # of all cascades
    height: float  # as a percentage of the tallest bar's
    usual: bool  # whether it overlaps the range from the 5th to the 95th percentile


@dataclass(frozen=True)
class Histogram:
    bars: list[Bar]
    ticks: list[tuple[float, float]]  # the value, and the percent along the axis
    left: float
    right: float

    def position(self, value: float) -> float:
        """The percent along the axis."""
        return round(min(100, max(0, 100 * (value - self.left) / (self.right - self.left))), 2)


def histogram(cascades: Floats, *shown: float) -> Histogram | None:
    """None if all cascades are equal. The axis also covers the values in `shown`."""
    if cascades.min() == cascades.max():
        return None
    low, p05, p95, high = np.quantile(
        cascades, (_TAIL, 0.05, 0.95, 1 - _TAIL), method="inverted_cdf"
    )
    low, high = min(low, *shown), max(high, *shown)
    if low == high:
        low, high = cascades.min(), cascades.max()
    whole = bool((cascades == np.rint(cascades)).all())
    width = _round_step((high - low) / _MOST_BARS, whole)
    first, last = math.floor(low / width), math.floor(high / width)
    numbers = np.clip(np.floor(cascades / width), first, last).astype(int) - first
    shares = np.bincount(numbers, minlength=last - first + 1) / len(cascades)
    lows = (first + np.arange(len(shares))) * width
    bars = [
        Bar(at, at + width - whole, share, 100 * share / shares.max(), p05 - width < at <= p95)
        for at, share in zip(lows.tolist(), shares.tolist(), strict=True)
    ]
    # A whole number lies in the middle of the unit that it stands for.
    left, right = lows[0] - whole / 2, lows[-1] + width - whole / 2
    step = _round_step((right - left) / 5, whole)
    values = step * np.arange(math.ceil(left / step), math.floor(right / step) + 1)
    ticks = [(value, 100 * (value - left) / (right - left)) for value in values.tolist()]
    return Histogram(bars, ticks, left, right)


def _round_step(least: float, whole: bool) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return max(1.0, step) if whole else step
