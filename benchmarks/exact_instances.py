"""Mid-sized problems with skewed costs and values, whose optimum is known exactly.

An instance is many small parts that share no user. Within a part, the spread of every subset of its
candidates is worked out by arithmetic, and a knapsack over the parts gives the optimum. It shares
no code with the product. The instances are large enough for `ris` to use all of its shortcuts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

import mim_neo4j as mim


@dataclass(frozen=True)
class Part:
    candidates: np.ndarray
    spreads: np.ndarray  # by subset of the candidates; bit i is candidate i


@cache
def clique_chances(size: int, p: float) -> np.ndarray:
    """Row s, column v: the chance that subset s of an IC clique activates member v."""
    pairs = [(u, v) for u in range(size) for v in range(size) if u != v]
    live = np.array(list(product((False, True), repeat=len(pairs))))
    chances = np.where(live, p, 1 - p).prod(axis=1)
    active = np.repeat(_subsets(size)[:, None, :], len(live), axis=1)
    for _ in range(size):
        for edge, (u, v) in enumerate(pairs):
            active[:, :, v] |= active[:, :, u] & live[:, edge]
    return np.einsum("swv,w->sv", active, chances)


def _subsets(size: int) -> np.ndarray:
    return (np.arange(1 << size)[:, None] >> np.arange(size)) & 1 == 1


class Instance:
    """A crowd in cliques of four, hubs that share followers, and often one giant ring."""

    def __init__(self, seed: int) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._edges: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._skew = rng.choice([0, 0.7, 1.5])
        self.values, self.parts = np.empty(0), []
        self.priced = seed % 2 == 1
        self._hubs: list[np.ndarray] = []
        p = rng.choice([0.05, 0.15, 0.3])
        self._add_cliques(rng.integers(300, 1500), p)
        for _ in range(rng.integers(3, 12)):
            self._add_hubs(rng.integers(1, 6), int(rng.lognormal(3.5, 1)) + 1)
        if seed % 3 == 0:
            self._add_ring(rng.integers(500, 3000))

        self.costs = np.ones(len(self.values), int)
        self.limit = int(rng.integers(5, 40))
        if self.priced:
            self.costs += rng.geometric(0.7, len(self.values)) - 1
            self.limit = int(rng.integers(30, 120))
            for hubs in self._hubs:
                self.costs[hubs] = np.ceil(rng.lognormal(2.3, 1, len(hubs)))
        self.active = [int(self.parts[-1].candidates[0])] if seed % 5 == 0 else []

    def select(self, random_seed: int, **tuning: object) -> mim.Selection:
        source, target, weight = map(np.concatenate, zip(*self._edges, strict=True))
        campaign = mim.Campaign(
            candidates=np.concatenate([part.candidates for part in self.parts]).tolist(),
            values=dict(enumerate(self.values.tolist())),
            costs=dict(enumerate(self.costs.tolist())) if self.priced else None,
            already_active=self.active or None,
        )
        return mim.select(
            pd.DataFrame({"source": source, "target": target, "probability": weight}),
            **{"budget" if self.priced else "k": self.limit},
            campaign=campaign,
            tuning=mim.Tuning(simulations=2, **tuning),
            random_seed=random_seed,
        )

    def gain(self, result: mim.Selection) -> float:
        """What the result's seeds add to the spread of those who are already active."""
        seeds = {int(seed.user) for seed in result.seeds}
        assert self.costs[list(seeds)].sum() <= self.limit
        return sum(self._gains(part)[self._bits(part, seeds.__contains__)] for part in self.parts)

    def best_gain(self) -> float:
        best = np.zeros(self.limit + 1)  # by the most that is spent on the parts so far
        for part in self.parts:
            before, costs = (
                best.copy(),
                _subsets(len(part.candidates)) @ self.costs[part.candidates],
            )
            for cost, gain in zip(costs, self._gains(part), strict=True):
                if 0 < cost <= self.limit:
                    np.maximum(best[cost:], before[:-cost] + gain, out=best[cost:])
        return float(best[-1])

    def _gains(self, part: Part) -> np.ndarray:
        active = self._bits(part, self.active.__contains__)
        return part.spreads[np.arange(len(part.spreads)) | active] - part.spreads[active]

    @staticmethod
    def _bits(part: Part, chosen: Callable[[int], bool]) -> int:
        return sum(1 << i for i, user in enumerate(part.candidates.tolist()) if chosen(user))

    def _new_users(self, count: int) -> np.ndarray:
        self.values = np.append(self.values, self._rng.lognormal(0, self._skew, count))
        return np.arange(len(self.values) - count, len(self.values))

    def _add_cliques(self, count: int, p: float) -> None:
        cliques = self._new_users(4 * count).reshape(count, 4)
        for u, v in product(range(4), repeat=2):
            if u != v:
                self._edges.append((cliques[:, u], cliques[:, v], np.full(count, p)))
        self.parts += [Part(users, clique_chances(4, p) @ self.values[users]) for users in cliques]

    def _add_hubs(self, count: int, followers: int) -> None:
        hubs, fans = self._new_users(count), self._new_users(followers)
        chances = self._rng.choice([0.02, 0.3, 0.6, 1], (count, followers))
        self._edges.append((np.repeat(hubs, followers), np.tile(fans, count), chances.ravel()))
        spreads = [
            self.values[hubs[chosen]].sum()
            + (1 - (1 - chances[chosen]).prod(axis=0)) @ self.values[fans]
            for chosen in _subsets(count)
        ]
        self.parts.append(Part(hubs, np.array(spreads)))
        self._hubs.append(hubs)

    def _add_ring(self, size: int) -> None:
        """Everyone in it reaches everyone else, and soonest through its first user."""
        ring = self._new_users(size)
        self._edges.append((ring, np.roll(ring, 1), np.ones(size)))
        self._edges.append((np.full(size - 2, ring[0]), ring[1:-1], np.ones(size - 2)))
        self.parts.append(Part(ring[:4], (np.arange(16) > 0) * self.values[ring].sum()))
