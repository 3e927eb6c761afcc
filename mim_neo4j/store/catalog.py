"""Find, list, replace and drop stored multiplexes.

A multiplex's "head" is its MimMultiplex node together with its MimLayer nodes.
"""

import json
from dataclasses import dataclass

from mim_neo4j import progress
from mim_neo4j.errors import MimError, counted, unknown
from mim_neo4j.spelling import command, either
from mim_neo4j.store import journal, recovery
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.names import FORMAT_VERSION, check_format, quoted
from mim_neo4j.store.scanning import ACCOUNTS
from mim_neo4j.store.user_data import Moves, UserData, find_user_data

_HEADS = (
    "OPTIONAL MATCH (m)-[:MIM_LAYER]->(layer:MimLayer) WITH m, layer ORDER BY layer.position "
    "RETURN properties(m) AS head, collect(properties(layer)) AS layers, id(m) AS node"
)


@dataclass(frozen=True)
class Head:
    """The properties of a MimMultiplex node, and those of its layers in order."""

    properties: Row
    layers: list[Row]

    @property
    def label(self) -> str:
        """The label that the import put on all of its accounts."""
        return self.properties["label"]


def find_head(db: Database, name: str) -> Head | None:
    """The head of the multiplex `name`. None if there is none, or while it is being replaced."""
    rows = db.read(f"MATCH (m:MimMultiplex {{name: $name}}) {_HEADS}", name=name)
    for row in rows:
        check_format(row["head"].get("format_version"), f"The multiplex {name!r}", FORMAT_VERSION)
    return Head(rows[0]["head"], rows[0]["layers"]) if rows else None


def settled_head(db: Database, name: str) -> Head:
    """The head of the multiplex `name`, once no write to it is half done."""
    recovery.settle(db, [name])
    head = find_head(db, name)
    if head is None:
        # A replacement may have begun since we looked.
        recovery.settle(db, [name])
        head = find_head(db, name)
    if head is None:
        raise unknown_multiplex(db, name)
    return head


def stored_names(db: Database) -> list[str]:
    return db.value("MATCH (m:MimMultiplex) WITH m ORDER BY m.name RETURN collect(m.name)")


def unknown_multiplex(db: Database, name: str) -> MimError:
    """The error for a name under which no multiplex is stored."""
    if db.read(
        "MATCH (r:MimRun {multiplex: $name}) WHERE r.graph IS NOT NULL RETURN 1 LIMIT 1", name=name
    ):
        graph = either(python="pass a `Graph`", command_line="give --label and the layers")
        return MimError(
            f"{name!r} is not a stored multiplex, but the name of runs on your own graph. "
            f"{command('repeat', name)} runs the newest again, and {command('clear', name)} "
            f"removes them. To make a new selection, {graph}."
        )
    names = stored_names(db)
    error = unknown("stored multiplex", name, names)
    return error if names else MimError(f"{error} {command('import_multiplex')} stores one.")


def own_graph_name(name: str) -> str:
    """The name for runs on the user's own graph if a stored multiplex is already called `name`."""
    return f"{name}-own-graph"


def rename_own_runs(db: Database, name: str) -> None:
    """Rename any runs and rankings on own graphs that share the stored multiplex's `name`."""
    own = "MATCH (r:MimRun|MimRanking {multiplex: $name}) WHERE r.graph IS NOT NULL OR r.own_graph"
    if db.value(f"{own} RETURN count(r)", name=name):
        db.write(f"{own} SET r.multiplex = $new", name=name, new=own_graph_name(name))
        progress.notice(
            f"{name!r} is a stored multiplex, so the runs of that name on your own graph are now "
            f"called {own_graph_name(name)!r}."
        )


def count_accounts(db: Database, name: str) -> int:
    return db.value(f"{ACCOUNTS} RETURN count(a)", name=name)


def summaries(db: Database) -> list[Row]:
    """A row for each stored multiplex. One in a newer format gets only its name and version."""
    recovery.settle(db)
    rows = []
    for found in db.read(f"MATCH (m:MimMultiplex) {_HEADS} ORDER BY head.name"):
        head, layers = found["head"], found["layers"]
        row = {"name": head["name"], "format_version": head.get("format_version")}
        if row["format_version"] == FORMAT_VERSION:
            row |= {
                "layers": [layer["name"] for layer in layers],
                "accounts": count_accounts(db, head["name"]),
                "runs": db.value(
                    "MATCH (r:MimRun {multiplex: $name}) WHERE r.graph IS NULL RETURN count(r)",
                    name=head["name"],
                ),
                "created": head["created"].to_native(),
            }
        rows.append(row)
    return rows


def count_relationships(
    db: Database, label: str, kind: str | None = None, *, incoming: bool = False
) -> int:
    """Count the relationships that start at nodes of `label`, or with `incoming`, end there.

    `kind` restricts them to one type. Neo4j answers from its count store, without a scan.
    """
    typed = "" if kind is None else f":{quoted(kind)}"
    step = f"<-[r{typed}]-" if incoming else f"-[r{typed}]->"
    return db.value(f"MATCH (:{quoted(label)}){step}() RETURN count(r)")


def switch_to(
    job: journal.Job, name: str, head: Head | None, accounts: int, moves: Moves | None = None
) -> None:
    """Replace the stored multiplex `name` by `head` and its staged accounts, all or nothing.

    With `head` None, the multiplex is dropped. `accounts` counts the old and the new accounts
    together, and decides whether one transaction is tried. `moves` says where the user's own data
    goes.
    """
    old = find_head(job.db, name)
    details = {
        "name": name,
        "head": head.properties if head else None,
        "layers": head.layers if head else [],
        "moves": moves.groups if moves else [],
        "previous": old and {"head": old.properties | {"created": None}, "layers": old.layers},
    }
    size = accounts + (len(moves.table) if moves else 0)
    details = json.loads(json.dumps(details, default=str))
    job.carry_out("switch", details, moves.table if moves else None, size=size)


def user_data_of(db: Database, name: str) -> UserData:
    """What the user has added to the stored multiplex `name`."""
    head = find_head(db, name) or Head({}, [])
    return find_user_data(db, name, head.properties, head.layers)


def exists(db: Database, name: str) -> bool:
    """Whether `name` has a head or any accounts.

    Accounts count so that they can still be dropped after someone has deleted their head.
    """
    return find_head(db, name) is not None or count_accounts(db, name) > 0


def drop_multiplex(db: Database, name: str) -> None:
    """Delete a stored multiplex with its runs."""
    recovery.settle(db, [name])
    if not name or not exists(db, name):
        raise unknown_multiplex(db, name)
    with journal.writing(db, name, hides=True) as job:
        head, accounts = find_head(db, name), count_accounts(db, name)
        if head is None and not accounts:  # another command dropped it while this one waited
            return
        theirs = head and find_user_data(db, name, head.properties, head.layers).describe()
        switch_to(job, name, None, accounts)
        if theirs:
            progress.warn(f"Removed {counted(accounts, 'account')}, and with them {theirs}.")
        else:
            progress.status(f"Removed {counted(accounts, 'account')}.")
