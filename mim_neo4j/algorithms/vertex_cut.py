"""A small set of users who together cut the sources off from much of a cascade.

Where nearly every edge is live, blocking part of a bottleneck saves nothing, so greedy cannot find
one. If all edges were certain, the blocked users that minimise

    their cost + price * (the value that is still reached)

would be a minimum cut. Each user becomes an entry and an exit, joined by an arc of their cost, and
each exit drains into the sink at the price of their value. An uncertain edge may be left open, at
the price of losing everything as often as the edge is crossed. The price is then searched for the
largest cut that the budget allows.
"""

import numpy as np

from mim_neo4j.algorithms.cover import NOBODY
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.arrays import Floats, Ints, Mask

_MOST_EDGES = 3_000_000
_BUDGET = 1 << 23  # the capacity that stands for the whole budget, since flows are 32-bit integers
_UNCUTTABLE = 1 << 30
# The whole cascade's price, in budgets. At p, a budget is well spent if it saves 1 / p of it.
_PRICES, _BISECTIONS = (1, 64), 5


def cheap_cut(problem: Problem, costs: Floats, activation: Floats) -> Ints:
    """Eligible users within `problem.limit`, or nobody if no such cut pays or the cascade is huge.

    `activation` is each user's probability of being reached when nobody is blocked.
    """
    tails, heads, crossings = _crossed_edges(problem, activation)
    worth = activation if problem.values is None else activation * problem.values
    if len(tails) > _MOST_EDGES or not worth.any():
        return NOBODY
    users = np.flatnonzero(activation)
    arcs = _Arcs(
        np.searchsorted(users, tails),
        np.searchsorted(users, heads),
        crossings,
        np.where(problem.eligible, costs / problem.limit, np.inf)[users],
        worth[users] / worth.sum(),
        np.isin(users, problem.active),
    )
    best, (low, high) = NOBODY, _PRICES
    for _ in range(_BISECTIONS):
        price = (low * high) ** 0.5
        cut = users[arcs.minimum_cut(price)]
        if costs[cut].sum() > problem.limit:
            high = price
        else:
            best, low = cut, price
    return best


def _crossed_edges(problem: Problem, activation: Floats) -> tuple[Ints, Ints, Floats]:
    """The ends of the edges among reached users, and how often each is crossed."""
    parts = []
    for layer in problem.process.layers:
        edges = np.flatnonzero((activation[layer.source] > 0) & (activation[layer.target] > 0))
        chances = layer.chances(edges) if layer.threshold is None else 1.0
        tails = layer.source[edges]
        parts.append((tails, layer.target[edges], chances * activation[tails]))
    tails, heads, crossings = map(np.concatenate, zip(*parts, strict=True))
    return tails, heads, crossings


class _Arcs:
    """The flow network. User u has the entry u and the exit `users + u`."""

    def __init__(
        self,
        tails: Ints,
        heads: Ints,
        crossings: Floats,
        costs: Floats,
        worth: Floats,
        seeded: Mask,
    ) -> None:
        """`costs` are shares of the budget, and `worth` shares of the cascade."""
        from scipy.sparse import csr_array

        self._users = users = len(costs)
        self._source, self._sink = 2 * users, 2 * users + 1
        entries, shape = np.arange(users), (2 * users + 2, 2 * users + 2)
        exits, sources = users + entries, np.flatnonzero(seeded)
        self._fixed = csr_array(
            (
                np.append(costs, np.full(len(sources), np.inf)),
                (
                    np.append(entries, np.full(len(sources), self._source)),
                    np.append(exits, sources),
                ),
            ),
            shape,
        )
        self._priced = csr_array(
            (
                np.append(crossings, worth),
                (np.append(users + tails, exits), np.append(heads, np.full(users, self._sink))),
            ),
            shape,
        )

    def minimum_cut(self, price: float) -> Mask:
        """The users whose own arc is in the minimum cut that lies nearest to the sources."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        arcs = self._fixed + price * self._priced
        whole = np.minimum(np.ceil(_BUDGET * arcs.data), _UNCUTTABLE)
        capacity = csr_array(
            tuple(part.astype(np.int32) for part in (whole, arcs.indices, arcs.indptr)), arcs.shape
        )
        residual = capacity - maximum_flow(capacity, self._source, self._sink).flow
        reached = np.zeros(arcs.shape[0], bool)
        reached[breadth_first_order(residual > 0, self._source, return_predecessors=False)] = True
        return reached[: self._users] & ~reached[self._users : 2 * self._users]
