"""Choose users to make immune, so that a cascade from given sources reaches the least.

The problem is not submodular: two users on parallel paths each save nothing alone. So there is no
guarantee, and several starts compete:

1. Greedy takes the user who saves most; see `diffusion/dominators.py`.
2. It does so among the sources' own neighbours first, which can cut the sources off.
3. It takes the user who carries most, which finds parallel paths further out.
4. It begins with a minimum cut, which finds a bottleneck of nearly certain paths.

Each blocked user of each start is then replaced, if another saves more (GreedyReplace: Xie et al.,
ICDE 2023). If there are few possible sets, they all compete too.

In the `Problem`, the sources are the `active` users, and `eligible` users may be blocked.
"""

import math
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.baselines import affordable
from mim_neo4j.algorithms.cover import NOBODY
from mim_neo4j.algorithms.problem import Choice, Problem, best_few
from mim_neo4j.algorithms.tuning import TIME_LIMIT, ResolvedTuning
from mim_neo4j.algorithms.vertex_cut import cheap_cut
from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.diffusion.dominators import CARRIED, SAVED
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

# Work is counted in users visited. All looks at the savings share the first amount, unless that
# leaves one fewer than the least worlds. They then take several users each, to stay in the second.
_USUAL_VISITS, _MOST_VISITS = 150_000_000, 400_000_000
_LEAST_WORLDS, _MOST_WORLDS = 32, 10_000
_LEAST_STEPS, _MOST_STEPS, _LOOKS_PER_STEP = 6, 64, 9
_TRIED_USERS = 12  # by each measure, where dominators are only a guide
_MOST_SETS = 2000  # for all of them to compete
_RACE_VISITS, _MOST_RACE_WORLDS = 30_000_000, 300_000
_PYTHON_SHARE = 0.25  # of all that work, for a model in Python


def block(problem: Problem, tuning: ResolvedTuning, simulator: Simulator) -> Choice:
    """The users to block, most important first. `simulator.blocked` is left changed."""
    blocker = _Blocker(problem, tuning, simulator)
    finalists = blocker.all_sets()
    if not finalists:
        openings: list[tuple[Ints, Mask, int]] = [
            (NOBODY, problem.eligible, SAVED),
            (NOBODY, source_neighbours(problem), SAVED),
            (NOBODY, problem.eligible, CARRIED),
        ]
        if problem.budget is not None:  # one costly user may be worth more than many cheap ones
            openings.append((blocker.best_single(), problem.eligible, SAVED))
        if tuning.seconds_left > 0 and len(cut := blocker.cut()):
            openings.append((cut, problem.eligible, SAVED))
        with progress.task("Choosing whom to block", len(openings) + 1) as advance:
            for opening in openings:
                if not finalists or tuning.seconds_left > 0:
                    start = blocker.filled(blocker.filled(*opening), problem.eligible, SAVED)
                    finalists += [start, blocker.replaced(start)]
                advance(1)
            finalists = [blocker.best_of(finalists)]
            if simulator.visits < _USUAL_VISITS:  # a second round of replacing gains little
                finalists.append(blocker.replaced(finalists[0]))
    chosen = np.isin(np.arange(problem.process.size), blocker.best_of(finalists))
    users = _padded(blocker.filled(NOBODY, chosen, CARRIED, everyone=True), problem)
    return Choice(users, None, TIME_LIMIT if tuning.seconds_left < 0 else None)


def warm_up(simulator: Simulator) -> None:
    """Load the kernels, on a world without sources."""
    if simulator.compiled:
        simulator.savings(NOBODY, 0, 1)
        simulator.each(SeedSteps.of([NOBODY]), 0, 1)


def source_neighbours(problem: Problem) -> Mask:
    """The eligible users to whom a source has an edge."""
    neighbours = np.zeros(problem.process.size, bool)
    for layer in problem.process.layers:
        neighbours[layer.target[np.isin(layer.source, problem.active)]] = True
    return neighbours & problem.eligible


def _padded(users: Ints, problem: Problem) -> Ints:
    """k users were asked for. Any that are lacking are those nearest in line to matter."""
    if problem.k is None or len(users) == problem.k:
        return users
    degrees = problem.process.out_degrees
    rest = np.setdiff1d(np.flatnonzero(problem.eligible), users)
    order = np.lexsort((-degrees[rest], ~source_neighbours(problem)[rest]))
    return np.append(users, rest[order[: problem.k - len(users)]])


