"""The function `block`."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms import blocking
from mim_neo4j.algorithms.cover import NOBODY
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Campaign, Users, recorded
from mim_neo4j.api.problems import (
    Goal,
    build_constraints,
    checked_hops,
    given_seeds,
    limited,
    refuse_costs_with_k,
    seed_ids,
)
from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.api.sources import Request, opened
from mim_neo4j.api.tuning import Tuning, backend_for, refuse_tuning, resolve_tuning
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.results.blocking import Blocking, BlockingContext
from mim_neo4j.results.scoring import score
from mim_neo4j.results.types import Evaluation, all_notices, context_of
from mim_neo4j.spelling import option
from mim_neo4j.store.connection import ConnectionLike


@progress.keeping_notices
def block(
    source: Source,
    seeds: Users | Evaluation,
    k: int | None = None,
    *,
    budget: float | None = None,
    campaign: Campaign | None = None,
    max_hops: int | None = None,
    tuning: Tuning | None = None,
    random_seed: int = 0,
    links: Links = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Blocking:
    """Choose whom to make immune, so that a rumour or an infection reaches the fewest.

    Give either `k` or `budget`. Nothing is written.

    Parameters
    ----------
    source
        The multiplex: files, Python objects, a stored name or a `Graph`, as for `load`.
    seeds : list of ids, path or Evaluation
        The users from whom it starts. They cannot be blocked.
    k : int, optional
        How many users to block.
    budget : float, optional
        The most that the blocked users may cost together, by the campaign's `costs`.
    campaign : Campaign, optional
        Its `candidates`, `exclude` and `costs` are about who may be blocked. Its `audience` and
        `values` say who is worth protecting. Users who are `already_active` are further sources.
    max_hops : int, optional
        End each cascade after this many hops. By default it runs until nobody new activates.
    tuning : Tuning, optional
        It may have `samples` (the worlds for each step of the search), `simulations`,
        `time_limit`, `threads` and `cluster`.
    random_seed : int, default 0
        Fixes every random draw, whatever the number of threads.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    Blocking
        The users to block, and the spread before and after on fresh simulations.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "cy": ["dee", "eve"]})
    >>> mim.block(mail, ["ann"], k=1).blocked
    ('cy',)
    >>> mim.block(mail, ["ann"], k=1, campaign=mim.Campaign(audience=["bob"])).blocked
    ('bob',)
    """
    if (k is None) == (budget is None):
        raise MimError(f"Give either {option('k')} or {option('budget')}.")
    goal, ids = Goal.checked(k, budget, None), seed_ids(seeds)
    tuning = checks.group("tuning", tuning, Tuning)
    record = recorded(checks.group("campaign", campaign, Campaign))
    max_hops, random_seed = (
        checked_hops(max_hops),
        checks.whole(option("random_seed"), random_seed, 0),
    )
    refuse_tuning(tuning, ("epsilon", "certify", "max_memory"), "on blocking")
    refuse_costs_with_k(record, goal, option("budget"))
    with opened(Request.checked(source, links, layers, connection, reading)) as found:
        problem = build_constraints(found, record, max_hops, "blocked")
    multiplex = found.multiplex
    problem = _with_sources(problem, given_seeds(multiplex, problem, ids, "sources"))
    problem = limited(problem, goal, "blocked")
    with backend_for(tuning) as backend:
        simulator = Simulator(problem.process, problem.values, backend)
        with progress.task("Loading kernels"):  # so that compiling cannot use up a time limit
            blocking.warm_up(simulator)
        choice = blocking.block(problem, resolve_tuning(tuning, random_seed, backend), simulator)

        def scored(blocked: Ints, simulations: int | None) -> Evaluation:
            simulator.blocked = blocked
            return score(multiplex, problem, NOBODY, simulator, random_seed, simulations)

        before = scored(NOBODY, tuning.simulations)
        after = scored(choice.seeds, before.simulations)
    _tell_of_needless(problem, choice.seeds, context_of(after).activation)
    return Blocking(
        multiplex=multiplex.name,
        random_seed=random_seed,
        max_hops=max_hops,
        sources=tuple(multiplex.ids_of(problem.active)),
        blocked=tuple(multiplex.ids_of(choice.seeds)),
        cost=float(
            len(choice.seeds) if problem.costs is None else problem.costs[choice.seeds].sum()
        ),
        spread_before=before.spread,
        spread=after.spread,
        outcomes_before=before.outcomes,
        outcomes=after.outcomes,
        weights_assumed=multiplex.weights_assumed,
        simulations=before.simulations,
        stopped_by=choice.stopped_by,
        notices=all_notices(multiplex.notices, progress.notices_so_far()),
        _context=BlockingContext(problem, choice.seeds, before, after),
    )


def _with_sources(problem: Problem, sources: Ints) -> Problem:
    sources = np.append(sources, np.setdiff1d(problem.active, sources))
    if not len(sources):
        raise MimError("There are no sources to block against. List at least one user.")
    eligible = problem.eligible.copy()
    eligible[sources] = False
    if not eligible.any():
        raise MimError(
            f"Only sources are left to block, and those cannot be. Check {option('candidates')} "
            f"and {option('exclude')}."
        )
    return replace(problem, eligible=eligible, active=sources)


def _tell_of_needless(problem: Problem, blocked: Ints, activation: Floats) -> None:
    layers = problem.process.layers
    exposed = np.concatenate([layer.target[activation[layer.source] > 0] for layer in layers])
    if needless := len(np.setdiff1d(blocked, exposed)):
        progress.notice(
            f"No simulated cascade came next to {counted(needless, 'blocked user')} out of "
            f"{len(blocked):,}, once the rest were blocked. Fewer would do about as well."
        )
