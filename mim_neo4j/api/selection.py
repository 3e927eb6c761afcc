"""The functions `select` and `repeat`."""

import json
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import asdict, replace
from functools import cache
from time import perf_counter
from typing import TYPE_CHECKING, Any, Unpack

from mim_neo4j import progress
from mim_neo4j.algorithms.by_layer import LayerAlgorithm
from mim_neo4j.algorithms.catalogue import Algorithm, Method
from mim_neo4j.algorithms.ksn import Profit
from mim_neo4j.algorithms.warm_up import warm_up
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Campaign, recorded
from mim_neo4j.api.commands import select_command
from mim_neo4j.api.problems import Goal, build_problem, checked_hops, fingerprint_of, has_changed
from mim_neo4j.api.scenarios import (
    Scenarios,
    checked_scenarios,
    robust_choice,
    stress_test,
    variants,
)
from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.api.sources import Opened, Request, opened
from mim_neo4j.api.stored_runs import source_of, stored_run
from mim_neo4j.api.tuning import Tuning, backend_for, resolve_tuning
from mim_neo4j.api.writing_back import keeping, will_write
from mim_neo4j.build_id import build_id
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.results.explaining import explained
from mim_neo4j.results.parts import Timings
from mim_neo4j.results.scoring import score
from mim_neo4j.results.types import Selection, all_notices, context_of
from mim_neo4j.spelling import option
from mim_neo4j.store.connection import ConnectionLike

if TYPE_CHECKING:
    from mim_neo4j.store.runs import RunRecord

# The run that `select` is repeating, so that a warning of changes is part of the new result.
_repeating: ContextVar["RunRecord | None"] = ContextVar("repeating", default=None)
# Gets a finished selection before it is written, which may fail or take long.
before_write: ContextVar[Callable[[Selection], None]] = ContextVar(
    "before_write", default=lambda result: None
)


