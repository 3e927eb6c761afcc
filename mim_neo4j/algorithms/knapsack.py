"""The multiple-choice knapsack of KSN, solved exactly by dynamic programming."""

from collections.abc import Sequence

import numpy as np

from mim_neo4j.arrays import Floats


def best_split(profits: Sequence[Floats], budget: int) -> list[int]:
    """How many seeds to take from each layer, for the most profit within `budget`.

    `profits[i][j]` is the profit of j seeds in layer i, from j = 0. Rows may differ in length.
    Among equal splits, the one that spends most of the budget wins.
    """
    best = np.full(budget + 1, -np.inf)  # by seeds spent on the layers so far
    best[0] = 0
    taken = np.zeros((len(profits), budget + 1), np.int64)
    for layer, row in enumerate(profits):
        before, best = best, best + row[0]
        for seeds in range(1, min(len(row), budget + 1)):
            offer = before[:-seeds] + row[seeds]
            better = offer > best[seeds:]
            best[seeds:][better], taken[layer, seeds:][better] = offer[better], seeds
    spent = budget - int(best[::-1].argmax())
    split = []
    for row in taken[::-1]:
        split.append(int(row[spent]))
        spent -= split[-1]
    return split[::-1]
