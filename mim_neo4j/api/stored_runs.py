"""Pose a stored run's question again, on the graph as it is now."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.api.problems import Goal, build_problem, has_changed
from mim_neo4j.api.sources import Request, StoredName, opened
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError, listing
from mim_neo4j.files.options import Reading
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.store.connection import ConnectionLike, connect

if TYPE_CHECKING:
    from mim_neo4j.store.runs import RunRecord


class ReopenedRun(NamedTuple):
    record: "RunRecord"
    multiplex: Multiplex
    problem: Problem
    seeds: Ints  # those who still exist
    changed: bool  # whether the data is not what the run saw


def stored_run(name: str, run: str | None, connection: ConnectionLike) -> "RunRecord":
    from mim_neo4j.store.runs import read_run

    with connect(connection) as db:
        return read_run(db, name, run)


def source_of(record: "RunRecord") -> Any:
    """What `select` must read to repeat a run: a stored name, or a `GraphSpec`."""
    return StoredName(record.source) if isinstance(record.source, str) else record.source


def reopened_run(name: str, run: str | None, connection: ConnectionLike) -> ReopenedRun:
    record = stored_run(name, run, connection)
    options = record.options
    goal = Goal(options["k"], options["budget"], options["reach"])
    reading = {key: options[key] for key in Reading.__annotations__ if key in options}
    request = Request.checked(source_of(record), None, options["layers"], connection, reading)
    with opened(request) as found:
        problem = build_problem(found, goal, options["campaign"], options["max_hops"])
    changed = has_changed(found.multiplex, problem, record.fingerprint)
    seeds, problem = _remaining_seeds(found.multiplex, problem, record.result["seeds"], record.id)
    return ReopenedRun(record, found.multiplex, problem, seeds, changed)


def _remaining_seeds(
    multiplex: Multiplex, problem: Problem, stored: list[dict[str, Any]], run: str
) -> tuple[Ints, Problem]:
    """The stored seeds who still exist. One who has lost their cost keeps the stored one."""
    users = multiplex.look_up([seed["user"] for seed in stored])
    gone = [seed["user"] for seed, user in zip(stored, users, strict=True) if user < 0]
    if gone and len(gone) == len(stored):
        raise MimError(f"No seed of run {run} is in the graph any longer. Select seeds again.")
    if gone:
        progress.warn(f"Left out the seeds that are no longer in the graph: {listing(gone)}.")
    if (immune := np.isin(users, problem.process.immune)).any():
        names = listing(multiplex.ids_of(users[immune]))
        progress.warn(f"Left out the seeds that have become immune: {names}.")
        users = np.where(immune, -1, users)
    if problem.costs is not None:
        costs = problem.costs.copy()
        for seed, user in zip(stored, users, strict=True):
            if user >= 0 and np.isnan(costs[user]):
                costs[user] = seed["cost"]
        problem = replace(problem, costs=costs)
    # Two seeds may have been linked into one user.
    return np.array(list(dict.fromkeys(users[users >= 0])), users.dtype), problem