@progress.keeping_notices
def select(
    source: Source,
    k: int | None = None,
    *,
    budget: float | None = None,
    reach: float | str | None = None,
    campaign: Campaign | None = None,
    max_hops: int | None = None,
    scenarios: Scenarios = None,
    robust: bool = False,
    algorithm: Algorithm = "auto",
    layer_algorithm: LayerAlgorithm = None,
    profit: Profit | None = None,
    tuning: Tuning | None = None,
    random_seed: int = 0,
    explain: bool = False,
    links: Links = None,
    layers: LayerChanges | None = None,
    write: bool | None = None,
    write_prefix: str = "mim_",
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Selection:
    """Choose the seeds that spread furthest. Give exactly one of `k`, `budget` and `reach`.

    Parameters
    ----------
    source
        The multiplex: files, Python objects, a stored name or a `Graph`, as for `load`.
    k : int, optional
        How many seeds to choose.
    budget : float, optional
        The most that the seeds may cost together, by the campaign's `costs`.
    reach : float or str, optional
        A spread to reach with as few, or as cheap, seeds as possible. Text such as "30%" is a share
        of all users, or of their total value.
    campaign : Campaign, optional
        Who may be seeded, who counts, and what each user costs.
    max_hops : int, optional
        End each cascade after this many hops. By default it runs until nobody new activates.
    scenarios : list, optional
        Other assumptions to score the seeds under, as for `stress`. The result's `stress` then has
        the figures.
    robust : bool, default False
        Whether to choose the seeds whose worst share, over the stated scenario and the others, is
        largest. Without `scenarios`, the others are the usual ones of `stress`.
    algorithm : str, default "auto"
        "auto" runs "ris", which certifies its seeds, if every layer is IC, LT or SIR, and else
        "search".
        "isf" and "ksn" are the algorithms of Kuhnle et al. The baselines are "even-seed",
        "best-single", "degree", "degree-discount", "pagerank", "k-core" and "random".
    layer_algorithm : {"imm", "celf++", "ris"} or callable, optional
        What "ksn", "even-seed" and "best-single" run on each layer. The default is "imm" for IC and
        LT layers, and "celf++" for others. A callable gets a `LayerGraph` and a number j, and
        returns j of that layer's user numbers.
    profit : {"multiplex", "layer"}, optional
        Whether "ksn" values a layer's seeds by their spread over all layers, or in their own. By
        default it tries both.
    tuning : Tuning, optional
        Limits on time, memory and threads, and the numbers of samples.
    random_seed : int, default 0
        Fixes every random draw, whatever the number of threads.
    explain : bool, default False
        Whether to work out the result's `explanation`.
    write : bool, optional
        Whether to store the seeds, the probabilities and the run in Neo4j. By default that is done
        for a stored multiplex, but not for your own graph.
    write_prefix : str, default "mim_"
        The prefix of the properties that are written to Neo4j.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    Selection
        The seeds, their spread on fresh simulations, and the guarantee.

    Raises
    ------
    MimError
        If the input is bad. If only writing to Neo4j fails, or is interrupted, the exception's
        `result` is the selection.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> result = mim.select(mail, k=2)
    >>> [seed.user for seed in result.seeds], result.spread.mean
    (['ann', 'dee'], 5.0)
    >>> [seed.user for seed in mim.select(mail, reach="50%").seeds]
    ['ann']
    """
    began = perf_counter()
    goal, method = Goal.checked(k, budget, reach), Method(algorithm, layer_algorithm, profit)
    campaign, tuning = (
        checks.group("campaign", campaign, Campaign),
        checks.group("tuning", tuning, Tuning),
    )
    max_hops, random_seed = (
        checked_hops(max_hops),
        checks.whole(option("random_seed"), random_seed, 0),
    )
    named = checked_scenarios(scenarios)
    if robust:
        _check_robust(goal, method, tuning)
    request = Request.checked(source, links, layers, connection, reading)
    options = {
        **request.reading,
        **asdict(goal),
        "algorithm": algorithm,
        "layer_algorithm": layer_algorithm,
        "profit": profit,
        "max_hops": max_hops,
        "random_seed": random_seed,
        "layers": request.layers,
        "campaign": recorded(campaign),
        # Where it ran makes no difference to the result.
        "tuning": {
            key: value
            for key, value in asdict(replace(tuning, threads=None, cluster=None)).items()
            if value
        },
        **({"scenarios": [scenario.given for scenario in named]} if named else {}),
        **({"robust": True} if robust else {}),
    }
    with opened(request) as found:
        write = _checked_write(found, write, write_prefix, options)
        problem = build_problem(found, goal, options["campaign"], max_hops)
        if (earlier := _repeating.get()) and has_changed(
            found.multiplex, problem, earlier.fingerprint
        ):
            progress.warn(f"The graph has changed since run {earlier.id}, so the seeds may differ.")
        if earlier and earlier.made_by != build_id():
            progress.warn(
                f"Run {earlier.id} was made by mim-neo4j {earlier.made_by}, and this is "
                f"{build_id()}, so the seeds may differ."
            )
        posed = variants(found.multiplex, problem, named) if named or robust else []
        with backend_for(tuning) as backend:
            warm_up()
            loaded = perf_counter()
            simulator = cache(lambda: Simulator(problem.process, problem.values, backend))
            resolved = resolve_tuning(tuning, random_seed, backend)
            if robust:
                choice, bests = robust_choice(posed, resolved)
            else:
                choice = method.choose(problem, resolved, simulator)
                bests = [choice] if algorithm == "auto" and goal.reach is None else []
            chosen = perf_counter()
            stress = None
            if posed and len(choice.seeds):
                stress = stress_test(
                    found.multiplex, posed, choice.seeds, tuning, random_seed, backend, bests
                )
            scored = score(
                found.multiplex, problem, choice.seeds, simulator(), random_seed, tuning.simulations
            )
            if explain:
                scored = explained(scored, simulator(), backend)
        result = Selection(
            **vars(scored),
            algorithm="robust" if robust else method.resolved(problem),
            guarantee=choice.guarantee,
            stopped_by=choice.stopped_by,
            details=choice.details,
            command=select_command(request, campaign, options),
            timings=Timings(loaded - began, chosen - loaded, perf_counter() - chosen, 0.0),
            run=None,
            stress=stress,
        )
        if not write:
            return result
        before_write.get()(result)
        with keeping(result, found):
            return _written(found, result, options, write_prefix)


def repeat(
    name: str, run: str | None = None, *, write: bool = False, connection: ConnectionLike = None
) -> Selection:
    """Run a stored run again, on the graph as it is now.

    With unchanged data and the same release it gives the same seeds, unless a limit on time or
    memory cut it short.

    Parameters
    ----------
    name : str
        A stored multiplex, or the name of runs on your own graph.
    run : str, optional
        The run's id, from `runs`. The default is the newest.
    write : bool, default False
        Whether to store the result as a new run.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Returns
    -------
    Selection
        The new result. Its `notices` warn if the graph or the release has changed.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> name = mim.import_multiplex({"mail": mail}, name="office")
    >>> first = mim.select(name, k=1)
    >>> mim.repeat(name, first.run).seeds == first.seeds
    True
    """
    record = stored_run(name, run, connection)
    options = {
        **record.options,
        "campaign": Campaign(**record.options["campaign"]),
        "tuning": Tuning(**record.options["tuning"]),
    }
    token = _repeating.set(record)
    try:
        return select(
            source_of(record),
            **options,
            write=write,
            write_prefix=record.prefix,
            connection=connection,
        )
    finally:
        _repeating.reset(token)


def _check_robust(goal: Goal, method: Method, tuning: Tuning) -> None:
    others = {"reach": goal.reach, "algorithm": method.name != "auto", "certify": tuning.certify}
    for name in filter(others.get, others):
        raise MimError(
            f"{option('robust')} is an algorithm of its own, for {option('k')} or "
            f"{option('budget')}, and has no certificate. Leave out {option(name)}."
        )


def _checked_write(found: Opened, write: bool | None, prefix: str, options: dict[str, Any]) -> bool:
    """Whether to write. If that could not be done, say so before the work."""
    if not will_write(found, write, prefix, "select", "seeds"):
        return False
    try:
        json.dumps(options)
    except TypeError:
        raise MimError(
            "A run with a model or algorithm written in Python cannot be stored, because it could "
            "not be repeated. Pass write=False."
        ) from None
    return True


def _written(found: Opened, result: Selection, options: dict[str, Any], prefix: str) -> Selection:
    from neo4j.exceptions import DriverError, Neo4jError

    from mim_neo4j.store.runs import RunRecord, amend_result
    from mim_neo4j.store.writeback import write_run

    assert found.db is not None and found.graph is not None
    began, context = perf_counter(), context_of(result)
    record = RunRecord(options, result.to_dict(), fingerprint_of(found.multiplex, context.problem))
    run = write_run(
        found.db,
        found.graph,
        found.multiplex,
        record,
        context.seeds,
        context.activation,
        prefix=prefix,
    )
    notices = all_notices(result.notices, progress.notices_so_far())
    if notices != result.notices:
        result = replace(result, notices=notices)
        with suppress(DriverError, Neo4jError):  # the run itself is written
            amend_result(found.db, run, {**result.to_dict(), "run": run})
    return replace(result, run=run, timings=replace(result.timings, write=perf_counter() - began))
