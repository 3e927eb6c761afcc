"""The function `report`."""

import os
import shlex
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Choice, Guarantee, Problem
from mim_neo4j.api.scenarios import checked_scenarios, stress_test, variants
from mim_neo4j.api.stored_runs import reopened_run
from mim_neo4j.api.tuning import Tuning
from mim_neo4j.diffusion.backend import Backend, LocalBackend
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.threads import available_threads
from mim_neo4j.errors import MimError
from mim_neo4j.files.writing import check_writable, replacing
from mim_neo4j.html_report.blocking import render_blocking
from mim_neo4j.html_report.page import render
from mim_neo4j.network.scenarios import Assumptions
from mim_neo4j.results.blocking import Blocking, blocking_context
from mim_neo4j.results.explaining import explained
from mim_neo4j.results.parts import Timings
from mim_neo4j.results.report_figures import blocking_curves, report_figures
from mim_neo4j.results.scoring import score
from mim_neo4j.results.types import ResultContext, Selection, all_notices, context_of
from mim_neo4j.store.connection import ConnectionLike

# Up to these sizes, a report tries the usual scenarios without being asked.
_MOST_EDGES, _MOST_SEEDS = 500_000, 200


def report(
    result: Selection | Blocking | str,
    output: str | os.PathLike[str],
    *,
    run: str | None = None,
    connection: ConnectionLike = None,
) -> Path:
    """Write a report on a selection or a blocking, as one HTML file that needs no network.

    Parameters
    ----------
    result : Selection, Blocking or str
        What `select` or `block` returned, or the name under which runs are stored in Neo4j. A
        stored run's seeds are scored on the graph as it is now.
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
    path, backend = Path(output), LocalBackend(available_threads())
    check_report_path(path)
    if isinstance(result, Blocking):
        simulator = _simulator(blocking_context(result).problem, backend)
        page = render_blocking(result, blocking_curves(result, simulator))
    elif isinstance(result, Selection):
        page = _page(result, _simulator(context_of(result).problem, backend), False, backend)
    elif isinstance(result, str):
        page = _page(*_rescored(result, run, connection, backend), backend)
    else:
        raise MimError(
            "report takes the result of select or block, or the name of a stored multiplex."
        )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return path


def _simulator(problem: Problem, backend: Backend) -> Simulator:
    return Simulator(problem.process, problem.values, backend)


def _page(result: Selection, simulator: Simulator, changed: bool, backend: Backend) -> str:
    if result.explanation is None:
        result = explained(result, simulator, backend)
    context = context_of(result)
    if result.stress is None and _stress_is_affordable(context):
        result = _stressed(result, [], backend)
    return render(result, context, report_figures(result, context, simulator), changed)


def check_report_path(path: Path) -> None:
    check_writable(path, (".html", ".htm"))


def _stress_is_affordable(context: ResultContext) -> bool:
    process = context.problem.process
    edges = sum(len(layer.source) for layer in process.layers)
    return process.live_edge and edges <= _MOST_EDGES and 0 < len(context.seeds) <= _MOST_SEEDS


def _stressed(result: Selection, scenarios: list[Assumptions], backend: Backend) -> Selection:
    multiplex, problem, seeds = attrgetter("multiplex", "problem", "seeds")(context_of(result))
    posed = variants(multiplex, problem, scenarios)
    known = [Choice(seeds)] if result.algorithm == "ris" and result.guarantee else []
    stress = stress_test(multiplex, posed, seeds, Tuning(), result.random_seed, backend, known)
    return replace(result, stress=stress)


@progress.keeping_notices
def _rescored(
    name: str, run: str | None, connection: ConnectionLike, backend: Backend
) -> tuple[Selection, Simulator, bool]:
    """A stored run's seeds, scored on the graph as it is now, and whether that has changed."""
    record, multiplex, problem, seeds, changed = reopened_run(name, run, connection)
    stored = record.result
    simulator = _simulator(problem, backend)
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
    if record.options.get("scenarios") or record.options.get("robust"):
        result = _stressed(result, checked_scenarios(record.options.get("scenarios")), backend)
    return replace(result, guarantee=None) if changed else result, simulator, changed
