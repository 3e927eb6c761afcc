"""Every user's own spread, with its standard error.

With live-edge models, the share of RR sets that hold a user estimates their spread, so one sample
serves everyone. Otherwise each user is simulated, and the leaders more often. If some users are
already active, a user's spread is what they add to those.
"""

import math
from typing import NamedTuple

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem, best_few
from mim_neo4j.algorithms.rare_cascades import unseen_variance
from mim_neo4j.algorithms.tuning import TIME_LIMIT, ResolvedTuning
from mim_neo4j.algorithms.worlds import visits_per_trial
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.estimates import PILOT_WORLDS
from mim_neo4j.diffusion.rr_pool import MOST_SETS, RRPool, make_sampler
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

LEADERS, _PRECISION = 100, 0.005  # sampling ends once so many have errors under this share
# Within these amounts of work, in users visited. A large multiplex may take so many for each user.
_LEAST_VISITS, _MOST_VISITS, _MOST_VISITS_PER_USER = 5_000_000, 150_000_000, 100
_PYTHON_SHARE = 0.2  # of that work, for a model in Python
_PILOT_VISITS, _LEAST_BATCHES, _USUAL_BATCHES = 100_000, 16, 48
_FIRST_WORLDS, _MOST_ANSWERS, _USERS_AT_ONCE = 4, 1 << 21, 2048


class OwnSpreads(NamedTuple):
    means: Floats  # for each user; only those of eligible users mean anything
    errors: Floats
    samples: int  # RR sets, or the worlds in which the leaders were simulated
    stopped_by: str | None = None


def own_spreads(problem: Problem, tuning: ResolvedTuning, work_share: float = 1.0) -> OwnSpreads:
    """`work_share` is the share of the usual work to do."""
    process = problem.process
    most_visits = work_share * max(_MOST_VISITS, _MOST_VISITS_PER_USER * process.size)
    if process.live_edge and not process.deterministic:
        return _sampled(problem, tuning, work_share, most_visits)
    simulator = Simulator(process, problem.values, tuning.backend)
    users = np.flatnonzero(problem.eligible)
    trial = visits_per_trial(simulator, users, tuning.key)
    if process.live_edge and trial * len(users) > most_visits:
        return _sampled(problem, tuning, work_share, most_visits)
    most_visits *= 1 if simulator.compiled else _PYTHON_SHARE
    return _simulated(problem, tuning, simulator, work_share, most_visits)


class _Moments:
    """Sums over equal batches or worlds. Some users may have had more of those than others."""

    def __init__(self, users: int) -> None:
        self.counts, self.sums, self.squares = np.zeros((3, users))

    def add(self, users: Ints | slice, answers: Floats) -> None:
        self.counts[users] += len(answers)
        self.sums[users] += answers.sum(axis=0)
        self.squares[users] += np.square(answers).sum(axis=0)

    @property
    def means(self) -> Floats:
        return self.sums / np.maximum(self.counts, 1)

    @property
    def errors(self) -> Floats:
        deviations = self.squares - self.sums * self.means
        deviations[deviations < 1e-12 * self.squares] = 0  # what is left is rounding
        return np.sqrt(deviations / np.maximum(self.counts * (self.counts - 1), 1))


def _is_precise(means: Floats, errors: Floats, users: Ints, work_share: float) -> bool:
    leaders = users[best_few(means[users], LEADERS)]
    relative = errors[leaders] / np.maximum(means[leaders], 1e-300)
    return bool(np.quantile(relative, 0.9) <= _PRECISION / math.sqrt(work_share))


def _sampled(
    problem: Problem, tuning: ResolvedTuning, work_share: float, most_visits: float
) -> OwnSpreads:
    """Roots are stratified, so the errors come from how independent batches differ."""
    size, backend, active = problem.process.size, tuning.backend, problem.active
    sampler = make_sampler(problem.process, problem.values, backend.threads)
    pools = [RRPool(sampler, np.zeros(size, bool), active, tuning.key, backend)]
    own = np.zeros(size)
    if not len(active):
        # A user surely reaches themselves. So their value replaces the sets that they are the root
        # of, which are counted by drawing the same sets with no hops.
        own += 1 if problem.values is None else problem.values
        roots_only = sampler._replace(max_hops=0)
        pools.append(RRPool(roots_only, np.zeros(size, bool), active, tuning.key, backend))
    batch, batches = _plan(pools[0], tuning, work_share, most_visits)
    moments, users = _Moments(size), np.flatnonzero(problem.eligible)
    before: Floats = np.zeros(size)
    stopped_by = None
    with progress.task("Sampling RR sets", batches) as advance:
        for done in range(1, batches + 1):
            for pool in pools:
                pool.grow(batch)
            counts = pools[0].counts() - (pools[1].counts() if pools[1:] else 0.0)
            moments.add(slice(None), (counts - before)[None] * (problem.total_value / batch))
            before = counts
            advance(1)
            if 1 < done < batches and tuning.seconds_left < 0:
                stopped_by = TIME_LIMIT
                break
            could_stop = done >= _LEAST_BATCHES and pools[0].visits >= work_share * _LEAST_VISITS
            if (
                could_stop
                and not tuning.samples
                and _is_precise(own + moments.means, moments.errors, users, work_share)
            ):
                break
    # A user whose edges were never seen to be live is still not known to reach nobody.
    unseen = (moments.sums == 0) & (problem.process.out_degrees + len(active) > 0)
    errors = np.where(unseen, problem.total_value / pools[0].size, moments.errors)
    return OwnSpreads(own + moments.means, errors, pools[0].size, stopped_by)


