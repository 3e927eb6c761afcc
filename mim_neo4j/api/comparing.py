"""The verb `compare`."""

from collections.abc import Iterable
from time import perf_counter
from typing import Unpack

from mim_neo4j import progress
from mim_neo4j.algorithms.by_layer import LayerAlgorithm
from mim_neo4j.algorithms.catalogue import BY_LAYER, Method
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.warming import warm_up
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Campaign, recorded
from mim_neo4j.api.posing import Goal, checked_hops, limited, pose
from mim_neo4j.api.sources import Request, Source, opened
from mim_neo4j.api.tuning import Tuning, crew_for, effort_for
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.results.comparison import Comparison, Trial
from mim_neo4j.results.scoring import score
from mim_neo4j.results.types import all_notices
from mim_neo4j.store.connection import ConnectionLike

_USUAL = ("auto", "ksn", "even-seed", "best-single", "degree", "random")
_STEPS = 5


@progress.keeping_notices
def compare(
    source: Source,
    k: int | None = None,
    *,
    budgets: Iterable[float] | None = None,
    algorithms: Iterable[str] | None = None,
    campaign: Campaign | None = None,
    max_hops: int | None = None,
    layer_algorithm: LayerAlgorithm = None,
    profit: str | None = None,
    tuning: Tuning | None = None,
    random_seed: int = 0,
    links: object = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Comparison:
    """Run `algorithms` at five budgets up to `k`, or at the given `budgets`, and score them alike.

    Budgets are numbers of seeds, or sums to spend if the campaign has costs. By default every
    algorithm runs that can, except the slow `isf`. Nothing is written.
    """
    tuning, record = (
        checks.group("tuning", tuning, Tuning),
        recorded(checks.group("campaign", campaign, Campaign)),
    )
    max_hops, random_seed = checked_hops(max_hops), checks.whole("--random-seed", random_seed, 0)
    goals = _goals(k, budgets, priced="costs" in record)
    names = [algorithms] if isinstance(algorithms, str) else list(algorithms or _USUAL)
    methods = [
        Method(
            name, layer_algorithm if name in BY_LAYER else None, profit if name == "ksn" else None
        )
        for name in names
    ]
    if layer_algorithm is not None or profit is not None:
        # Refuses them if no algorithm here takes them.
        Method(
            max(names, key=lambda name: (name == "ksn", name in BY_LAYER)), layer_algorithm, profit
        )
    with opened(Request.checked(source, links, layers, connection, reading)) as found:
        widest = pose(found, goals[0], record, max_hops)
    problems = [limited(widest, goal) for goal in goals]
    trials, simulations = [], tuning.simulations
    with crew_for(tuning) as crew:
        runnable: dict[str, Method] = {}
        for method in methods:
            objection = method.objection(widest, effort_for(tuning, random_seed, crew))
            if objection is None:
                runnable[method.resolved(widest)] = method
            elif algorithms:
                raise MimError(objection)
            else:
                progress.notice(f"Left out: {objection}")
        if not runnable:
            raise MimError("No algorithm can honour all these options. Leave out --epsilon.")
        warm_up()
        simulator = Simulator(widest.process, widest.values, crew)
        with progress.task("Comparing", len(runnable) * len(problems)) as advance:
            for name, method in runnable.items():
                for problem in problems:
                    began = perf_counter()
                    choice = method.choose(
                        problem, effort_for(tuning, random_seed, crew), lambda: simulator
                    )
                    seconds = perf_counter() - began
                    result = score(
                        found.multiplex, problem, choice.seeds, simulator, random_seed, simulations
                    )
                    simulations = result.simulations
                    seeds = [seed.user for seed in result.seeds]
                    trials.append(
                        Trial(
                            name,
                            _budget(problem),
                            seeds,
                            result.spread,
                            seconds,
                            result.breakdown,
                            choice.stopped_by,
                        )
                    )
                    advance(1)
    trials.sort(key=lambda trial: (list(runnable).index(trial.algorithm), trial.budget))
    assert simulations is not None
    notices = list(all_notices(found.multiplex.notices, progress.notices_so_far()))
    return Comparison(found.multiplex.name, random_seed, simulations, trials, notices)


def _budget(problem: Problem) -> float:
    return problem.k or problem.budget or 0


def _goals(k: int | None, budgets: Iterable[float] | None, priced: bool) -> list[Goal]:
    """Largest first: the first result settles how many simulations all are scored on."""
    if not isinstance(budgets, Iterable | None):
        raise MimError(f"budgets must be a list of numbers, such as [10, 20], not {budgets!r}.")
    amounts = sorted(set(() if budgets is None else budgets), reverse=True)
    if (k is None) == (not amounts):
        raise MimError("Give either -k or --budgets.")
    if k is not None and priced:
        raise MimError("--costs has no effect on -k seeds. Give --budgets instead.")
    if k is not None:
        k = checks.whole("k", k, 1)
        return [
            Goal(k=size)
            for size in sorted(
                {-(-k * step // _STEPS) for step in range(1, _STEPS + 1)}, reverse=True
            )
        ]
    if priced:
        return [Goal.checked(None, amount, None) for amount in amounts]
    whole = [int(a) if isinstance(a, float) and a.is_integer() else a for a in amounts]
    return [Goal(k=checks.whole("Without --costs, each budget", amount, 1)) for amount in whole]
