"""The verb `inspect`."""

from dataclasses import asdict, dataclass
from typing import Any

from mim_neo4j import progress
from mim_neo4j.store.connection import ConnectionLike, connect
from mim_neo4j.store.own_graph.advice import Suggestion, suggestions
from mim_neo4j.store.own_graph.schema import Label, RelationshipType, read_schema
from mim_neo4j.store.projection import users_projections
from mim_neo4j.store.recovery import warn_of_unfinished


@dataclass(frozen=True)
class Inspection:
    """What could be layers in a database. Properties are judged from a sample."""

    labels: list[Label]
    relationships: list[RelationshipType]
    projections: list[str]
    suggestions: list[Suggestion]

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return asdict(self)


def inspect(*, connection: ConnectionLike = None) -> Inspection:
    """Show what could be layers in your Neo4j database, with commands to try. Nothing is changed.

    It lists the labels with the properties that could be ids, the relationship types with their
    ends and the properties that could be weights, and the GDS projections.
    """
    with connect(connection) as db, progress.task("Sampling the database"):
        warn_of_unfinished(db)
        schema, projections = read_schema(db), users_projections(db)
        found = suggestions(db, schema, projections)
    return Inspection(schema.labels, schema.relationships, projections, found)
