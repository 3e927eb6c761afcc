"""ISF, the paper's Algorithm 1: greedy on simulated gains, with CELF++.

CELF++ is by Goyal, Lu and Lakshmanan (WWW 2011), whose names for a queue entry's fields are given
below. All gains come from the same random worlds, so their differences carry little noise, and a
trial pays only for what the candidate newly activates.
"""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import GREEDY_RATIO, Choice, Guarantee, Problem
from mim_neo4j.algorithms.ris import certify
from mim_neo4j.algorithms.tuning import TIME_LIMIT, ResolvedTuning
from mim_neo4j.algorithms.worlds import (
    PYTHON_WORLDS,
    count_worlds,
    visits_per_trial,
    with_best_single,
)
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

# By default, as many worlds as make the first pass visit this many users, within these bounds.
_FIRST_PASS_VISITS, LEAST_WORLDS, _MOST_WORLDS = 150_000_000, 200, 10_000
_MOST_BATCH = 32  # stale entries that are refreshed together, sharing one cascade of the best user
_FIRST_PASS_BLOCKS = 50
_LEAST_FRESH_SHARE = 0.9


@dataclass(slots=True)
class _Entry:
    user: int
    cost: float
    gain: float  # mg1: given the first `round` seeds
    round: int = 0  # flag
    leader: int | None = None  # prev_best: the best user when `gain` was worked out
    gain_after_leader: float = 0.0  # mg2: the gain if that user is the next seed


def isf(problem: Problem, tuning: ResolvedTuning) -> Choice:
    simulator = Simulator(problem.process, problem.values, tuning.backend)
    choice = isf_seeds(problem, tuning, simulator)
    if problem.process.submodular and problem.reach is None and choice.stopped_by is None:
        return replace(choice, guarantee=_guarantee(problem, tuning, simulator, choice.seeds))
    return choice


def isf_seeds(problem: Problem, tuning: ResolvedTuning, simulator: Simulator) -> Choice:
    """The algorithm itself, without a guarantee."""
    users = np.flatnonzero(problem.eligible)
    usual = _FIRST_PASS_VISITS / (visits_per_trial(simulator, users, tuning.key) * len(users))
    worlds, stopped_by = count_worlds(
        simulator, tuning, int(np.clip(usual, LEAST_WORLDS, _MOST_WORLDS))
    )
    counters = {"samples": worlds, "evaluations": len(users), "evaluations_saved": 0}

    # Lines 4 to 7: every user's gain on their own.
    simulator.hold(tuning.key, worlds, problem.active)
    gains = _first_gains(simulator, users, tuning)

    def greedy(opening: Ints) -> tuple[Ints, float]:
        simulator.hold(tuning.key, worlds, np.concatenate((problem.active, opening)))
        entries = [
            _Entry(*row)
            for row in zip(
                users.tolist(), problem.cost_of(users).tolist(), gains.tolist(), strict=True
            )
            if row[0] not in opening.tolist()
        ]
        with progress.task("Choosing seeds", problem.k) as advance:
            seeds = _celf_plus_plus(
                simulator, problem, tuning, entries, opening.tolist(), counters, advance
            )
        return np.array(seeds, np.int64), simulator.held_spread

    seeds = with_best_single(greedy, problem, users, gains)
    if tuning.seconds_left < 0:
        stopped_by = TIME_LIMIT
    return Choice(seeds, None, stopped_by, counters)


def _guarantee(
    problem: Problem, tuning: ResolvedTuning, simulator: Simulator, seeds: Ints
) -> Guarantee | None:
    """Greedy's bound takes the simulated gains to be exact, so it is only claimed after a check."""
    # With costs, the better of greedy and the best single user gets half as much for certain.
    bound = Guarantee(GREEDY_RATIO / (1 if problem.costs is None else 2), None)
    if problem.process.deterministic:
        return bound
    if not simulator.compiled and simulator.held < PYTHON_WORLDS:
        return bound if _shows_no_randomness(problem, simulator, tuning.key) else None
    if simulator.compiled and simulator.held < LEAST_WORLDS:
        return None
    if problem.process.live_edge:
        certificate = certify(problem, tuning.part("certificate"), seeds, bound.ratio)
        return bound if certificate.ratio >= bound.ratio else certificate
    # Seeds that were only lucky in the worlds that chose them do much worse in fresh ones.
    steps = SeedSteps.of([problem.active, seeds])
    chosen_on, fresh = (
        np.diff(simulator.each(steps, key, simulator.held)).ravel()
        for key in (tuning.key, derive(tuning.key, "check"))
    )
    at_most = fresh.mean() + 3 * fresh.std() / math.sqrt(len(fresh))
    return bound if at_most >= _LEAST_FRESH_SHARE * chosen_on.mean() else None


