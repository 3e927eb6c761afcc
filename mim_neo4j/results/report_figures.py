"""The figures that a report shows beyond those of the result itself."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from mim_neo4j.algorithms import baselines
from mim_neo4j.algorithms.problem import best_few
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.network.multiplex import Layer
from mim_neo4j.network.raw import NO_LAYER
from mim_neo4j.results.blocking import Blocking, blocking_context
from mim_neo4j.results.scoring import growth_steps, scoring_key
from mim_neo4j.results.types import ResultContext, Selection

_MOST_LAYERS, _MOST_SEEDS, _MOST_BRIDGES = 6, 12, 6
_BLOCKING_POINTS = 11


@dataclass(frozen=True, eq=False)
class Growth:
    """What has been spent, and the spread, after each seed of a list. Both start with no seed."""

    spent: Floats
    spread: Floats


@dataclass(frozen=True)
class Person:
    """A seed, or a bridge: a user who carries the message between layers."""

    name: str  # for display, or else their id
    rank: int | None  # None for a bridge who is not a seed
    probability: float  # of being reached
    contacts: list[int | None]  # out-edges in each main layer; None without an account there


@dataclass(frozen=True, eq=False)
class ReportFigures:
    growth: dict[str, Growth]  # for "plan", and for the baselines "degree" and "random"
    total_values: dict[str, float]  # of each layer's users, and of those in NO_LAYER
    main_layers: list[Layer]
    reached: list[float]  # the users reached in each main layer, whatever their values
    reached_in_both: dict[tuple[int, int], float]  # the same for each pair of main layers
    people: list[Person]


def report_figures(
    result: Selection, context: ResultContext, simulator: Simulator
) -> ReportFigures:
    multiplex, values, activation = context.multiplex, context.problem.values, context.activation
    groups = {NO_LAYER: multiplex.users_in_no_layer}
    groups |= {layer.name: layer.members for layer in multiplex.layers}
    main = _main_layers(result, context)
    return ReportFigures(
        growth=_growth(result, context, simulator),
        total_values={
            name: float(len(users) if values is None else values[users].sum())
            for name, users in groups.items()
        },
        main_layers=main,
        reached=[float(activation[layer.members].sum()) for layer in main],
        reached_in_both={
            (i, j): float(activation[np.intersect1d(main[i].members, main[j].members, True)].sum())
            for i, j in combinations(range(len(main)), 2)
        },
        people=_people(context, main),
    )


def _growth(result: Selection, context: ResultContext, simulator: Simulator) -> dict[str, Growth]:
    """The baselines get the same constraints and money, and are scored on the same worlds."""
    problem = context.problem

    def spent(users: Ints) -> Floats:
        return np.cumsum(np.append(0, problem.cost_of(users)))

    gains = np.cumsum([0, *(seed.gain for seed in result.seeds)])
    growth = {"plan": Growth(spent(context.seeds), result.spread.mean - gains[-1] + gains)}
    if problem.reach is not None:
        problem = replace(problem, reach=None, budget=float(growth["plan"].spent[-1]))
    tuning = ResolvedTuning(derive(result.random_seed, "select"), LocalBackend(1))
    for name, baseline in (("degree", baselines.degree), ("random", baselines.random)):
        users = baseline(problem, tuning).seeds
        steps, key = growth_steps(problem, users), scoring_key(result.random_seed)
        growth[name] = Growth(
            spent(users), simulator.estimate(steps, key, result.simulations).means
        )
    return growth


def _main_layers(result: Selection, context: ResultContext) -> list[Layer]:
    """The few layers with the most reach, and one layer of each of the first seeds."""
    groups = result.breakdown.layers
    by_reach = sorted(groups, key=lambda name: -groups[name].reached)
    main: set[str] = set()
    for seed in result.seeds[: _MOST_LAYERS // 2]:
        main.update([name for name in by_reach if name in seed.accounts][:1])
    main.update([name for name in by_reach if name not in main][: _MOST_LAYERS - len(main)])
    return [layer for layer in context.multiplex.layers if layer.name in main]


def _people(context: ResultContext, layers: list[Layer]) -> list[Person]:
    """The first seeds, and then the main bridges.

    Bridges are ranked by their probability of being reached, times their contacts outside the
    layer in which they have most.
    """
    multiplex = context.multiplex
    degrees = np.array(
        [np.bincount(layer.source, minlength=multiplex.size) for layer in layers], np.int32
    )
    carried: Floats = context.activation * (degrees.sum(axis=0) - degrees.max(axis=0))
    carried[context.seeds] = 0
    bridges = best_few(carried, _MOST_BRIDGES)
    bridges = bridges[np.argsort(-carried[bridges], kind="stable")]
    seeds = context.seeds[:_MOST_SEEDS]
    users = np.concatenate((seeds, bridges[carried[bridges] > 0]))
    present = np.array([np.isin(users, layer.members) for layer in layers])
    names = zip(multiplex.display_of(users), multiplex.ids_of(users), strict=True)
    return [
        Person(
            name=display or id_,
            rank=row + 1 if row < len(seeds) else None,
            probability=float(context.activation[users[row]]),
            contacts=[
                int(count) if has_account else None
                for count, has_account in zip(degrees[:, users[row]], present[:, row], strict=True)
            ],
        )
        for row, (display, id_) in enumerate(names)
    ]


def blocking_curves(result: Blocking, simulator: Simulator) -> dict[str, Growth]:
    """The spread that is left as more are blocked, for the plan and for blocking by degree."""
    context, key = blocking_context(result), scoring_key(result.random_seed)
    problem, curves = context.problem, {}
    by_degree = baselines.by_score(problem.process.out_degrees, problem)
    for name, users in (("plan", context.blocked), ("degree", by_degree)):
        sizes = np.unique(np.linspace(0, len(users), _BLOCKING_POINTS).round().astype(int))
        spreads = [result.spread_before.mean]
        for size in sizes[1:]:
            simulator.blocked = users[:size]
            spreads.append(
                simulator.each(SeedSteps.of([problem.active]), key, result.simulations).mean()
            )
        curves[name] = Growth(
            np.cumsum(np.append(0, problem.cost_of(users)))[sizes], np.array(spreads)
        )
    return curves
