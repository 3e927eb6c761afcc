"""The function `compare`."""

from collections.abc import Iterable
from dataclasses import replace
from time import perf_counter
from typing import Any, Unpack, get_args

from mim_neo4j import progress
from mim_neo4j.algorithms.baselines import affordable
from mim_neo4j.algorithms.by_layer import LayerAlgorithm
from mim_neo4j.algorithms.catalogue import BLIND, BY_LAYER, Algorithm, Method
from mim_neo4j.algorithms.ksn import Profit
from mim_neo4j.algorithms.problem import Choice, Problem
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.algorithms.warm_up import warm_up
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Campaign, recorded
from mim_neo4j.api.problems import Goal, build_problem, checked_hops, limited
from mim_neo4j.api.rankings import Rankings, checked_rankings, ranked_users
from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.api.sources import Request, opened
from mim_neo4j.api.tuning import Tuning, backend_for, resolve_tuning
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError, listing
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.results.comparison import Comparison, Trial
from mim_neo4j.results.scoring import score
from mim_neo4j.results.types import all_notices
from mim_neo4j.spelling import option
from mim_neo4j.store.connection import ConnectionLike

_TARGETS = "epsilon", "certify"
_USUAL = ("auto", *BY_LAYER, *BLIND)
_STEPS = 5


@progress.keeping_notices
def compare(
    source: Source,
    k: int | None = None,
    *,
    budgets: Iterable[float] | None = None,
    algorithms: Iterable[Algorithm] | None = None,
    rankings: Rankings = None,
    campaign: Campaign | None = None,
    max_hops: int | None = None,
    layer_algorithm: LayerAlgorithm = None,
    profit: Profit | None = None,
    tuning: Tuning | None = None,
    random_seed: int = 0,
    links: Links = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Comparison:
    """Run several algorithms over a range of budgets, and score all on the same simulations.

    Give either `k` or `budgets`. Nothing is written.

    Parameters
    ----------
    source
        The multiplex: files, Python objects, a stored name or a `Graph`, as for `load`.
    k : int, optional
        Compare at five numbers of seeds, up to this one.
    budgets : list of float, optional
        Compare at these numbers of seeds, or at these sums if the campaign has costs.
    algorithms : list of str, optional
        Names as for `select`. The default is all that can honour the options, except "isf", which
        is slow.
    rankings : mapping, optional
        Seed lists or rankings of your own, by name. Each is a list of ids with the best first, a
        mapping from users to scores, a file or DataFrame of either, an earlier result, or
        "property:NAME". At each budget, its first users are the seeds.
    campaign, max_hops, layer_algorithm, profit, tuning, random_seed
        As for `select`.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    Comparison
        A `Trial` for each algorithm and budget.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> comparison = mim.compare(mail, budgets=[1], algorithms=["ris", "degree"])
    >>> [(trial.algorithm, trial.seeds) for trial in comparison.results]
    [('ris', ['ann']), ('degree', ['ann'])]
    """
    tuning, record = (
        checks.group("tuning", tuning, Tuning),
        recorded(checks.group("campaign", campaign, Campaign)),
    )
    max_hops, random_seed = (
        checked_hops(max_hops),
        checks.whole(option("random_seed"), random_seed, 0),
    )
    goals = _goals(k, budgets, priced="costs" in record)
    listed = checked_rankings(rankings, get_args(Algorithm))
    names: list[Any] = [algorithms] if isinstance(algorithms, str) else list(algorithms or _USUAL)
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
        widest = build_problem(found, goals[0], record, max_hops)
        own = {name: ranked_users(found, widest, name, ids) for name, ids in listed.items()}
    problems = [limited(widest, goal) for goal in goals]
    trials, simulations = [], tuning.simulations
    with backend_for(tuning) as backend:
        runnable = _runnable(
            methods, widest, resolve_tuning(tuning, random_seed, backend), bool(algorithms)
        )
        warm_up()
        simulator = Simulator(widest.process, widest.values, backend)
        entrants: dict[str, Method | Ints] = {**runnable, **own}

        def choose(entrant: Method | Ints, problem: Problem) -> Choice:
            if not isinstance(entrant, Method):
                return Choice(affordable(entrant, problem))
            resolved = _suited(resolve_tuning(tuning, random_seed, backend), entrant, problem)
            return entrant.choose(problem, resolved, lambda: simulator)

        with progress.task("Comparing", len(entrants) * len(problems)) as advance:
            for name, entrant in entrants.items():
                for problem in problems:
                    began = perf_counter()
                    choice = choose(entrant, problem)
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
    trials.sort(key=lambda trial: (list(entrants).index(trial.algorithm), trial.budget))
    assert simulations is not None
    notices = list(all_notices(found.multiplex.notices, progress.notices_so_far()))
    return Comparison(found.multiplex.name, random_seed, simulations, trials, notices)


def _runnable(
    methods: list[Method], problem: Problem, tuning: ResolvedTuning, named: bool
) -> dict[str, Method]:
    """The methods that can answer `problem`. If the caller `named` them, they all must."""
    runnable: dict[str, Method] = {}
    for method in methods:
        objection = method.objection(problem, _suited(tuning, method, problem))
        if objection is None:
            runnable[method.resolved(problem)] = method
        elif named:
            raise MimError(objection)
        else:
            progress.notice(f"Left out: {objection}")
    for name in _TARGETS:
        if getattr(tuning, name) is not None:
            users = [
                algorithm
                for algorithm, method in runnable.items()
                if getattr(_suited(tuning, method, problem), name) is not None
            ]
            if not users:
                raise MimError(
                    f"{option(name)} sets a certified ratio, and none of these algorithms has one "
                    "here. Leave it out."
                )
            if len(users) < len(runnable):
                progress.notice(f"{option(name)} only applies to {listing(users)}.")
    return runnable


def _suited(tuning: ResolvedTuning, method: Method, problem: Problem) -> ResolvedTuning:
    """`tuning` without a target for the certificate, if `method` cannot aim at it."""
    return (
        replace(tuning, epsilon=None, certify=None) if method.objection(problem, tuning) else tuning
    )


def _budget(problem: Problem) -> float:
    return problem.k or problem.budget or 0


def _goals(k: int | None, budgets: Iterable[float] | None, priced: bool) -> list[Goal]:
    """Largest first: the first result settles how many simulations all are scored on."""
    if not isinstance(budgets, Iterable | None):
        raise MimError(f"budgets must be a list of numbers, such as [10, 20], not {budgets!r}.")
    amounts = sorted(set(() if budgets is None else budgets), reverse=True)
    if (k is None) == (not amounts):
        raise MimError(f"Give either {option('k')} or {option('budgets')}.")
    if k is not None and priced:
        raise MimError(
            f"{option('costs')} has no effect with {option('k')}. Give {option('budgets')} instead."
        )
    if k is not None:
        k = checks.whole(option("k"), k, 1)
        return [
            Goal(k=size)
            for size in sorted(
                {-(-k * step // _STEPS) for step in range(1, _STEPS + 1)}, reverse=True
            )
        ]
    if priced:
        return [Goal.checked(None, amount, None) for amount in amounts]
    whole = [int(a) if isinstance(a, float) and a.is_integer() else a for a in amounts]
    return [
        Goal(k=checks.whole(f"Without {option('costs')}, each budget", amount, 1))
        for amount in whole
    ]
