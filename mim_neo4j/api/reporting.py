"""The function `report`."""

import os
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Guarantee, Problem
from mim_neo4j.api.problems import Goal, build_problem, has_changed
from mim_neo4j.api.selection import source_of, stored_run
from mim_neo4j.api.sources import Request, opened
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.backend import Backend, LocalBackend
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.threads import available_threads
from mim_neo4j.errors import MimError, listing
from mim_neo4j.files.options import Reading
from mim_neo4j.files.writing import check_writable, replacing
from mim_neo4j.html_report.page import render
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.results.explaining import explained
from mim_neo4j.results.parts import Timings
from mim_neo4j.results.report_figures import report_figures
from mim_neo4j.results.scoring import score
from mim_neo4j.results.types import Selection, all_notices, context_of
from mim_neo4j.store.connection import ConnectionLike


def report(
    result: Selection | str,
    output: str | os.PathLike[str],
    *,
    run: str | None = None,
    connection: ConnectionLike = None,
) -> Path:
    """Write a report on a selection, as one HTML file that needs no network.

    Parameters
    ----------
    result : Selection or str
        What `select` returned, or the name under which runs are stored in Neo4j. A stored run's
        seeds are scored on the graph as it is now.
    output : str or path
        The file to write, which must end in .html or .htm.
    run : str, optional
        With a name, the id of the run. The default is the newest.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Returns
    -------
    pathlib.Path
        The path of the report.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> mim.report(mim.select(mail, k=1), "plan.html").name
    'plan.html'
    """
    path, backend, changed = Path(output), LocalBackend(available_threads()), False
    check_report_path(path)
    if isinstance(result, str):
        result, simulator, changed = _rescored(result, run, connection, backend)
    elif isinstance(result, Selection):
        problem = context_of(result).problem
        simulator = Simulator(problem.process, problem.values, backend)
    else:
        raise MimError("report takes the result of select, or the name of a stored multiplex.")
    if result.explanation is None:
        result = explained(result, simulator, backend)
    context = context_of(result)
    page = render(result, context, report_figures(result, context, simulator), changed)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return path


def check_report_path(path: Path) -> None:
    check_writable(path, (".html", ".htm"))


@progress.keeping_notices
def _rescored(
    name: str, run: str | None, connection: ConnectionLike, backend: Backend
) -> tuple[Selection, Simulator, bool]:
    """A stored run's seeds, scored on the graph as it is now, and whether that has changed."""
    record = stored_run(name, run, connection)
    options, stored = record.options, record.result
    goal = Goal(options["k"], options["budget"], options["reach"])
    reading = {key: options[key] for key in Reading.__annotations__ if key in options}
    request = Request.checked(source_of(record), None, options["layers"], connection, reading)
    with opened(request) as found:
        problem = build_problem(found, goal, options["campaign"], options["max_hops"])
    multiplex = found.multiplex
    changed = has_changed(multiplex, problem, record.fingerprint)
    seeds, problem = _remaining_seeds(multiplex, problem, stored["seeds"], record.id)
    simulator = Simulator(problem.process, problem.values, backend)
    scored = score(
        multiplex, problem, seeds, simulator, stored["random_seed"], stored["simulations"]
    )
    notices = all_notices(stored.get("notices", ()), scored.notices)
    if changed:  # the page says this itself
        progress.warn(f"The graph has changed since run {record.id}; its seeds are scored anew.")
    result = Selection(
        **vars(replace(scored, notices=notices)),
        algorithm=stored["algorithm"],
        guarantee=Guarantee(**stored["guarantee"]) if stored["guarantee"] else None,
        stopped_by=stored["stopped_by"],
        details=stored["details"],
        command=stored["command"] or shlex.join(["mim-neo4j", "repeat", name, record.id]),
        timings=Timings(**stored["timings"]),
        run=record.id,
    )
    return replace(result, guarantee=None) if changed else result, simulator, changed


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
    if problem.costs is not None:
        costs = problem.costs.copy()
        for seed, user in zip(stored, users, strict=True):
            if user >= 0 and np.isnan(costs[user]):
                costs[user] = seed["cost"]
        problem = replace(problem, costs=costs)
    # Two seeds may have been linked into one user.
    return np.array(list(dict.fromkeys(users[users >= 0])), users.dtype), problem
