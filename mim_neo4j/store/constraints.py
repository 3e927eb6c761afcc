"""Find the user's constraints that would stop a write halfway, before it is committed."""

from collections.abc import Collection
from dataclasses import replace

from neo4j.exceptions import Neo4jError

from mim_neo4j.errors import MimError, listing
from mim_neo4j.spelling import option
from mim_neo4j.store.database import Database, Row


def check_properties(db: Database, keys: Collection[str], labels: Collection[str]) -> None:
    """Raise if a constraint covers one of the result properties `keys` on one of `labels`.

    Results repeat, and only some nodes have them, so they can be neither unique nor required.
    """
    for found in _constraints(db):
        if found["label"] in labels and not set(keys).isdisjoint(found["keys"]):
            raise _constraint_error(found, f"Drop it, or choose another {option('write_prefix')}.")


def check_accounts(db: Database, name: str, label: str) -> None:
    """Raise if the accounts staged under `label` would break a constraint on replacing `name`."""
    for found in _constraints(db):
        if found["label"] != "MimAccount":
            continue
        unique = "UNIQUE" in found["type"] or "KEY" in found["type"]
        if db.value(
            "MATCH (a:MimAccount|MimStaged) "
            "WHERE $label IN labels(a) OR (a:MimAccount AND a.multiplex <> $name) "
            "WITH [key IN $keys | a[key]] AS values, count(*) AS nodes "
            "WHERE CASE WHEN any(value IN values WHERE value IS NULL) THEN $required "
            "ELSE $unique AND nodes > 1 END RETURN count(*) > 0",
            label=label,
            name=name,
            keys=found["keys"],
            unique=unique,
            required="UNIQUE" not in found["type"],
        ):
            raise _constraint_error(found, "Drop it, or make it cover multiplex, layer and id.")


def _constraints(db: Database) -> list[Row]:
    try:
        return replace(db, open_transaction=None).read(
            "SHOW CONSTRAINTS YIELD name, type, entityType, labelsOrTypes, properties "
            "WHERE entityType = 'NODE' AND NOT type ENDS WITH '_TYPE' AND size(properties) > 0 "
            "RETURN name, type, labelsOrTypes[0] AS label, properties AS keys"
        )
    except Neo4jError:  # this login may not list constraints
        return []


def _constraint_error(found: Row, fix: str) -> MimError:
    return MimError(
        f"The constraint {found['name']!r}, on {listing(found['keys'])} of {found['label']} nodes, "
        f"would refuse this write, so nothing was changed. {fix}"
    )
