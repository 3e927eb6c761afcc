"""The records of past runs: MimRun nodes, as they are written, found and deleted."""

import json
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from mim_neo4j.build_id import build_id
from mim_neo4j.errors import MimError, unknown
from mim_neo4j.network.graph_spec import GraphLayerSpec, GraphSpec
from mim_neo4j.network.settings import LayerSettings
from mim_neo4j.spelling import command
from mim_neo4j.store import catalog, journal, recovery
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.names import DEFAULT_PREFIX, check_format, nodes_with
from mim_neo4j.store.result_nodes import held_only_by, pack_nodes, runs_with_results


@dataclass(frozen=True)
class RunRecord:
    """The options and the result of a run. The fields from `id` on are set when it is read."""

    options: dict[str, Any]  # the keyword arguments that repeat it, as JSON values
    result: dict[str, Any]  # the object that `select --json` printed
    fingerprint: str
    made_by: str = field(default_factory=build_id)
    id: str = ""
    created: datetime | None = None
    prefix: str = DEFAULT_PREFIX
    source: str | GraphSpec = ""


def find_runs(db: Database, name: str | None) -> list[Row]:
    """The properties of the runs under `name` (None: all), newest first."""
    runs = db.value(
        "MATCH (r:MimRun) WHERE $name IS NULL OR r.multiplex = $name "
        "WITH r ORDER BY r.created DESC RETURN collect(r {.*, nodes: null})",
        name=name,
    )
    for run in runs:
        check_format(run.get("format_version"), f"Run {run.get('id')} of {run.get('multiplex')!r}")
    return runs


def runs_of(db: Database, name: str) -> list[Row]:
    """The runs under `name`, newest first, once no write to them is half done.

    It is an error if `name` is neither a stored multiplex nor the name of any run.
    """
    being_written = recovery.settle(db, [name])
    stored = catalog.find_head(db, name) is not None
    if not stored and journal.OWN_GRAPHS in being_written:
        recovery.settle(db, [journal.OWN_GRAPHS], strict=False)
    runs = find_runs(db, name)
    if not runs and not stored:
        with_runs = db.value("MATCH (r:MimRun) RETURN collect(DISTINCT r.multiplex)")
        raise unknown("multiplex", name, sorted({*catalog.stored_names(db), *with_runs}))
    return runs


def choose_run(runs: list[Row], name: str, run: str | None) -> Row:
    """The run with this id, or the newest."""
    if not runs:
        raise MimError(f"{name!r} has no runs yet. {command('select')} writes one.")
    for found in runs:
        if run is None or found["id"] == run:
            return found
    raise unknown("run", run, [found["id"] for found in runs])


def read_run(db: Database, name: str, run: str | None) -> RunRecord:
    found = choose_run(runs_of(db, name), name, run)
    return RunRecord(
        options=json.loads(found["options"]),
        result=json.loads(found["result"]),
        fingerprint=found["fingerprint"],
        made_by=found.get("made_by", "0.1.0"),
        id=found["id"],
        created=found["created"].to_native(),
        prefix=found["prefix"],
        source=spec_of_run(found) if "graph" in found else name,
    )


def delete_runs(db: Database, name: str | None, run: str | None = None) -> int:
    """Delete runs and the results that they still hold, and return the number of runs deleted.

    `run` selects one run. Otherwise all runs under `name` go, or all runs if `name` is None.
    """
    if name is None:
        recovery.settle(db)
        runs, stored = find_runs(db, None), catalog.stored_names(db)
    else:
        runs, stored = runs_of(db, name), [name] if catalog.find_head(db, name) else []
        if run is not None:
            runs, stored = [choose_run(runs, name, run)], []
    keys = sorted({*stored, *map(_key_of, runs)})
    for key in keys:
        catalog.find_head(db, key)  # refuses a later format before anything is deleted
    return sum(_delete_under(db, key, name, run) for key in keys)


def _key_of(run: Row) -> str:
    """The lock key that protects a run."""
    return journal.OWN_GRAPHS if "graph" in run else run["multiplex"]


def _delete_under(db: Database, key: str, name: str | None, run: str | None) -> int:
    with journal.writing(db, key) as job:
        runs = [r for r in find_runs(db, name) if _key_of(r) == key and run in (None, r["id"])]
        wipe = {(label, r["prefix"]) for r in runs if r["current"] for label in r["labels"]}
        if key and run is None:
            wipe.add(("MimAccount", DEFAULT_PREFIX))
        strays = []
        for prefix in sorted({r["prefix"] for r in runs}):
            held = held_only_by(
                db, {r["id"] for r in runs}, runs_with_results(db, prefix, key or None), prefix
            )
            strays.append((prefix, pack_nodes(held)))
        details = {
            "name": key or None,
            "about": name,
            "strays": strays,
            "wipe": sorted(wipe),
            "retire": [],
            "delete": [r["id"] for r in runs],
            "run": None,
        }
        job.carry_out("results", details, size=count_in_scope(db, key, {w[0] for w in wipe}))
    return len(runs)


def count_in_scope(db: Database, key: str, labels: set[str]) -> int:
    """How many nodes can hold results: the accounts of `key`, or else the nodes of `labels`."""
    if key:
        return catalog.count_accounts(db, key)
    return sum(db.value(f"{nodes_with(label)} RETURN count(a)") for label in labels)


def amend_result(db: Database, run: str, result: dict[str, Any]) -> None:
    """Replace the result that a run's record holds."""
    db.write(
        "MATCH (r:MimRun {id: $run}) SET r.result = $result", run=run, result=json.dumps(result)
    )


def own_graph_summaries(db: Database) -> list[Row]:
    """A row for each name that has runs on the user's own graph, with its newest run's layers."""
    rows = db.read(
        "MATCH (r:MimRun) WHERE r.graph IS NOT NULL WITH r ORDER BY r.created DESC "
        "WITH r.multiplex AS name, collect(r)[0] AS newest, count(r) AS runs "
        "RETURN name, newest.layers AS layers, runs, newest.created AS created, "
        "newest.format_version AS format_version ORDER BY name"
    )
    return [row | {"created": row["created"].to_native()} for row in rows]


def spec_text(spec: GraphSpec) -> str:
    """The description of an own graph as JSON, which `spec_of_run` reads back."""
    layers = [{**vars(layer), "settings": layer.settings.to_dict()} for layer in spec.layers]
    placed = {"untouched_in_first_layer": spec.untouched_in_first_layer}
    return json.dumps({"name": spec.name, "layers": layers, "links": spec.links, **placed})


def spec_of_run(run: Row) -> GraphSpec:
    """The description of the graph that a run on a user's own graph read."""
    spec = json.loads(run["graph"])
    for layer in spec["layers"]:
        layer["settings"] = LayerSettings().updated(layer["settings"])
        if isinstance(layer["label"], list):
            layer["label"] = tuple(layer["label"])
    return GraphSpec(
        spec["name"],
        tuple(GraphLayerSpec(**layer) for layer in spec["layers"]),
        spec["links"],
        untouched_in_first_layer=spec.get("untouched_in_first_layer", True),
    )
