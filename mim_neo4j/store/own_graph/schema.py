"""What a database holds: labels, and relationship types with their ends.

Counts come from Neo4j's own count store and the rest from samples, so no step grows with the graph.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from neo4j.exceptions import ClientError

from mim_neo4j.progress import Advance
from mim_neo4j.store.database import Database
from mim_neo4j.store.names import NO_LABEL, can_quote, is_our_label, quoted
from mim_neo4j.store.own_graph.properties import (
    display_property,
    key_properties,
    numeric_properties,
)
from mim_neo4j.store.parallel import in_parallel

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")
# By type, label at the start and label at the end; None stands for any.
_Counts = dict[tuple[str | None, str | None, str | None], int]

SAMPLE = 2_000


@dataclass(frozen=True)
class Label:
    """A node label, as `inspect` found it.

    Attributes
    ----------
    name : str
        The label.
    nodes : int
        How many nodes have it.
    ids : list of str
        The properties that every sampled node has, each with a different value.
    display : str or None
        The property that looks most like a name.

    Examples
    --------
    For a database in which `Person` nodes have an `email`, and are joined by `KNOWS`:

    >>> import mim_neo4j as mim
    >>> person = next(label for label in mim.inspect().labels if label.name == "Person")
    >>> person.nodes, person.ids
    (2, ['email'])
    """

    name: str
    nodes: int
    ids: list[str]
    display: str | None


@dataclass(frozen=True)
class Ends:
    """The relationships of one type that run from one label to another.

    Attributes
    ----------
    start, end : str
        The labels of their two ends. An empty one means nodes without a label.
    count : int
        How many there are.
    estimated : bool
        Whether that number comes from a sample.

    Examples
    --------
    For a database in which `Person` nodes have an `email`, and are joined by `KNOWS`:

    >>> import mim_neo4j as mim
    >>> knows = next(kind for kind in mim.inspect().relationships if kind.name == "KNOWS")
    >>> knows.ends
    [Ends(start='Person', end='Person', count=1, estimated=False)]
    """

    start: str
    end: str
    count: int
    estimated: bool


@dataclass(frozen=True)
class RelationshipType:
    """A relationship type, as `inspect` found it.

    Attributes
    ----------
    name : str
        The type.
    count : int
        How many relationships have it.
    ends : list of Ends
        The pairs of labels that it joins, commonest first. A node with several labels counts under
        each.
    weights : list of str
        The properties that hold only numbers in the sample.

    Examples
    --------
    For a database in which `Person` nodes have an `email`, and are joined by `KNOWS`:

    >>> import mim_neo4j as mim
    >>> knows = next(kind for kind in mim.inspect().relationships if kind.name == "KNOWS")
    >>> knows.count > 0, knows.weights
    (True, [])
    """

    name: str
    count: int
    ends: list[Ends]
    weights: list[str]


@dataclass(frozen=True)
class Schema:
    """The user's labels and relationship types, largest first. Our own are left out."""

    labels: list[Label]
    relationships: list[RelationshipType]


def label_names(db: Database) -> list[str]:
    return db.value("CALL db.labels() YIELD label RETURN collect(label)")


def type_names(db: Database) -> list[str]:
    return db.value("CALL db.relationshipTypes() YIELD relationshipType AS t RETURN collect(t)")


def read_schema(db: Database) -> Schema:
    labels = [name for name in label_names(db) if can_quote(name) and not is_our_label(name)]
    types = list(filter(can_quote, type_names(db)))
    described = for_each(labels, partial(_label, db))
    typed = for_each(types, partial(_relationship_type, db, _stored_counts(db)))
    return Schema(
        sorted((label for label in described if label.nodes), key=lambda x: (-x.nodes, x.name)),
        sorted((kind for kind in typed if kind.ends), key=lambda x: (-x.count, x.name)),
    )