def _shows_no_randomness(problem: Problem, simulator: Simulator, key: int) -> bool:
    """Whether every user gains the same in all worlds, as far as a usual number of them shows."""
    trials = SeedSteps.trials(np.flatnonzero(problem.eligible))
    steps = SeedSteps.of([problem.active]).then(trials)
    return not any(np.ptp(simulator.each(steps, key, n), axis=0).any() for n in (4, PYTHON_WORLDS))


def _celf_plus_plus(
    simulator: Simulator,
    problem: Problem,
    tuning: ResolvedTuning,
    entries: list[_Entry],
    seeds: list[int],
    counters: dict[str, int],
    advance: progress.Advance,
) -> list[int]:
    """Lines 8 to 21. A gain can only shrink, so an entry that is fresh and on top is the best."""

    def keyed(entry: _Entry) -> tuple[float, int, _Entry]:
        return -problem.worth(entry.gain, simulator.held_spread) / entry.cost, entry.user, entry

    queue = [keyed(entry) for entry in entries]
    heapq.heapify(queue)
    room = problem.limit - problem.cost_of(np.array(seeds, np.int64)).sum()
    cheapest = min((entry.cost for entry in entries), default=0)
    leader: _Entry | None = None  # cur_best
    batch = 1
    while queue and room >= cheapest and problem.wants(1, simulator.held_spread):
        top = queue[0][2]
        if top.cost > room:
            heapq.heappop(queue)
        elif top.round == len(seeds) or tuning.seconds_left < 0:
            if not problem.wants(top.gain, simulator.held_spread):
                break
            heapq.heappop(queue)
            simulator.add(np.array([top.user]))
            seeds.append(top.user)
            room, leader, batch = room - top.cost, None, 1
            advance(1)
        elif top.round == len(seeds) - 1 and top.leader == seeds[-1]:
            top.gain, top.round, top.leader = top.gain_after_leader, len(seeds), None
            heapq.heapreplace(queue, keyed(top))
            leader = min(leader or top, top, key=keyed)
            counters["evaluations_saved"] += 1
        else:
            stale = [heapq.heappop(queue)[2]]
            while len(stale) < batch and queue and _needs_simulating(queue[0][2], seeds, room):
                stale.append(heapq.heappop(queue)[2])
            users = np.array([entry.user for entry in stale])
            for entry, gain in zip(stale, simulator.gains(users), strict=True):
                entry.gain, entry.round = gain, len(seeds)
                heapq.heappush(queue, keyed(entry))
                leader = min(leader or entry, entry, key=keyed)
            assert leader is not None
            for entry, gain in zip(stale, simulator.gains(users, after=leader.user), strict=True):
                entry.leader, entry.gain_after_leader = leader.user, gain
            counters["evaluations"] += len(stale)
            batch = min(2 * batch, _MOST_BATCH)
    return seeds


def _needs_simulating(entry: _Entry, seeds: list[int], room: float) -> bool:
    looked_ahead = entry.round == len(seeds) - 1 and entry.leader == seeds[-1]
    return entry.round < len(seeds) and not looked_ahead and entry.cost <= room


def _first_gains(simulator: Simulator, users: Ints, tuning: ResolvedTuning) -> Floats:
    """The best-connected users go first, so that a time limit leaves out the least likely."""
    order = np.argsort(-simulator.process.out_degrees[users], kind="stable")
    gains, done = np.zeros(len(users)), 0
    with progress.task("Trying every user", len(users)) as advance:
        while done < len(users) and (tuning.seconds_left > 0 or not done):
            block = order[done : done + min(16 + done // 4, 16 + len(users) // _FIRST_PASS_BLOCKS)]
            gains[block] = simulator.gains(users[block], advance=advance)
            done += len(block)
    return gains
