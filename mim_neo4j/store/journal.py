"""Make every change all or nothing, whoever is killed and whenever.

A change that fits is one transaction. One that does not is first saved whole beside a MimPending
node; marking that node `decided` is then the commit, and whoever holds the lock next carries the
change out in batches. Accounts that are still staged or were discarded are deleted last.
"""

import json
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow as pa
from neo4j.exceptions import DriverError, Forbidden, Neo4jError

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.store import projection
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.lanes import LANES, current_lane
from mim_neo4j.store.locks import busy_keys, described, locked
from mim_neo4j.store.names import FORMAT_VERSION, OWN_GRAPH_VERSION, check_format, fresh_token
from mim_neo4j.store.results import apply_results
from mim_neo4j.store.switching import apply_switch, delete_hidden

# All runs on users' own graphs share one key, since their labels may overlap. No name is empty.
OWN_GRAPHS = ""
# The most nodes that one transaction changes: more are faster in batches, and spare memory.
MOST_AT_ONCE = 250_000
_PART_BYTES = 1 << 20
_POLL_SECONDS = 0.1
_JOB = "MATCH (job:MimPending {id: $id})"

# Each action can be begun again from the start, wherever it was cut short.
_ACTIONS: dict[str, Callable[..., None]] = {
    "switch": apply_switch,
    "results": apply_results,
}


@dataclass(frozen=True)
class Job:
    """The right to write under one key. Writes through `db` fail once another has taken over."""

    db: Database
    id: str

    def carry_out(
        self, action: str, details: Row, table: pa.Table | None = None, *, size: int
    ) -> None:
        """Change about `size` nodes, all or nothing."""
        table = pa.table({}) if table is None else table
        apply = partial(_ACTIONS[action], details=details, table=table)
        # Others can see a large commit half applied, so our readers wait for as long as this is on.
        self._set(self.db, changing=True)
        if size > MOST_AT_ONCE or not self.db.fits(apply):
            self._save(table)
            self._set(self.db, decided=action, details=json.dumps(details))
            apply(self.db)
        self._set(self.db, changing=None, decided=None)

    def finish(self) -> None:
        """Complete what was decided, delete what is left over, and end the job."""
        state = self.db.write(f"{_JOB} RETURN properties(job) AS state", id=self.id)[0]["state"]
        if "decided" in state:
            _ACTIONS[state["decided"]](self.db, json.loads(state["details"]), self._saved())
        if "changing" in state:
            self._set(self.db, changing=None, decided=None)
        if state["hides"]:
            delete_hidden(self.db, state["key"])
        self.db.write(
            f"{_JOB} OPTIONAL MATCH (job)-[:MIM_PART]->(part) DETACH DELETE job, part", id=self.id
        )

    def _set(self, db: Database, **values: Any) -> None:
        db.write(f"{_JOB} SET job += $values", id=self.id, values=values)

    def _save(self, table: pa.Table) -> None:
        sink = pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="zstd")
        with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
            writer.write_table(table)
        data = sink.getvalue().to_pybytes()
        self.db.in_batches(
            len(data),
            _PART_BYTES,
            lambda part: self.db.write(
                f"{_JOB} CREATE (job)-[:MIM_PART]->(:MimPart {{start: $start, data: $data}})",
                id=self.id,
                start=part.start,
                data=data[part],
            ),
        )

    def _saved(self) -> pa.Table:
        parts = self.db.read(
            f"{_JOB} MATCH (job)-[:MIM_PART]->(part:MimPart) "
            "RETURN part.start AS start, part.data AS data",
            id=self.id,
        )
        parts.sort(key=lambda part: part["start"])
        return pa.ipc.open_stream(b"".join(part["data"] for part in parts)).read_all()


@contextmanager
def writing(db: Database, key: str, *, hides: bool = False) -> Iterator[Job]:
    """Be the only writer under `key`: a stored multiplex's name, or OWN_GRAPHS.

    `hides` says that the work stages or discards accounts.
    """
    with locked(db, key):
        _finish_leftovers(db, key)
        job_id = fresh_token()
        db.write(
            "CREATE (job:MimPending {id: $id, key: $key, hides: $hides, format_version: $version}) "
            "FOREACH (n IN $lanes | CREATE (job)-[:MIM_PART]->(:MimLane {key: $key, number: n}))",
            lanes=list(range(LANES)),
            hides=hides,
            id=job_id,
            key=key,
            version=OWN_GRAPH_VERSION if key == OWN_GRAPHS else FORMAT_VERSION,
        )
        job = _take_over(db, job_id)
        # Ctrl-C is not caught: it must answer at once, and the next command cleans up.
        try:
            yield job
        except Exception:
            with suppress(DriverError, Neo4jError, MimError):
                job.finish()
            raise
        job.finish()


def settle(db: Database, keys: Collection[str] | None = None) -> None:
    """Clean up after killed commands, and return once `keys` (None: all) are whole."""
    projection.drop_abandoned(db)
    while [
        entry
        for entry in _open_work(db)
        if not _settled(db, entry, wanted=keys is None or entry["key"] in keys)
    ]:
        time.sleep(_POLL_SECONDS)


def _open_work(db: Database) -> list[Row]:
    return db.read(
        "MATCH (n:MimPending|MimLock) RETURN n.key AS key, count(n.changing) > 0 AS changing, "
        "max(n.format_version) AS version"
    )


def _settled(db: Database, entry: Row, wanted: bool) -> bool:
    key, needed = entry["key"], wanted and entry["changing"]
    busy = busy_keys(db)
    if busy is not None and key in busy:
        return not needed
    if needed or (
        busy is not None and entry["version"] in (None, FORMAT_VERSION, OWN_GRAPH_VERSION)
    ):
        try:
            with locked(db, key):
                _finish_leftovers(db, key)
        except (Forbidden, MimError):
            # Someone who may only read can do without the tidying, but not without the change.
            if needed:
                raise
    return True


def _finish_leftovers(db: Database, key: str) -> None:
    for left in db.write(
        "MATCH (job:MimPending {key: $key}) "
        "RETURN job.id AS id, job.format_version AS version, job.decided AS decided",
        key=key,
    ):
        check_format(left["version"], f"An unfinished write to {described(key)}")
        verb = "Finishing" if left["decided"] else "Cleaning up after"
        progress.status(f"{verb} an interrupted write to {described(key)}.")
        _take_over(db, left["id"]).finish()


def _take_over(db: Database, job_id: str) -> Job:
    """Every write locks its lane's node, so this waits for any commit of the last owner's.

    One node for all lanes would let only one of them commit at a time.
    """
    owner, lanes = fresh_token(), f"{_JOB} MATCH (job)-[:MIM_PART]->(lane:MimLane)"
    db.write(f"{lanes} SET lane.owner = $owner", id=job_id, owner=owner)

    def guard(tx: Database) -> None:
        rows = tx.read(
            f"{lanes} WHERE lane.number = $lane SET lane.begun = true RETURN lane.owner AS owner",
            id=job_id,
            lane=current_lane(),
        )
        if rows != [{"owner": owner}]:
            raise MimError(
                "This command lost its lock in Neo4j, and another has taken over. Nothing is left "
                "half done; run the command again."
            )

    return Job(replace(db, guard=guard), job_id)
