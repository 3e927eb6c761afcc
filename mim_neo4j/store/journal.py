"""Make every change all or nothing, even if the command or the server is killed.

A small change is one transaction. A large one takes four steps:

1. It is rehearsed on a few nodes, in a transaction that is rolled back.
2. It is saved in full, in MimPart nodes attached to the job's MimPending node.
3. The MimPending node is marked `decided`. This is the commit.
4. It is applied in batches, by this command or else by the next one that takes the lock. If the
    server refuses it at this point, the user can abandon it.

Staged and discarded accounts are deleted last.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import pyarrow as pa
from neo4j.exceptions import DriverError, IncompleteCommit, Neo4jError

from mim_neo4j import interruptions, progress
from mim_neo4j.errors import MimError
from mim_neo4j.spelling import command, option
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.failures import is_out_of_memory_or_time
from mim_neo4j.store.influence import abandon_influence, apply_influence, rehearse_influence
from mim_neo4j.store.locks import describe_key, locked
from mim_neo4j.store.names import (
    FORMAT_VERSION,
    OWN_GRAPH_VERSION,
    SESSION_GUARD_LABEL,
    check_format,
    fresh_token,
)
from mim_neo4j.store.parallel import SESSIONS, current_session
from mim_neo4j.store.results import abandon_results, apply_results, rehearse_results
from mim_neo4j.store.switching import abandon_switch, apply_switch, delete_hidden, rehearse_switch

# The lock key of all runs on the user's own graph. They share one, because their labels may
# overlap. It cannot clash with a multiplex, whose name is never empty.
OWN_GRAPHS = ""
# The most nodes to change in one transaction. Beyond it, batches are faster and use less memory.
MOST_AT_ONCE = 250_000
_PART_BYTES = 1 << 20
_JOB = "MATCH (job:MimPending {id: $id})"

_NOT_YET = "Nothing was changed in Neo4j."
_DONE = "The write to Neo4j is complete."

_Step: TypeAlias = Callable[[Database, Row, pa.Table], None]


@dataclass(frozen=True)
class _Action:
    """One kind of change. Each step takes the change's details and its table of rows."""

    rehearse: _Step  # raises if the server would refuse it
    apply: _Step  # is safe to restart from the beginning after an interruption
    abandon: _Step  # leaves a consistent state, wherever `apply` stopped


_ACTIONS = {
    "switch": _Action(rehearse_switch, apply_switch, abandon_switch),
    "results": _Action(rehearse_results, apply_results, abandon_results),
    "influence": _Action(rehearse_influence, apply_influence, abandon_influence),
}


class UnfinishedWriteError(MimError):
    """A change is committed, and could not be carried out."""


@dataclass(frozen=True)
class Job:
    """One command's write under a lock key, recorded in a MimPending node.

    Writes through `db` fail once another command has taken the job over.
    """

    db: Database
    id: str
    key: str

    def carry_out(
        self, action: str, details: Row, table: pa.Table | None = None, *, size: int
    ) -> None:
        """Make a change, all or nothing.

        `action` is a key of `_ACTIONS`, whose steps get `details` and `table`. `size` is about how
        many nodes change.
        """
        table = pa.table({}) if table is None else table

        def at_once(tx: Database) -> None:
            _ACTIONS[action].apply(tx, details, table)
            interruptions.set_state(_in_doubt())

        # Neo4j lets readers see part of a large commit, so ours wait while `changing` is set.
        self._set(self.db, changing=True)
        with _committing():
            whole = size <= MOST_AT_ONCE and self.db.try_atomically(at_once)
        if not whole:
            interruptions.set_state(_NOT_YET)
            self._rehearse(action, details, table)
            self._save(table)
            interruptions.set_state(_in_doubt())
            with _committing():
                self._set(self.db, decided=action, details=json.dumps(details))
            self._apply(action, details, table)
        interruptions.set_state(_DONE)
        with suppress(DriverError, Neo4jError):  # `finish` does it too
            self._set(self.db, changing=None, decided=None)

    def finish(self, *, abandon: bool = False) -> None:
        """Apply or abandon any committed change, delete hidden accounts, and end the job."""
        state = self.db.write(f"{_JOB} RETURN properties(job) AS state", id=self.id)[0]["state"]
        if "decided" in state:
            details, table = json.loads(state["details"]), self._saved()
            if abandon or state.get("abandoned"):
                self._set(self.db, abandoned=True)
                _ACTIONS[state["decided"]].abandon(self.db, details, table)
            else:
                self._apply(state["decided"], details, table)
        if "changing" in state:
            self._set(self.db, changing=None, decided=None)
        if state["hides"]:
            delete_hidden(self.db, state["key"])
        self.db.write(
            f"{_JOB} OPTIONAL MATCH (job)-[:MIM_PART]->(part) DETACH DELETE job, part", id=self.id
        )

    def _rehearse(self, action: str, details: Row, table: pa.Table) -> None:
        try:
            self.db.rehearse(lambda tx: _ACTIONS[action].rehearse(tx, details, table))
        except Neo4jError as error:
            if not is_out_of_memory_or_time(error):  # the batches will shrink to fit
                raise

    def _apply(self, action: str, details: Row, table: pa.Table) -> None:
        interruptions.set_state(_partly_applied())
        try:
            _ACTIONS[action].apply(self.db, details, table)
        except DriverError as error:
            raise UnfinishedWriteError(f"The connection was lost. {_partly_applied()}") from error
        except Neo4jError as error:
            with suppress(DriverError, Neo4jError):
                self._set(self.db, refused=str(error.message))
            raise UnfinishedWriteError(unfinished_message(self.key, error.message)) from error
        interruptions.set_state(_DONE)

    def _set(self, db: Database, **values: Any) -> None:
        db.write(f"{_JOB} SET job += $values", id=self.id, values=values)

    def _save(self, table: pa.Table) -> None:
        """Store `table` in MimPart nodes, so that another command could finish the change."""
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
    interruptions.set_state(_NOT_YET)
    with _noting_interruption(), locked(db, key):
        finish_leftovers(db, key)
        interruptions.set_state(_NOT_YET)
        job_id = fresh_token()
        db.write(
            "CREATE (job:MimPending {id: $id, key: $key, hides: $hides, format_version: $version}) "
            "FOREACH (n IN $sessions | "
            f"CREATE (job)-[:MIM_PART]->(:{SESSION_GUARD_LABEL} {{key: $key, number: n}}))",
            sessions=list(range(SESSIONS)),
            hides=hides,
            id=job_id,
            key=key,
            version=OWN_GRAPH_VERSION if key == OWN_GRAPHS else FORMAT_VERSION,
        )
        job = _take_over(db, job_id, key)
        # Ctrl-C is not caught: it must answer at once, and the next command cleans up.
        try:
            yield job
        except UnfinishedWriteError:
            raise
        except Exception:
            with suppress(DriverError, Neo4jError, MimError):
                job.finish()
            raise
        try:
            job.finish()
        except (DriverError, Neo4jError):
            progress.warn(f"{_DONE} Clearing up after it failed; {command('recover')} tries again.")


