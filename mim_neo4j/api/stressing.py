"""The function `stress`."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.warm_up import warm_up
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Campaign, Users, recorded
from mim_neo4j.api.problems import build_constraints, checked_hops, given_seeds, seed_ids
from mim_neo4j.api.scenarios import Scenarios, checked_scenarios, stress_test, variants
from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.api.sources import Request, opened, paths_in
from mim_neo4j.api.stored_runs import reopened_run
from mim_neo4j.api.tuning import Tuning, backend_for
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.results.stress import StressTest
from mim_neo4j.results.types import Evaluation, all_notices, context_of
from mim_neo4j.spelling import either, option
from mim_neo4j.store.connection import ConnectionLike, may_hold_data


@progress.keeping_notices
def stress(
    source: Source | Evaluation,
    seeds: Users | Evaluation | None = None,
    *,
    run: str | None = None,
    scenarios: Scenarios = None,
    campaign: Campaign | None = None,
    max_hops: int | None = None,
    tuning: Tuning | None = None,
    random_seed: int = 0,
    links: Links = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> StressTest:
    """See how seeds fare if the assumed models or weights are wrong. Nothing is written.

    In each scenario, the seeds are compared with the best that `select` finds there at equal cost.

    Parameters
    ----------
    source
        With `seeds`, the multiplex, as for `load`. Without them, a result of `select` or
        `evaluate`, or the name under which runs are stored in Neo4j. Those bring their own seeds,
        campaign and settings.
    seeds : list of ids, path or Evaluation, optional
        The seeds, a file that lists them, or an earlier result.
    run : str, optional
        With a name and no seeds, the id of the run. The default is the newest.
    scenarios : list, optional
        Each is text such as "model=ic,mail.weights=0.01", or a mapping as for `layers`. It changes
        the stated settings, which always count as a scenario too. The default is weaker and
        stronger influence, three other weight schemes, and the other model.
    campaign, max_hops, tuning, random_seed
        As for `select`. A time limit holds for each scenario.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    StressTest
        The seeds' spread and share in each scenario, and whom every scenario picks.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> chain, star = nx.path_graph("abcde", nx.DiGraph), nx.DiGraph({"h": ["x", "y"]})
    >>> plan = mim.select(nx.union(chain, star), k=1)
    >>> test = mim.stress(plan, scenarios=["weights=0.2"])
    >>> [(scenario.name, scenario.best_seeds) for scenario in test.scenarios]
    [('stated', ['a']), ('weights=0.2', ['h'])]
    """
    named, tuning = checked_scenarios(scenarios), checks.group("tuning", tuning, Tuning)
    record = recorded(checks.group("campaign", campaign, Campaign))
    random_seed = checks.whole(option("random_seed"), random_seed, 0)
    if tuning.certify is not None:
        raise MimError(f"A stress test has no certificate. Leave out {option('certify')}.")
    if seeds is None:
        own = {**record, "max_hops": max_hops, "links": links, "layers": layers or None, **reading}
        multiplex, problem, users = _earlier(source, run, connection, own)
    elif run is not None or isinstance(source, Evaluation):
        raise MimError("Give either seeds, or an earlier run or result, which has its own.")
    else:
        ids = seed_ids(seeds)
        with opened(Request.checked(source, links, layers, connection, reading)) as found:
            problem = build_constraints(found, record, checked_hops(max_hops))
        multiplex = found.multiplex
        users = given_seeds(multiplex, problem, ids)
    if not len(users):
        raise MimError("There are no seeds to test. List at least one user.")
    if problem.costs is not None and len(unpriced := users[np.isnan(problem.costs[users])]):
        raise MimError(
            f"{option('costs')} gives no cost for the seed {multiplex.ids_of(unpriced)[0]!r}, so "
            "the seeds cannot be compared with others at equal cost. Add one."
        )
    posed = variants(multiplex, problem, named)
    with backend_for(tuning) as backend:
        warm_up()
        result = stress_test(multiplex, posed, users, tuning, random_seed, backend)
    return replace(result, notices=list(all_notices(multiplex.notices, progress.notices_so_far())))


def _earlier(
    source: object, run: str | None, connection: ConnectionLike, others: dict[str, object]
) -> tuple[Multiplex, Problem, Ints]:
    """The question and the seeds of a result or a stored run. None of `others` may be given."""
    is_name = isinstance(source, str) and paths_in(source) is None and may_hold_data(connection)
    if not is_name and not isinstance(source, Evaluation):
        how = either(python="`seeds`", command_line="--user or --seeds-file")
        raise MimError(f"Name the seeds with {how}, or give the name of stored runs as the source.")
    for name, value in others.items():
        if value is not None:
            what = "layer settings" if name == "layers" else option(name)
            raise MimError(
                f"An earlier run has its own settings. Leave out {what}, or name the seeds. Other "
                f"models and weights go into {option('scenarios')}."
            )
    if isinstance(source, Evaluation):
        context = context_of(source)
        return context.multiplex, context.problem, context.seeds
    record, multiplex, problem, seeds, changed = reopened_run(str(source), run, connection)
    if changed:
        progress.warn(f"The graph has changed since run {record.id}; its seeds are scored anew.")
    return multiplex, problem, seeds
