"""Improve greedy's coverage of RR sets by exchanging seeds. Users are positions in a shortlist."""

import numpy as np

from mim_neo4j.algorithms.problem import best_few
from mim_neo4j.arrays import Int64s
from mim_neo4j.diffusion.coverage import Coverage, Goal

_MOST_SWAP_ROUNDS = 3
_LEAST_ROUND_GAIN = 0.0005  # as a share of the covered sets, to earn another round
_MOST_INSERTIONS = 24  # users who are tried in each round
_MOST_INSERTION_ROUNDS = 4


def swapped(
    coverage: Coverage, picks: Int64s, gains: Int64s, limit: float
) -> tuple[Int64s, Int64s, float]:
    """Greedy's `picks` and `gains`, after swapping seeds one for one while that covers more.

    Greedy never reconsiders an early seed, although later ones may reach most of its users. The
    third result is the least that any seed adds to all the others, for their cost.
    """
    coverage.choose(picks)
    covered, greedy, picks = gains.sum(), picks, picks.copy()
    for _ in range(_MOST_SWAP_ROUNDS):
        gained, added = coverage.swap(picks, limit - coverage.costs[picks].sum())
        least_rate = float((added / coverage.costs[picks]).min(initial=np.inf))
        picks = np.append(picks, coverage.fill(Goal(limit - coverage.costs[picks].sum()))[0])
        if gained <= _LEAST_ROUND_GAIN * covered:
            break
    if not np.array_equal(picks, greedy):
        picks, gains = _in_greedy_order(coverage, picks)
    return picks, gains, least_rate


def better_use_of_budget(coverage: Coverage, picks: Int64s, limit: float) -> tuple[Int64s, Int64s]:
    """Improve the `picks` that are chosen in `coverage`. Returns the new ones, and their gains.

    Picking by gain for the cost can leave no room for a costly user who is worth more. So users are
    forced in, the weakest seeds make room, and greedy spends whatever is left. Those who are tried
    gain most over what their cost would buy at the rate of the weakest seed.
    """
    costs = coverage.costs
    for _ in range(_MOST_INSERTION_ROUNDS):
        rates = coverage.losses(picks) / costs[picks]
        weakest_first = picks[np.argsort(rates, kind="stable")]
        gains = coverage.gains
        users = np.flatnonzero((gains > 0) & (costs <= limit))
        surplus = gains[users] - costs[users] * (rates.min() if len(picks) else 0)
        tried = np.union1d(best_few(surplus, _MOST_INSERTIONS), best_few(gains[users], 2))
        best, most = picks, 0
        for user in users[tried]:
            gained, offer = _try_inserting(coverage, weakest_first, user, limit)
            if gained > most:
                best, most = offer, gained
        if not most:
            break
        coverage.choose(best)
        picks = best
    return _in_greedy_order(coverage, picks)


def _try_inserting(
    coverage: Coverage, weakest_first: Int64s, user: int, limit: float
) -> tuple[int, Int64s]:
    """The sets gained by making room for `user`, and the seeds then. `coverage` is put back."""
    costs = coverage.costs
    kept_costs = np.append(np.cumsum(costs[weakest_first[::-1]])[::-1], 0)
    count = int(np.argmax(kept_costs + costs[user] <= limit))
    dropped, inserted = weakest_first[:count], np.array([user])
    gained = coverage.add(inserted).sum() - coverage.remove(dropped).sum()
    added, gains = coverage.fill(Goal(limit - kept_costs[count] - costs[user]))
    added = np.append(inserted, added)
    coverage.remove(added)
    coverage.add(dropped)
    return int(gained + gains.sum()), np.append(weakest_first[count:], added)


def _in_greedy_order(coverage: Coverage, picks: Int64s) -> tuple[Int64s, Int64s]:
    others = np.ones(len(coverage.costs), bool)
    others[picks] = False
    coverage.clear()
    return coverage.fill(Goal(np.inf, least_gain=0), barred=others)