def _plan(
    pool: RRPool, tuning: ResolvedTuning, work_share: float, most_visits: float
) -> tuple[int, int]:
    """The size of a batch, and the most batches to draw."""
    if tuning.samples:
        batches = min(_USUAL_BATCHES, max(2, tuning.samples))
        return -(-tuning.samples // batches), batches
    pilot = 16
    while (visits := pool.probe(pool.seeded, pilot, "pilot").visits) < _PILOT_VISITS:
        pilot *= 4
    most_sets, roots = min(most_visits * pilot / visits, MOST_SETS), pool.sampler.root_count
    # Every batch takes a few passes over all users, so it should visit at least as many.
    least_visits = max(work_share * _LEAST_VISITS / _LEAST_BATCHES, 10 * pool.sampler.users)
    batch = max(roots, least_visits * pilot / visits)
    batch = max(1, int(min(batch, most_sets / _USUAL_BATCHES)))
    if batch >= roots:  # with equal values, each user is then the root equally often
        batch -= batch % roots
    return batch, max(2, int(most_sets / batch))


def _simulated(
    problem: Problem,
    tuning: ResolvedTuning,
    simulator: Simulator,
    work_share: float,
    most_visits: float,
) -> OwnSpreads:
    """Double the worlds each round. Once that is too much work, only the better users go on."""
    moments, users = _Moments(problem.process.size), np.flatnonzero(problem.eligible)
    once = problem.process.deterministic
    done, worlds = 0, 1 if once else max(2, tuning.samples or _FIRST_WORLDS)
    while True:
        before = simulator.visits
        _simulate(problem, simulator, users, derive(tuning.key, done), worlds, moments)
        done, means, errors = done + worlds, moments.means, moments.errors
        precise = simulator.visits >= work_share * _LEAST_VISITS and _is_precise(
            means, errors, users, work_share
        )
        if once:
            return OwnSpreads(means, errors, done)
        if tuning.samples or precise or simulator.visits >= most_visits:
            return _checked(OwnSpreads(means, errors, done), problem, tuning, simulator)
        if tuning.seconds_left < 0:
            return OwnSpreads(means, errors, done, TIME_LIMIT)
        next_visits, worlds = (simulator.visits - before) * done / worlds, done
        if next_visits > most_visits / 8:
            hopes = (means + 2 * errors)[users]
            users = users[best_few(hopes, max(2 * LEADERS, len(users) // 8))]


def _checked(
    spreads: OwnSpreads, problem: Problem, tuning: ResolvedTuning, simulator: Simulator
) -> OwnSpreads:
    """Simulate again, with the check for rare cascades, the leaders who may have missed one.

    Those are the leaders whom one more cascade as large as the best user's would have moved by well
    over their error.
    """
    means, errors, worlds, _ = spreads
    users = np.flatnonzero(problem.eligible & (problem.process.out_degrees > 0))
    if not len(users) or worlds < PILOT_WORLDS or not simulator.compiled:
        return spreads
    leaders = users[best_few(means[users], LEADERS)]
    largest = means.max() if problem.eligible.all() else problem.total_value
    margins = 3 * np.maximum(errors, _PRECISION * means)[leaders]
    key = derive(tuning.key, "rare")
    for user in leaders[largest / worlds > margins]:
        if tuning.seconds_left < 0:
            break
        steps = SeedSteps.of([problem.active, np.array([user])])
        estimate = simulator.estimate(steps, key, worlds, tally=True)
        added = estimate.outcomes
        if len(problem.active):
            added = added - simulator.each(SeedSteps.of([problem.active]), key, worlds)[:, 0]
        variance = added.var(ddof=1) + unseen_variance(simulator, steps.users, key, estimate)
        means[user], errors[user] = added.mean(), math.sqrt(variance / worlds)
    return spreads


def _simulate(
    problem: Problem, simulator: Simulator, users: Ints, key: int, worlds: int, moments: _Moments
) -> None:
    at_once = max(1, min(_USERS_AT_ONCE, _MOST_ANSWERS // worlds))
    with progress.task(f"Simulating {len(users):,} users", len(users)) as advance:
        for first in range(0, len(users), at_once):
            some = users[first : first + at_once]
            steps = SeedSteps.of([problem.active]).then(SeedSteps.trials(some))
            answers = simulator.each(steps, key, worlds)
            moments.add(some, answers[:, 1::2] - answers[:, :1])
            advance(len(some))
