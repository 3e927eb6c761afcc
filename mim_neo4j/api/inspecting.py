"""The function `inspect`."""

from dataclasses import asdict, dataclass
from typing import Any

from mim_neo4j import progress
from mim_neo4j.results import notebook
from mim_neo4j.store.connection import ConnectionLike, connect
from mim_neo4j.store.own_graph.advice import Suggestion, suggestions
from mim_neo4j.store.own_graph.schema import Label, RelationshipType, read_schema
from mim_neo4j.store.projection import users_projections
from mim_neo4j.store.recovery import warn_of_unfinished


@dataclass(frozen=True)
class Inspection:
    """What could be layers in a database. `inspect` returns one.

    Attributes
    ----------
    labels : list of Label
        The node labels, with the properties that could be ids.
    relationships : list of RelationshipType
        The relationship types, with their ends and the properties that could be weights.
    projections : list of str
        The names of the GDS projections.
    suggestions : list of Suggestion
        Commands to try, each with one layer.

    Examples
    --------
    For a database in which `Person` nodes have an `email`, and are joined by `KNOWS`:

    >>> import mim_neo4j as mim
    >>> "KNOWS" in [kind.name for kind in mim.inspect().relationships]
    True
    """

    labels: list[Label]
    relationships: list[RelationshipType]
    projections: list[str]
    suggestions: list[Suggestion]

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain JSON values.

        Returns
        -------
        dict
            The object that the command line prints as JSON.

        Examples
        --------
        >>> import mim_neo4j as mim
        >>> list(mim.inspect().to_dict())
        ['labels', 'relationships', 'projections', 'suggestions']
        """
        return asdict(self)

    def _repr_html_(self) -> str:
        import pandas as pd

        described = self.to_dict()
        tables = [
            pd.DataFrame(described[key]).drop(columns="ends", errors="ignore")
            for key in ("labels", "relationships")
        ]
        ideas = [f"{one.description} {one.command}" for one in self.suggestions]
        return notebook.as_html("What could be layers", ideas, tables)


def inspect(*, connection: ConnectionLike = None) -> Inspection:
    """Show what could be layers in your Neo4j database. Nothing is changed.

    Properties are judged from a sample of the nodes and relationships.

    Parameters
    ----------
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.

    Returns
    -------
    Inspection
        The labels, relationship types and GDS projections, and commands to try.

    Examples
    --------
    For a database in which `Person` nodes have an `email`, and are joined by `KNOWS`:

    >>> import mim_neo4j as mim
    >>> [label.ids for label in mim.inspect().labels if label.name == "Person"]
    [['email']]
    """
    with connect(connection) as db, progress.task("Sampling the database"):
        warn_of_unfinished(db)
        schema, projections = read_schema(db), users_projections(db)
        found = suggestions(db, schema, projections)
    return Inspection(schema.labels, schema.relationships, projections, found)
