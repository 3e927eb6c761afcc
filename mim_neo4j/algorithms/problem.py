"""What is asked: one objective and one set of constraints, shared by every algorithm."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.process import Process

GREEDY_RATIO = 1 - 1 / math.e

_ROUNDING = 1 + 1e-12  # three costs of 0.1 fit a budget of 0.3
# All free users together are taken to cost this share of the largest cost. They then rank by gain,
# ahead of all others, and still fit in the rounding.
_NEARLY_FREE = 1e-13
_SAMPLE_STRIDE = 13


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose seeds that activate the most value, or that reach a target at the least cost.

    Exactly one of `k`, `budget` and `reach` is set. k seeds are a budget of k at a cost of 1 each,
    that must be spent even on seeds who add nothing.
    """

    process: Process
    eligible: Mask  # who may be seeded; none of them is `active` or costs more than the budget
    active: Ints  # who is active from the start, for free
    k: int | None = None
    budget: float | None = None
    reach: float | None = None
    values: Floats | None = None  # per user; None: everyone counts 1
    costs: Floats | None = None  # per user; None: everyone costs 1
    spare: float = 0.0  # under `reach`, keep listing seeds until they pass it by this share

    @classmethod
    def plain(cls, process: Process, k: int) -> "Problem":
        return cls(process, np.ones(process.size, bool), np.empty(0, np.int32), k=k)

    def given(self, seeds: Ints) -> "Problem":
        """What is left to decide once `seeds` are chosen and paid for."""
        if not len(seeds):
            return self
        eligible = self.eligible.copy()
        eligible[seeds] = False
        return replace(
            self,
            eligible=eligible,
            active=np.append(self.active, seeds),
            k=None if self.k is None else self.k - len(seeds),
            budget=None if self.budget is None else self.budget - self.cost_of(seeds).sum(),
        )

    def with_k(self, k: int) -> "Problem":
        return replace(self, k=k, budget=None, reach=None, costs=None)

    @cached_property
    def total_value(self) -> float:
        return float(self.process.size if self.values is None else self.values.sum())

    @property
    def limit(self) -> float:
        """The most that the seeds may cost."""
        if self.k is not None:
            return self.k
        return math.inf if self.budget is None else self.budget * _ROUNDING

    def cost_of(self, users: Ints) -> Floats:
        """Costs to rank and add up by. All are above 0."""
        if self.costs is None:
            return np.ones(len(users))
        return np.maximum(self.costs[users], self._least_cost)

    def worth(self, gains: Any, spread: float) -> Any:
        """What `gains` are worth on top of `spread`. With costs, nothing past the reach counts."""
        if self.reach is None or self.costs is None or spread >= self.reach:
            return gains
        return np.minimum(gains, self.reach - spread)

    def wants(self, gain: float, spread: float) -> bool:
        """Whether to take the best affordable seed, who would add `gain` to `spread`."""
        if self.reach is not None and spread >= self.reach * (1 + self.spare):
            return False
        return self.k is not None or gain > 0

    @cached_property
    def _least_cost(self) -> float:
        assert self.costs is not None
        largest = float(self.costs[self.eligible].max(initial=0)) or 1.0
        return _NEARLY_FREE * largest / self.process.size


@dataclass(frozen=True)
class Guarantee:
    """A proven lower bound on how good some seeds are.

    Attributes
    ----------
    ratio : float
        The seeds reach at least this share of what the best possible seeds would. If some users
        are already active, it holds for what the seeds add to those, too.
    confidence : float or None
        The probability that this holds. It is None for a theorem's bound that takes simulated
        gains to be exact.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> guarantee = mim.select(mail, k=1).guarantee
    >>> guarantee.ratio > 0.5, guarantee.confidence
    (True, 0.999)
    """

    ratio: float
    confidence: float | None


@dataclass(frozen=True, eq=False)
class Choice:
    seeds: Ints  # in rank order
    guarantee: Guarantee | None = None
    stopped_by: str | None = None  # "time-limit" or "max-memory", if one cut the run short
    details: dict[str, Any] = field(default_factory=dict)  # JSON values
    sampling: "Sampling | None" = None  # from `ris`


class Sampling(NamedTuple):
    """What it took `ris` to settle, for an algorithm that builds on its answer."""

    sets: int
    visits: int
    shortlist: Ints  # the seeds, and the users who came closest to them
    counts: Ints  # for each user, their sets that met no fixed seed


def best_few(scores: Floats | Ints, count: int) -> Ints:
    """The sorted positions of the `count` highest scores. Ties go to the lowest positions."""
    if not 0 < count < len(scores):
        return np.arange(len(scores) if count else 0)
    bar = _nth_highest(scores, count)
    chosen = scores > bar
    chosen[np.flatnonzero(scores == bar)[: count - int(chosen.sum())]] = True
    return np.flatnonzero(chosen)


def _nth_highest(scores: Floats | Ints, n: int) -> Any:
    """`np.partition` is slow on ties, so a sample first rules out most of many scores."""
    if len(scores) > 4 * _SAMPLE_STRIDE * max(n, 100):
        least = _nth_highest(scores[::_SAMPLE_STRIDE], n)
        if len(scores := scores[scores > least]) < n:
            return least
    return np.partition(scores, -n)[-n]


def fractional_knapsack(gains: Floats | Ints, costs: Floats, limit: float) -> tuple[Ints, float]:
    """The items that fill `limit` best if part of one may be taken, and what they gain."""
    if not len(gains):
        return np.empty(0, np.int64), 0.0
    rates = gains / costs
    items = best_few(rates, int(min(limit / costs.min() + 1, len(gains))))
    items = items[np.argsort(-rates[items], kind="stable")]
    room = limit - (np.cumsum(costs[items]) - costs[items])
    items, room = items[room > 0], room[room > 0]
    return items, float((gains[items] * np.minimum(1, room / costs[items])).sum())
