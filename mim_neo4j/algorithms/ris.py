"""Reverse influence sampling over the whole multiplex, with a certificate.

With IC and LT layers, the users who can trigger a user are the union of one independent draw per
layer. The multiplex is thus a triggering model, and the share of RR sets that seeds meet estimates
their spread. The sample doubles until doubling stops improving the seeds.
"""

import numpy as np

from mim_neo4j.algorithms.certificate import certify
from mim_neo4j.algorithms.cover import NOBODY, Cover, greedy_cover
from mim_neo4j.algorithms.problem import GREEDY_RATIO, Choice, Problem
from mim_neo4j.algorithms.sampling import Doubling
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.rr_pool import MOST_SETS, RRPool, make_sampler

_USUAL_EPSILON = 0.1
# A doubling must improve the spread by this share to earn another. The share grows with the work
# done beyond so many visited users, up to the loosest.
_TOLERANCE, _COSTLY_VISITS, _LOOSEST_TOLERANCE = 0.002, 10_000_000, 0.015
_LEAST_IMPROVEMENT = 1.2  # sets for each seed that a doubling is taken to win, whatever it showed
_LEAST_COVERED = 2000  # below this, two samples may agree by luck
_MOST_SETS_PER_ROOT, _MOST_SETS_AT_LEAST = 4096, 1 << 21  # for ties that no sample settles
_LEAD_DEVIATIONS = 2.0  # by which a seed must beat each user who is never picked, to clearly lead


def ris(problem: Problem, tuning: ResolvedTuning) -> Choice:
    sampler = make_sampler(problem.process, problem.values, tuning.backend.threads)
    pool = RRPool(sampler, problem.eligible, problem.active, tuning.key, tuning.backend)
    doubling = Doubling(pool, tuning)
    most = tuning.samples or max(_MOST_SETS_AT_LEAST, _MOST_SETS_PER_ROOT * len(sampler.roots))
    most = MOST_SETS if tuning.epsilon else min(most, MOST_SETS)
    epsilon = tuning.epsilon or _USUAL_EPSILON
    fixed_seeds: Ints = NOBODY
    previous, guarantee, improvements = None, None, [1.0]
    while True:
        doubling.grow(most)
        cover = greedy_cover(pool, problem, fixed_seeds, previous)
        improvements.append(_improvement(cover, previous) if previous else 1.0)
        last = doubling.stopped_by is not None or pool.size >= most
        if last or (not tuning.samples and (tuning.epsilon or _settled(cover, improvements))):
            if problem.reach is not None:
                break
            holdout_divisor = 4 if doubling.stopped_by or not tuning.epsilon else 1
            guarantee, attainable = certify(cover, holdout_divisor=holdout_divisor, slack=epsilon)
            if last or guarantee.ratio >= min(GREEDY_RATIO, attainable) - epsilon:
                break
        if not tuning.epsilon or tuning.epsilon > 4 * _TOLERANCE:
            fixed_seeds = _seeds_to_fix(cover)
        pool.narrow(cover.still_in_the_running(), np.concatenate((problem.active, fixed_seeds)))
        previous = cover
    return Choice(cover.seeds, guarantee, doubling.stopped_by, {"samples": pool.size})


def _improvement(cover: Cover, previous: Cover) -> float:
    """The share by which the last doubling improved the seeds.

    Old and new seeds are compared on the same sets, which cancels nearly all noise. The newer half
    of those sets is held out from the old seeds and none from the new, so if anything this
    overstates the improvement, and a small sample cannot pass for a settled one.
    """
    problem = cover.problem
    gained: float = cover.covered - cover.covered_by(previous.seeds)
    if problem.reach is not None:  # compare at equal cost
        saved = problem.cost_of(previous.seeds).sum() - problem.cost_of(cover.seeds).sum()
        gained += saved * cover.least_rate
    return gained / max(1, cover.covered)


def _settled(cover: Cover, improvements: list[float]) -> bool:
    """Whether another doubling would improve the seeds by too little to be worth it."""
    # Improvements halve with each doubling, so the one before guards against a lucky last one.
    least = _LEAST_IMPROVEMENT * len(cover.seeds) / max(1, cover.covered)
    improvement = max(improvements[-1], improvements[-2] / 2, least)
    tolerance = min(_TOLERANCE * max(1, cover.pool.visits / _COSTLY_VISITS), _LOOSEST_TOLERANCE)
    return cover.covered >= _LEAST_COVERED and improvement <= tolerance


def _seeds_to_fix(cover: Cover) -> Ints:
    """The first few seeds, if they clearly lead or could be wasted within the tolerance.

    Most large RR sets meet these seeds early. Ending the sets there saves much of the work (the
    idea of HIST: Guo, Wang, Wei and Chen, SIGMOD 2020). The certificate allows for a wrong choice.
    """
    costs = cover.problem.cost_of(cover.seeds)
    rate = max(cover.least_rate, 1 / costs.mean()) if len(costs) else 0
    cheap = int(np.searchsorted(np.cumsum(costs) * rate, _TOLERANCE * cover.covered))
    return cover.seeds[: max(_clear_leaders(cover), min(cheap, len(costs) // 8))]


def _clear_leaders(cover: Cover) -> int:
    """How many of the first seeds, up to a tenth, are sure or beyond doubt.

    A large gain is not enough: a neighbour who reaches much the same users may be a little better.
    """
    most = len(cover.seeds) // 10
    if most <= cover.fixed_seeds or cover.covered < _LEAST_COVERED:
        return cover.fixed_seeds
    gains = cover.gains[:most]
    rivals = cover.best_rivals(most) * cover.problem.cost_of(cover.seeds[:most])
    leads = gains - rivals >= _LEAD_DEVIATIONS * np.sqrt(gains + rivals)
    leads[: cover.fixed_seeds] = True
    return int(np.argmin(np.append(leads, False)))