def unfinished_message(key: str, refusal: str | None) -> str:
    """Say that a write under `key` is unfinished. `refusal` is Neo4j's reason, if it gave one."""
    cause = (
        f", because Neo4j refuses it ({refusal.rstrip('.')}). Once you have removed the cause,"
        if refusal
        else "."
    )
    recover = command("recover", key) if key else command("recover")
    return (
        f"A write to {describe_key(key)} is only partly carried out{cause} {recover} finishes it. "
        f"To give the write up instead, add {option('abandon', True)}."
    )


def _in_doubt() -> str:
    return (
        "The write was being committed, so Neo4j has all of it or none. "
        f"{command('list_multiplexes')} shows which."
    )


def _partly_applied() -> str:
    return f"The write is committed, but only partly carried out. {command('recover')} finishes it."


@contextmanager
def _committing() -> Iterator[None]:
    """Explain a connection that is lost while the block commits."""
    try:
        yield
    except IncompleteCommit as error:
        raise MimError(f"The connection was lost. {_in_doubt()}") from error


@contextmanager
def _noting_interruption() -> Iterator[None]:
    """Add a note to a KeyboardInterrupt that says what state the write is in."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(interruptions.state())
        raise


def finish_leftovers(db: Database, key: str, *, abandon: bool = False) -> int:
    """Finish or abandon the jobs that other commands left under `key`, and return how many.

    The caller must hold the lock.
    """
    leftovers = db.write(
        "MATCH (job:MimPending {key: $key}) RETURN job.id AS id, job.format_version AS version, "
        "job.decided IS NOT NULL AND job.abandoned IS NULL AS decided",
        key=key,
    )
    for left in leftovers:
        check_format(left["version"], f"An unfinished write to {describe_key(key)}")
        verb = (
            ("Abandoning" if abandon else "Finishing") if left["decided"] else "Cleaning up after"
        )
        progress.alert(f"{verb} an interrupted write to {describe_key(key)}.")
        _take_over(db, left["id"], key).finish(abandon=abandon)
    return len(leftovers)


def _take_over(db: Database, job_id: str, key: str) -> Job:
    """Become the job's owner, so that any later write by its previous owner is refused.

    A job has a guard node for each parallel session. Every write locks its session's guard node and
    checks the owner there, so taking over waits for commits that are under way. With a single guard
    node, only one session could write at a time.
    """
    owner, guards = fresh_token(), f"{_JOB} MATCH (job)-[:MIM_PART]->(g:{SESSION_GUARD_LABEL})"
    db.write(f"{guards} SET g.owner = $owner", id=job_id, owner=owner)

    def guard(tx: Database) -> None:
        rows = tx.read(
            f"{guards} WHERE g.number = $session SET g.begun = true RETURN g.owner AS owner",
            id=job_id,
            session=current_session(),
        )
        if rows != [{"owner": owner}]:
            raise MimError(
                "This command lost its lock in Neo4j, and another has taken over. Nothing is left "
                "half done; run the command again."
            )

    return Job(replace(db, guard=guard), job_id, key)
