"""The function `evaluate`."""

from typing import Unpack

from mim_neo4j import progress
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Campaign, Users, recorded
from mim_neo4j.api.problems import build_objective, checked_hops, given_seeds, seed_ids
from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.api.sources import Request, opened
from mim_neo4j.api.tuning import Tuning, backend_for
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.results.explaining import explained
from mim_neo4j.results.scoring import score
from mim_neo4j.results.types import Evaluation
from mim_neo4j.spelling import option
from mim_neo4j.store.connection import ConnectionLike


@progress.keeping_notices
def evaluate(
    source: Source,
    seeds: Users | Evaluation,
    *,
    campaign: Campaign | None = None,
    max_hops: int | None = None,
    tuning: Tuning | None = None,
    random_seed: int = 0,
    explain: bool = False,
    links: Links = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Evaluation:
    """Simulate how far given seeds spread. Nothing is written.

    Parameters
    ----------
    source
        The multiplex: files, Python objects, a stored name or a `Graph`, as for `load`.
    seeds : list of ids, path or Evaluation
        The seeds, a file that lists them, or an earlier result.
    campaign : Campaign, optional
        It may have `already_active`, `immune`, `audience` and `values`.
    max_hops : int, optional
        End each cascade after this many hops. By default it runs until nobody new activates.
    tuning : Tuning, optional
        It may have `simulations`, `threads` and `cluster`.
    random_seed : int, default 0
        Fixes every random draw, whatever the number of threads.
    explain : bool, default False
        Whether to work out the result's `explanation`.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    Evaluation
        The spread with its standard error, each seed's gain, and each user's probability.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail, chat = nx.DiGraph({"ann": ["bob", "cy"]}), nx.DiGraph({"cy": ["dee"]})
    >>> mim.evaluate({"mail": mail, "chat": chat}, ["ann"]).spread.mean
    4.0
    >>> mim.evaluate({"mail": mail, "chat": chat}, ["ann"], max_hops=1).spread.mean
    3.0
    """
    ids = seed_ids(seeds)
    tuning, record = (
        checks.group("tuning", tuning, Tuning),
        recorded(checks.group("campaign", campaign, Campaign)),
    )
    max_hops, random_seed = (
        checked_hops(max_hops),
        checks.whole(option("random_seed"), random_seed, 0),
    )
    if not ids and "already_active" not in record:
        raise MimError("There are no seeds to evaluate. List at least one user.")
    for field in ("candidates", "exclude", "costs"):
        if field in record:
            raise MimError(f"{option(field)} is for choosing seeds. Leave it out to evaluate them.")
    for field in ("epsilon", "samples", "certify", "time_limit", "max_memory"):
        if getattr(tuning, field) is not None:
            raise MimError(
                f"{option(field)} is for choosing seeds. To evaluate them, set "
                f"{option('simulations')}."
            )
    with opened(Request.checked(source, links, layers, connection, reading)) as found:
        problem = build_objective(found, record, max_hops)
    users = given_seeds(found.multiplex, problem, ids)
    with backend_for(tuning) as backend:
        simulator = Simulator(problem.process, problem.values, backend)
        result = score(found.multiplex, problem, users, simulator, random_seed, tuning.simulations)
        return explained(result, simulator, backend) if explain else result