def for_each(items: Sequence[_Item], ask: Callable[[_Item], _Answer]) -> list[_Answer]:
    """Call `ask` on each item in parallel sessions, and return the answers in order."""

    def work(item: _Item, advance: Advance) -> _Answer:
        return ask(item)

    return in_parallel([partial(work, item) for item in items], lambda steps: None)


def _label(db: Database, name: str) -> Label:
    match = f"MATCH (a:{quoted(name)})"
    nodes = db.value(f"{match} RETURN count(a)")
    found = key_properties(db, f"{match} WITH a LIMIT {SAMPLE}")
    ids = [key.name for key in found if key.distinct == min(nodes, SAMPLE)]
    return Label(name, nodes, ids, display_property([key.name for key in found]))


def _stored_counts(db: Database) -> _Counts:
    """The relationship counts in Neo4j's count store; empty if this login may not see them."""
    try:
        rows = db.value(
            "CALL db.stats.retrieve('GRAPH COUNTS') YIELD data RETURN data.relationships"
        )
    except ClientError:
        return {}
    return {
        (row.get("relationshipType"), row.get("startLabel"), row.get("endLabel")): row["count"]
        for row in rows
    }


def _relationship_type(db: Database, counts: _Counts, name: str) -> RelationshipType:
    match = f"MATCH ()-[r:{quoted(name)}]->()"
    total = counts.get((name, None, None)) or db.value(f"{match} RETURN count(r)")
    starts = {start: n for (kind, start, _), n in counts.items() if kind == name and start and n}
    ends = {end: n for (kind, _, end), n in counts.items() if kind == name and end and n}
    found = [
        one
        for one in _ends(db, name, total, starts, ends)
        if not is_our_label(one.start) and not is_our_label(one.end)
    ]
    weights = numeric_properties(db, f"{match} WITH r LIMIT {SAMPLE}") if found else []
    return RelationshipType(
        name, total, sorted(found, key=lambda e: (-e.count, e.start, e.end)), weights
    )


def _ends(
    db: Database, kind: str, total: int, starts: dict[str, int], ends: dict[str, int]
) -> list[Ends]:
    """Count the relationships of one type for each pair of a start label and an end label.

    The count store gives counts by the label at one end only: `starts` and `ends`. They are exact
    for a pair if one of its labels is on all `total` relationships. Other pairs are estimated from
    samples.
    """
    known = {
        (start, end): Ends(start, end, min(leaving, arriving), False)
        for start, leaving in starts.items()
        for end, arriving in ends.items()
        if total in (leaving, arriving)
    }
    if list(starts.values()) == [total] == list(ends.values()):
        return list(known.values())
    samples: list[tuple[str | None, str | None, int]] = [(None, None, total)]
    if total > SAMPLE and len(known) < len(starts) * len(ends):
        # The first relationships may all be of one kind, so each label is sampled by itself.
        samples = [(start, None, n) for start, n in starts.items() if can_quote(start)]
        samples += [(None, end, n) for end, n in ends.items() if can_quote(end)]
    for start_label, end_label, size in sorted(samples, key=lambda sample: sample[2]):
        a, b = (f":{quoted(label)}" if label else "" for label in (start_label, end_label))
        pairs: Counter[tuple[str, str]] = Counter()
        for row in db.read(
            f"MATCH (a{a})-[:{quoted(kind)}]->(b{b}) WITH a, b LIMIT {SAMPLE} "
            "RETURN labels(a) AS starts, labels(b) AS ends, count(*) AS found"
        ):
            for start in row["starts"] or [NO_LABEL]:
                pairs.update({(start, end): row["found"] for end in row["ends"] or [NO_LABEL]})
        for (start, end), found in pairs.items():
            # A sample of one label's relationships says nothing of its nodes' other labels.
            if start_label in (None, start) and end_label in (None, end):
                estimate = min(
                    round(found * max(1, size / SAMPLE)),
                    starts.get(start, total),
                    ends.get(end, total),
                )
                known.setdefault((start, end), Ends(start, end, estimate, size > SAMPLE))
    return list(known.values())
