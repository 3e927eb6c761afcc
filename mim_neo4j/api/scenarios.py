"""Pose one question under several scenarios, and score seeds in each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from time import time
from typing import TypeAlias

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.catalogue import Method
from mim_neo4j.algorithms.problem import Choice, Problem
from mim_neo4j.algorithms.rare_cascades import checked_estimate, has_rough_error
from mim_neo4j.algorithms.robust import robust
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.api.problems import Goal, limited
from mim_neo4j.api.tuning import Tuning, resolve_tuning
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.backend import Backend
from mim_neo4j.diffusion.estimates import Estimate
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.scenarios import STATED, Assumptions, as_text, usual_scenarios
from mim_neo4j.results.parts import Spread
from mim_neo4j.results.scoring import scoring_key, warn_of_rare_cascades
from mim_neo4j.results.stress import Scenario, StressTest
from mim_neo4j.spelling import option

Scenarios: TypeAlias = Iterable[str | LayerChanges] | str | None


@dataclass(frozen=True, eq=False)
class Variant:
    """The question in one scenario."""

    assumptions: Assumptions
    problem: Problem


def checked_scenarios(given: Scenarios) -> list[Assumptions]:
    if isinstance(given, str | Mapping):
        given = [given]
    if not isinstance(given, Iterable | None):
        raise MimError(f'scenarios must be a list, such as ["model=lt"], and not {given!r}.')
    scenarios = [Assumptions.checked(one) for one in given or ()]
    return list({scenario.name: scenario for scenario in scenarios}.values())


def variants(multiplex: Multiplex, problem: Problem, named: list[Assumptions]) -> list[Variant]:
    """The stated scenario, and then the `named` ones, or the usual ones if there are none."""
    changed: Iterable[tuple[Assumptions, Multiplex]] = (
        ((one, one.applied_to(multiplex)) for one in named) if named else usual_scenarios(multiplex)
    )
    posed = [Variant(Assumptions(STATED, {}), problem)]
    for assumptions, other in changed:
        with assumptions.speaking():
            posed.append(Variant(assumptions, replace(problem, process=problem.process.on(other))))
    return posed


def robust_choice(posed: Sequence[Variant], tuning: ResolvedTuning) -> tuple[Choice, list[Choice]]:
    """The robust seeds, and the best for each scenario. Half of a time limit goes to the latter."""
    seconds = tuning.seconds_left / (2 * len(posed))
    bests = [
        _best(problem, replace(tuning, deadline=time() + seconds))
        for problem in _with_progress([variant.problem for variant in posed])
    ]
    return robust([variant.problem for variant in posed], bests, tuning), bests


def stress_test(
    multiplex: Multiplex,
    posed: Sequence[Variant],
    seeds: Ints,
    tuning: Tuning,
    random_seed: int,
    backend: Backend,
    known: Sequence[Choice] = (),
) -> StressTest:
    """Score `seeds` in each scenario. `known` are the best seeds for the first few of them."""
    scenarios, chosen = [], []
    problems = [_at_equal_cost(variant.problem, seeds) for variant in posed]
    for number, problem in enumerate(_with_progress(problems)):
        assumptions = posed[number].assumptions
        if number < len(known):
            best = known[number]
        else:
            best = _best(problem, resolve_tuning(tuning, random_seed, backend))
        if best.stopped_by:
            progress.warn(
                f"{option(best.stopped_by.replace('-', '_'))} cut short the search for the best "
                f"seeds in the scenario {assumptions.name!r}, so its share may be too high."
            )
        estimates = _spreads(
            problem, (seeds, best.seeds), scoring_key(random_seed), tuning.simulations, backend
        )
        roughest = max(estimates, key=has_rough_error)
        warn_of_rare_cascades(roughest, f"A spread in the scenario {assumptions.name!r}")
        ours, theirs = (Spread(float(one.means[0]), float(one.errors[0])) for one in estimates)
        won = ours.mean >= theirs.mean
        chosen.append(multiplex.ids_of(seeds if won else best.seeds))
        scenarios.append(
            Scenario(
                name=assumptions.name,
                settings=as_text(assumptions.changes),
                spread=ours,
                best_spread=ours if won else theirs,
                share=1.0 if won else ours.mean / theirs.mean,
                best_seeds=chosen[-1],
            )
        )
    common = set(chosen[0]).intersection(*chosen)
    return StressTest(
        multiplex=multiplex.name,
        random_seed=random_seed,
        seeds=multiplex.ids_of(seeds),
        scenarios=scenarios,
        worst_share=min(scenario.share for scenario in scenarios),
        always_picked=[user for user in chosen[0] if user in common],
    )


def _with_progress(problems: Sequence[Problem]) -> Iterator[Problem]:
    with progress.task("Going through the scenarios", len(problems)) as advance:
        for problem in problems:
            yield problem
            advance(1)


def _at_equal_cost(problem: Problem, seeds: Ints) -> Problem:
    """The problem of doing best with what `seeds` were allowed, or else with what they cost."""
    if problem.k is not None or problem.budget is not None:
        return problem
    if problem.costs is None:
        return limited(problem, Goal(k=min(len(seeds), int(problem.eligible.sum()))))
    return limited(problem, Goal(budget=float(problem.cost_of(seeds).sum())))


def _best(problem: Problem, tuning: ResolvedTuning) -> Choice:
    tuning = replace(tuning, certify=None)
    if not problem.process.live_edge:  # these two are about RR sets
        tuning = replace(tuning, epsilon=None, samples=None)
    simulator = cache(lambda: Simulator(problem.process, problem.values, tuning.backend))
    return Method().choose(problem, tuning, simulator)


def _spreads(
    problem: Problem, plans: tuple[Ints, Ints], key: int, worlds: int | None, backend: Backend
) -> list[Estimate]:
    """Two sets of seeds in one series of worlds, of which each takes as many as it needs."""
    simulator = Simulator(problem.process, problem.values, backend)
    ours, theirs = (SeedSteps.of([np.concatenate((problem.active, seeds))]) for seeds in plans)
    first = checked_estimate(simulator, ours, key, worlds)
    differ = len(np.setxor1d(*plans))
    return [first, checked_estimate(simulator, theirs, key, worlds) if differ else first]
