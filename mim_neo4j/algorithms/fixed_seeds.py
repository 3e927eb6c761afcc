"""Fix seeds early where that saves most of the sampling (HIST: Guo, Wang, Wei and Chen, 2020).

Where cascades are large, most of the work goes into a few huge RR sets, and nearly all of those
meet the first seeds. Once these seeds are fixed, a set can end as soon as it meets one.
"""

import numpy as np

from mim_neo4j.algorithms.convergence import least_covered
from mim_neo4j.algorithms.cover import NOBODY, Cover
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.coverage import Coverage

_LEAST_VISITS = 500_000  # before seeds are first judged
_LEAST_SET_SIZE = 4  # on average; smaller sets cannot get much shorter
# Fixed seeds must cut the work to the first share, and more seeds must cut it by the second again.
_MOST_WORK_LEFT, _MOST_WORK_LEFT_BY_MORE = 0.35, 0.8
# If the whole run is expected to visit so many users, a smaller saving is worth having.
_LONG_RUN, _MOST_WORK_LEFT_IN_A_LONG_RUN = 15_000_000, 0.6
_SHORT_RUN = 3_000_000  # and under so many, none is
_PROBE_VISITS, _LEAST_PROBE_HITS = 100_000, 8
# The spread that fixing may risk, as a share. It grows in step with the work that waiting has cost.
_RISK_PER_VISIT, _MOST_RISK = 0.004 / 1_000_000, 0.03
_GIANT_SET, _LEAST_GIANT_SETS, _TRUSTED_RISK = 5000, 5, 0.003
_DEVIATIONS = 2.0
_ALIKE = 0.1  # two users are substitutes if they differ in under this share of their sets
_LEAST_PARTS = 10  # a budget must buy any contender this often, or fixing could lock one out


def most_to_fix(cover: Cover, visits: int, most_waste: float, fixed: int) -> int:
    """How many of the first seeds of `cover` may be considered for fixing.

    `visits` is the work that the pool took, and `fixed` seeds are fixed already. The certificate
    cannot tell whether fixed seeds were needed, so it gets looser by what their cost would
    otherwise buy. That may be `most_waste` of the spread.
    """
    pool = cover.pool
    if visits < max(_LEAST_VISITS, _LEAST_SET_SIZE * pool.size) or len(cover.picks) < 2:
        return 0
    if _expected_visits(cover, visits) < _SHORT_RUN:
        return 0
    if _probe_size(cover, visits) > pool.size // 4:  # too few sets to tell what would be saved
        return 0
    costs, total = cover.problem.cost_of(cover.seeds), pool.hits + cover.covered
    if could_lock_out(cover):
        return 0
    rate = max(cover.least_rate, 1 / costs.mean())  # a gain of 0 is only too small to see
    waste = rate * (fixed * costs.mean() + np.cumsum(costs[:-1]))
    return int(np.searchsorted(waste, most_waste * total, "right"))


def safe_seeds(cover: Cover, visits: int, most: int) -> Ints:
    """Up to `most` first seeds of `cover`, or substitutes, that could be fixed with little risk."""
    total = cover.pool.hits + cover.covered
    return _beyond_doubt(cover, most, min(_MOST_RISK, _RISK_PER_VISIT * visits) * total)


def seed_on_trust(cover: Cover, visits: int) -> Ints:
    """One member of a giant component, if the few sets so far show one. Otherwise nobody.

    Proving that a member is safe would take a hundred giant sets. But a wrong choice can cost no
    more than the last seed gains, since the right one could take that seed's place. So the member
    is fixed at once, and `was_safe_to_trust` checks that gain later, when sets are cheap.
    """
    if len(cover.picks) < 2 or cover.problem.reach is not None or could_lock_out(cover):
        return NOBODY
    giant_sets = cover.gains[0]
    is_giant = giant_sets >= _LEAST_GIANT_SETS and visits >= _GIANT_SET * giant_sets
    if not is_giant or cover.gains[1] * _LEAST_GIANT_SETS > 2 * giant_sets:
        return NOBODY
    coverage = cover.coverage
    coverage.choose(cover.picks[:1])
    # The first seed may owe their place to a few small sets, which the other members are not in.
    members = coverage.counts - coverage.gains >= giant_sets - max(1, cover.gains[1])
    members &= coverage.costs <= coverage.costs[cover.picks[0]]
    users = cover.shortlist[members]
    return users[[cover.problem.process.out_degrees[users].argmax()]]


