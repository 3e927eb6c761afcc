"""The verbs `select` and `repeat`."""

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
from mim_neo4j.algorithms.catalogue import Method
from mim_neo4j.algorithms.warming import warm_up
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Campaign, recorded
from mim_neo4j.api.commands import select_command
from mim_neo4j.api.posing import Goal, checked_hops, fingerprint_of, has_changed, pose
from mim_neo4j.api.sources import Opened, Request, Source, StoredName, opened
from mim_neo4j.api.tuning import Tuning, crew_for, effort_for
from mim_neo4j.build_id import build_id
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.results.explaining import explained
from mim_neo4j.results.scoring import score
from mim_neo4j.results.types import Selection, Timings, all_notices
from mim_neo4j.store.connection import ConnectionLike, connect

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
    algorithm: str = "auto",
    layer_algorithm: LayerAlgorithm = None,
    profit: str | None = None,
    tuning: Tuning | None = None,
    random_seed: int = 0,
    explain: bool = False,
    links: object = None,
    layers: LayerChanges | None = None,
    write: bool | None = None,
    write_prefix: str = "mim_",
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Selection:
    """Choose the seeds that spread furthest: `k` of them, as many as `budget` buys, or as few as
    will `reach` a number or a share such as "30%".

    `source`, `links`, `layers` and the reading keys are as for `load`. `write` stores the seeds,
    the probabilities and the run in Neo4j. By default that is done for a stored multiplex, but not
    for your own graph. If that fails or is interrupted, the exception has a `result`.
    """
    began = perf_counter()
    goal, method = Goal.checked(k, budget, reach), Method(algorithm, layer_algorithm, profit)
    campaign, tuning = (
        checks.group("campaign", campaign, Campaign),
        checks.group("tuning", tuning, Tuning),
    )
    max_hops, random_seed = checked_hops(max_hops), checks.whole("--random-seed", random_seed, 0)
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
    }
    with opened(request) as found:
        write = _checked_write(found, write, write_prefix, options)
        problem = pose(found, goal, options["campaign"], max_hops)
        if (earlier := _repeating.get()) and has_changed(
            found.multiplex, problem, earlier.fingerprint
        ):
            progress.warn(f"The graph has changed since run {earlier.id}, so the seeds may differ.")
        if earlier and earlier.made_by != build_id():
            progress.warn(
                f"Run {earlier.id} was made by mim-neo4j {earlier.made_by}, and this is "
                f"{build_id()}, so the seeds may differ."
            )
        with crew_for(tuning) as crew:
            warm_up()
            loaded = perf_counter()
            simulator = cache(lambda: Simulator(problem.process, problem.values, crew))
            choice = method.choose(problem, effort_for(tuning, random_seed, crew), simulator)
            chosen = perf_counter()
            scored = score(
                found.multiplex, problem, choice.seeds, simulator(), random_seed, tuning.simulations
            )
            if explain:
                scored = explained(scored, simulator(), crew)
        result = Selection(
            **vars(scored),
            algorithm=method.resolved(problem),
            guarantee=choice.guarantee,
            stopped_by=choice.stopped_by,
            details=choice.details,
            command=select_command(request, campaign, options),
            timings=Timings(loaded - began, chosen - loaded, perf_counter() - chosen, 0.0),
            run=None,
        )
        if not write:
            return result
        before_write.get()(result)
        from mim_neo4j.store.failures import explained as explained_failures

        try:
            with explained_failures("Neo4j", found.db.name if found.db else None, None):
                return _written(found, result, options, write_prefix)
        except (MimError, KeyboardInterrupt) as error:
            error.result = result  # type: ignore[union-attr]
            raise


def repeat(
    name: str, run: str | None = None, *, write: bool = False, connection: ConnectionLike = None
) -> Selection:
    """Run a stored run again (by default the newest), on the graph as it is now.

    With unchanged data it gives the same seeds, unless a limit on time or memory cut it short.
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


def stored_run(name: str, run: str | None, connection: ConnectionLike) -> "RunRecord":
    from mim_neo4j.store.runs import read_run

    with connect(connection) as db:
        return read_run(db, name, run)


def source_of(record: "RunRecord") -> Source:
    return StoredName(record.source) if isinstance(record.source, str) else record.source


def _checked_write(found: Opened, write: bool | None, prefix: str, options: dict[str, Any]) -> bool:
    """Whether to write. If that could not be done, say so before the work."""
    if found.graph is None:
        if write:
            raise MimError(
                "--write needs a source in Neo4j. Store this one with `mim-neo4j import`, and "
                "select by its name; or save the seeds with --output."
            )
        return False
    if write is False or (write is None and found.graph.own):
        if write is None and prefix != "mim_":
            progress.warn("--write-prefix has no effect on your own graph without --write.")
        return False
    from mim_neo4j.store.writeback import check_prefix

    check_prefix(prefix)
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
    began, scene = perf_counter(), result._scene
    record = RunRecord(options, result.to_dict(), fingerprint_of(found.multiplex, scene.problem))
    run = write_run(
        found.db, found.graph, found.multiplex, record, scene.seeds, scene.activation, prefix=prefix
    )
    notices = all_notices(result.notices, progress.notices_so_far())
    if notices != result.notices:
        result = replace(result, notices=notices)
        with suppress(DriverError, Neo4jError):  # the run itself is written
            amend_result(found.db, run, {**result.to_dict(), "run": run})
    return replace(result, run=run, timings=replace(result.timings, write=perf_counter() - began))