class _Blocker:
    def __init__(self, problem: Problem, tuning: ResolvedTuning, simulator: Simulator) -> None:
        self._problem, self._tuning, self._simulator = problem, tuning, simulator
        self._keys, process = count(), problem.process
        self._sources = SeedSteps.of([problem.active])
        self._exact = process.live_edge and process.hop_limit < 0
        self._share = 1 if simulator.compiled else _PYTHON_SHARE
        self._cascade = 1.0  # the visits of the last one, on average
        self._spreads(NOBODY, self._fresh_key(), _LEAST_WORLDS)
        self._first_cascade = self._cascade
        self._costs = np.ones(process.size)
        self._costs[problem.eligible] = problem.cost_of(np.flatnonzero(problem.eligible))
        seeds = math.ceil(problem.limit / self._costs[problem.eligible].mean())
        look = _LEAST_WORLDS * self._cascade * (1 if self._exact else _TRIED_USERS)
        most_steps = np.clip(_MOST_VISITS / (_LOOKS_PER_STEP * look), _LEAST_STEPS, _MOST_STEPS)
        self._batch = math.ceil(min(seeds, problem.eligible.sum()) / int(most_steps))
        steps = max(_LEAST_STEPS, min(seeds / self._batch, _MOST_STEPS))
        self._look_visits = self._share * _USUAL_VISITS / (_LOOKS_PER_STEP * steps)

    def all_sets(self) -> list[Ints]:
        """Every set of reachable users to which no other could be added; none if there are many."""
        most = int(min(_MOST_SETS, self._share * _RACE_VISITS / (_LEAST_WORLDS * self._cascade)))
        users = _reachable(self._problem, most)
        if users is None or (self._costs[users].sum() > self._problem.limit and len(users) > 100):
            return []
        if self._costs[users].sum() <= self._problem.limit:
            return [users]
        users = users[np.argsort(self._costs[users], kind="stable")]
        sets = list(islice(_affordable_sets(self._costs[users], self._problem.limit), 4 * most))
        full = [users[list(chosen)] for chosen, is_full in sets if is_full]
        return full if len(sets) < 4 * most and len(full) <= most else []

    def best_single(self) -> Ints:
        saved = self._savings(NOBODY, self._problem.eligible, by_cost=False)[SAVED]
        return np.array([np.where(self._problem.eligible, saved, -1).argmax()])

    def cut(self) -> Ints:
        self._simulator.blocked, worlds = NOBODY, self._worlds(self._look_visits)
        estimate = self._simulator.estimate(self._sources, self._fresh_key(), worlds, tally=True)
        return cheap_cut(self._problem, self._costs, estimate.activation)

    def filled(self, blocked: Ints, allowed: Mask, measure: int, everyone: bool = False) -> Ints:
        """`blocked`, and the `allowed` users whom greedy adds while they fit and are of use.

        With `everyone`, who must all fit, costs play no part, and the useless follow at the end.
        """
        while (open_ := self._open(blocked, allowed)).any():
            scores = self._savings(blocked, open_, tried=measure == SAVED)
            scores = scores * self._costs if everyone else scores
            most = self._batch if self._tuning.seconds_left > 0 else len(open_)
            more = self._best(scores, measure, open_, blocked, most)
            if not len(more):
                return np.append(blocked, np.flatnonzero(open_)) if everyone else blocked
            blocked = np.append(blocked, more)
        return blocked

    def replaced(self, blocked: Ints) -> Ints:
        """`blocked`, after each in turn, last first, has had to defend their place."""
        eligible = self._problem.eligible
        for start in range(0, len(blocked), self._batch)[::-1]:
            if self._tuning.seconds_left < 0:
                break
            dropped = blocked[start : start + self._batch]
            kept = blocked[~np.isin(blocked, dropped)]
            open_ = self._open(kept, eligible)
            added = self._best(self._savings(kept, open_), SAVED, open_, kept, len(dropped))
            if len(np.setdiff1d(added, dropped)):
                # The winner of a look owes some of its lead to luck, so it must win again.
                offer, key = np.append(kept, added), self._fresh_key()
                worlds = self._worlds(self._look_visits)
                before, after = (self._spreads(one, key, worlds).sum() for one in (blocked, offer))
                blocked = offer if after < before else blocked
        return self.filled(blocked, eligible, SAVED)

    def best_of(self, sets: list[Ints]) -> Ints:
        """The set that leaves the least spread. Those that clearly trail are dropped early."""
        sets = list({tuple(sorted(users.tolist())): users for users in sets}.values())
        simulator, worlds = self._simulator, _LEAST_WORLDS
        if self._problem.process.deterministic:
            return min(
                sets, key=lambda users: (self._spreads(users, 0, 1)[0], self._costs[users].sum())
            )
        most_visits = simulator.visits + self._share * _RACE_VISITS
        worlds = int(np.clip(self._look_visits / (len(sets) * self._first_cascade), worlds, 512))
        while len(sets) > 1:
            key, before = self._fresh_key(), simulator.visits
            spreads = np.array([self._spreads(users, key, worlds) for users in sets])
            order = np.argsort(spreads.mean(axis=1), kind="stable")
            behind = spreads[order] - spreads[order[0]]
            close = behind.mean(axis=1) <= 3 * behind.std(axis=1) / math.sqrt(worlds)
            # A rare cascade may be all that sets two apart, so at most half drop out on a tie.
            order = order[close][: max(8, len(sets) // 2)]
            next_visits = 4 * (simulator.visits - before) * len(order) / len(sets)
            sets, worlds = [sets[index] for index in order], 4 * worlds
            out_of_work = simulator.visits + next_visits > most_visits or worlds > _MOST_RACE_WORLDS
            if out_of_work or self._tuning.seconds_left < 0:
                break
        return sets[0]

    def _open(self, blocked: Ints, allowed: Mask) -> Mask:
        open_ = allowed & (self._costs <= self._problem.limit - self._costs[blocked].sum())
        open_[blocked] = False
        return open_

    def _best(self, scores: Floats, measure: int, open_: Mask, blocked: Ints, most: int) -> Ints:
        """Up to `most` users who fit beside `blocked`. The other measure settles ties."""
        users = np.flatnonzero(open_ & scores.any(axis=0))
        rates = (scores[measure, users] + 1e-6 * scores[1 - measure, users]) / self._costs[users]
        best = best_few(rates, most)
        best = best[np.argsort(-rates[best], kind="stable")]
        return affordable(users[best], self._problem.given(blocked))

    def _savings(
        self, blocked: Ints, open_: Mask, tried: bool = True, by_cost: bool = True
    ) -> Floats:
        """What each further user saves, and carries: shape (2, users).

        Where dominators are only a guide, the most promising `open_` users are `tried` one by one.
        """
        simulator, key = self._simulator, self._fresh_key()
        simulator.blocked, before = blocked, simulator.visits
        worlds = self._worlds(self._look_visits / (1 if self._exact else 4))
        if simulator.compiled:
            scores = simulator.savings(self._problem.active, key, worlds)
        else:
            reached = simulator.estimate(self._sources, key, worlds, tally=True).activation
            scores = np.array([reached, reached * (1 + self._problem.process.out_degrees)])
        self._cascade = (simulator.visits - before) / worlds
        if self._exact or not tried or self._tuning.seconds_left < 0:
            return scores
        users = np.flatnonzero(open_ & scores.any(axis=0))
        rates = scores[:, users] / (self._costs[users] if by_cost else 1)
        users = users[np.union1d(*(best_few(row, _TRIED_USERS) for row in rates))]
        worlds = self._worlds(self._look_visits / max(1, len(users)), _LEAST_WORLDS // 2)
        spread, scores[SAVED] = self._spreads(blocked, key, worlds).mean(), 0
        for user in users:
            left = self._spreads(np.append(blocked, user), key, worlds).mean()
            scores[SAVED, user] = max(0, spread - left)
        return scores

    def _worlds(self, visits: float, least: int = _LEAST_WORLDS) -> int:
        if self._problem.process.deterministic:
            return 1
        # A cascade may be far larger than the last, if that had more users blocked.
        cascade = max(self._cascade, self._first_cascade / 8)
        return self._tuning.samples or int(np.clip(visits / cascade, least, _MOST_WORLDS))

    def _spreads(self, blocked: Ints, key: int, worlds: int) -> Floats:
        simulator = self._simulator
        simulator.blocked, before = blocked, simulator.visits
        spreads = simulator.each(self._sources, key, worlds)[:, 0]
        self._cascade = (simulator.visits - before) / worlds
        return spreads

    def _fresh_key(self) -> int:
        return derive(self._tuning.key, "block", next(self._keys))


def _reachable(problem: Problem, most: int) -> Ints | None:
    """The eligible users to whom a path leads from a source, or None if there are over `most`."""
    reached = np.isin(np.arange(problem.process.size), problem.active)
    for hop in range(most):
        before = np.count_nonzero(reached)
        if hop != problem.process.max_hops:
            ends = [layer.target[reached[layer.source]] for layer in problem.process.layers]
            reached[np.concatenate(ends)] = True
        if np.count_nonzero(reached & problem.eligible) > most:
            return None
        if np.count_nonzero(reached) == before:
            return np.flatnonzero(reached & problem.eligible)
    return None


def _affordable_sets(
    costs: Floats, room: float, chosen: tuple[int, ...] = ()
) -> Iterator[tuple[tuple[int, ...], bool]]:
    """Each set of positions that fits, and whether no other could be added. `costs` ascend."""
    cheapest_left = next((cost for i, cost in enumerate(costs) if i not in chosen), math.inf)
    yield chosen, cheapest_left > room
    for position in range(chosen[-1] + 1 if chosen else 0, len(costs)):
        if costs[position] > room:
            return
        yield from _affordable_sets(costs, room - costs[position], (*chosen, position))