def was_safe_to_trust(cover: Cover, seed: Ints) -> bool:
    """`cover` is of a settled pool whose sets end at `seed`."""
    most_regret = cover.least_rate * cover.problem.cost_of(seed).sum()
    return bool(most_regret <= _TRUSTED_RISK * (cover.pool.hits + cover.covered))


def could_lock_out(cover: Cover) -> bool:
    """Whether some contender costs so much that taking them would displace many seeds."""
    costs = cover.problem.costs
    dearest = 0 if costs is None else costs[cover.pool.contenders].max()
    return bool(dearest * _LEAST_PARTS > cover.problem.cost_of(cover.seeds).sum())


def worth_fixing(cover: Cover, seeds: Ints, visits: int) -> Ints:
    """As many of the first `seeds` as make a real difference to the work, on a few trial sets."""
    pool, size = cover.pool, _probe_size(cover, visits)
    long_run = _expected_visits(cover, visits) > _LONG_RUN
    most_left = _MOST_WORK_LEFT_IN_A_LONG_RUN if long_run else _MOST_WORK_LEFT
    best, least_visits = 0, most_left * pool.probe(pool.seeded, size, "fix").visits
    for count in sorted({1, (len(seeds) + 1) // 2, len(seeds)}):
        left = pool.probe(np.concatenate((pool.seeded, seeds[:count])), size, "fix").visits
        if left <= least_visits:
            best, least_visits = count, _MOST_WORK_LEFT_BY_MORE * left
    return seeds[:best]


def _expected_visits(cover: Cover, visits: int) -> float:
    """The least work that the whole pool will take if nothing more is fixed."""
    return visits * max(
        2, least_covered(len(cover.picks)) / max(1, cover.pool.hits + cover.covered)
    )


def _probe_size(cover: Cover, visits: int) -> int:
    share = max(_PROBE_VISITS / visits, _LEAST_PROBE_HITS / max(1, cover.gains[0]))
    return int(share * cover.drawn)


def _beyond_doubt(cover: Cover, most: int, most_regret: float) -> Ints:
    """Up to `most` first seeds, if wrong choices among them may cost `most_regret` sets in all.

    A seed is the wrong choice if a rival who is never picked is in truth better. Only the sets
    that have just one of the two add noise to their difference. So in a giant component, where all
    reach much the same users, any one will do though none clearly leads. Of such substitutes, the
    one with most out-edges is taken, because a growing set meets that one soonest.
    """
    if not most:
        return NOBODY
    coverage, costs = cover.coverage, cover.coverage.costs
    safe: list[int] = []
    degrees = cover.problem.process.out_degrees[cover.shortlist]
    swap_regrets = _swap_regrets(cover, most)
    coverage.clear()
    for pick, swap_regret in zip(cover.picks.tolist(), swap_regrets, strict=False):
        before = coverage.gains
        lead, noise, unshared = _compared_with(coverage, pick, before)
        alike = (lead <= noise) & (unshared <= _ALIKE * before[pick]) & (costs <= costs[pick])
        alike[cover.picks] = False
        if alike.any() and degrees[alike].max() > degrees[pick]:
            coverage.remove(np.array([pick]))
            pick = int(np.where(alike, degrees, -1).argmax())
            lead, noise, _ = _compared_with(coverage, pick, before)
        regrets = noise - lead
        regrets[cover.picks[len(safe) + 1 :]] = regrets[pick] = 0
        if (most_regret := most_regret - max(regrets.max(), swap_regret)) < 0 or pick in safe:
            break
        safe.append(pick)
    return cover.shortlist[np.array(safe, np.int64)]


def _swap_regrets(cover: Cover, count: int) -> list[float]:
    """For each of the first seeds, what a rival might gain in their place beside all the others.

    An early seed can lead clearly, and yet reach little that the later seeds do not.
    """
    coverage, regrets = cover.coverage, []
    coverage.choose(cover.picks)
    for pick in cover.picks[:count].tolist():
        coverage.remove(np.array([pick]))
        lead, noise, _ = _compared_with(coverage, pick, coverage.gains)
        margins = noise - lead
        margins[cover.picks] = 0
        regrets.append(float(margins.max()))
    return regrets


def _compared_with(coverage: Coverage, pick: int, before: Ints) -> tuple[Floats, Floats, Ints]:
    """Choose `pick`, and compare every user's gain `before` that with theirs.

    Returns the pick's lead at equal cost, its noise, and the sets that just one of the two is in.
    """
    gain = coverage.add(np.array([pick]))[0]
    unshared = np.maximum(2 * coverage.gains + gain - before, 0)
    lead = gain - before * (coverage.costs[pick] / coverage.costs)
    return lead, _DEVIATIONS * np.sqrt(unshared + 1), unshared
