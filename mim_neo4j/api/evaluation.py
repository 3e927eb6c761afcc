"""The verb `evaluate`."""

from typing import Unpack

import numpy as np

from mim_neo4j import progress
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Campaign, Users, flag_of, listed_ids, recorded
from mim_neo4j.api.posing import checked_hops, pose_objective
from mim_neo4j.api.sources import Request, Source, opened
from mim_neo4j.api.tuning import Tuning, crew_for
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.results.explaining import explained
from mim_neo4j.results.scoring import score
from mim_neo4j.results.types import Evaluation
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
    links: object = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Evaluation:
    """Simulate how far `seeds` spread: a list of ids, a file of them, or an earlier result.

    Of a campaign it uses `already_active`, `audience` and `values`. Nothing is written.
    """
    ids = listed_ids(seeds.seeds if isinstance(seeds, Evaluation) else seeds, "seeds")
    tuning, record = (
        checks.group("tuning", tuning, Tuning),
        recorded(checks.group("campaign", campaign, Campaign)),
    )
    max_hops, random_seed = checked_hops(max_hops), checks.whole("--random-seed", random_seed, 0)
    if not ids and "already_active" not in record:
        raise MimError("There are no seeds to evaluate. List at least one user.")
    for field in ("candidates", "exclude", "costs"):
        if field in record:
            raise MimError(
                f"{flag_of(field)} is for choosing seeds. Leave it out to evaluate them."
            )
    for field in ("epsilon", "samples", "time_limit", "max_memory"):
        if getattr(tuning, field) is not None:
            raise MimError(f"{field} is for choosing seeds. To evaluate them, set simulations.")
    with opened(Request.checked(source, links, layers, connection, reading)) as found:
        listed = found.multiplex.find_users(ids, "the seeds")
        problem = pose_objective(found, record, max_hops)
    users = listed[np.sort(np.unique(listed, return_index=True)[1])]
    if len(users) < len(listed):
        progress.notice(f"Ignored {counted(len(listed) - len(users), 'repeat')} among the seeds.")
    with crew_for(tuning) as crew:
        simulator = Simulator(problem.process, problem.values, crew)
        result = score(found.multiplex, problem, users, simulator, random_seed, tuning.simulations)
        return explained(result, simulator, crew) if explain else result
