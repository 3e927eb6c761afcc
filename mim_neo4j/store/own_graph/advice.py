"""Suggest commands that would work: for `inspect`, and when a layer turns out to be empty."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from neo4j.exceptions import ClientError

from mim_neo4j.network.graph_spec import GraphLayerSpec, graph_call
from mim_neo4j.spelling import command, either, option
from mim_neo4j.store.database import Database
from mim_neo4j.store.names import quoted
from mim_neo4j.store.own_graph.node_sets import with_labels
from mim_neo4j.store.own_graph.patterns import MOST_CHECKED, arrow, patterns_of
from mim_neo4j.store.own_graph.properties import looks_like_id
from mim_neo4j.store.own_graph.schema import Label, Schema, read_schema

_PEOPLE = re.compile(
    r"(?i)(person|people|user|account|member|customer|client|employee|author|actor|student|player"
    r"|character|contact|profile|patient|individual)s?$"
)
_MOST_LABELS, _MOST_LABELS_TRIED, _MOST_ENDS, _MOST_FIXES, _SEEDS = 3, 6, 4, 3, 10


@dataclass(frozen=True)
class Suggestion:
    """A layer that `inspect` proposes.

    Attributes
    ----------
    description : str
        What joins two users in it.
    command : str
        A shell command that uses it.

    Examples
    --------
    For a database in which `Person` nodes have an `email`, and are joined by `KNOWS`:

    >>> import mim_neo4j as mim
    >>> [one.command for one in mim.inspect().suggestions if "KNOWS" in one.command]
    ['mim-neo4j select --label Person --id email --relationship KNOWS -k 1']
    """

    description: str
    command: str


def suggestions(db: Database, schema: Schema, projections: Sequence[str]) -> list[Suggestion]:
    """Suggest commands for the labels that most likely stand for people, and for projections."""
    people = [label for label in schema.labels if _PEOPLE.search(label.name)]
    found = _for_labels(db, schema, people)
    if not found:
        joined = {e.start for kind in schema.relationships for e in kind.ends if e.start == e.end}
        starts = {e.start for kind in schema.relationships for e in kind.ends}
        others = [label for label in schema.labels if label not in people]
        others.sort(key=lambda label: (label.name not in joined, label.name not in starts))
        found = _for_labels(db, schema, others)
    return found + [
        Suggestion(
            f"A layer for each relationship type of the projection {name!r}",
            shlex.join(["mim-neo4j", "info", "--projection", name]),
        )
        for name in projections
    ]


def why_empty(db: Database, layers: Sequence[GraphLayerSpec]) -> list[str]:
    """Explain for each empty layer where its relationships lead, and what would work instead."""
    native = any(not (layer.cypher or layer.projection) for layer in layers)
    schema = read_schema(db) if native else Schema([], [])
    return [_why_empty(db, schema, layer) for layer in layers]


def _why_empty(db: Database, schema: Schema, layer: GraphLayerSpec) -> str:
    users = f"nodes {with_labels(layer.labels)}" if layer.labels and not layer.cypher else "nodes"
    users += f" that meet the condition {layer.where}" if layer.where else ""
    if layer.cypher is not None:
        return (
            f"The query of layer {layer.name!r} returns no row that joins two different {users}. "
            f"Check its names and arrows against {command('inspect')}."
        )
    kind = str(layer.relationship or layer.via)
    if layer.via is None:
        lines = [f"No {kind} relationship joins two different {users}."]
    else:
        small = f" of at most {layer.max_item_size:,} members" if layer.max_item_size else ""
        lines = [f"No two {users} share a neighbour{small} through {kind}."]
    if layer.projection is not None:
        if not layer.via:
            via = either(python=graph_call({"via": [kind]}), command_line=option("via", kind))
            lines[0] += f" To join nodes that share a neighbour, use {via}."
        return f"In the projection {layer.projection!r}: {lines[0]}"
    ends = [e for one in schema.relationships if one.name == kind for e in one.ends][:_MOST_ENDS]
    if ends:
        ways = (
            f"{arrow(e.start, kind, e.end)} ({'about ' * e.estimated}{e.count:,})" for e in ends
        )
        lines[0] += f" The database has {', '.join(ways)}."
    fixes = _fixes(db, schema, layer, kind)
    elsewhere = [
        e.start for e in ends if e.start == e.end and e.start and e.start not in layer.labels
    ]
    if fixes:
        lines += ["One of these would work in its place:", *(f"  {fix}" for fix in fixes)]
    if elsewhere:
        lines.append(f"With {option('label', elsewhere[0])}, {kind} would join users directly.")
    if not fixes and not elsewhere:
        lines[0] += f" {command('inspect')} shows what else could be a layer."
    return "\n".join(lines)


def _fixes(db: Database, schema: Schema, layer: GraphLayerSpec, kind: str) -> list[str]:
    """Other layers for the same labels, preferring those that use the relationship type `kind`."""
    field = "via" if layer.via else "relationships"
    for using in (kind, None):
        found = [p for label in layer.labels for p in patterns_of(db, schema, label, using)]
        if layer.where and any(pattern.fields.get(field) == [kind] for pattern in found):
            tried = either(python=graph_call({field: [kind]}), command_line=option(field, kind))
            return [f"{tried} with a wider {option('where')}"]
        if found:
            return list(dict.fromkeys(map(str, found)))[:_MOST_FIXES]
    return []


def _for_labels(db: Database, schema: Schema, labels: Sequence[Label]) -> list[Suggestion]:
    found: list[Suggestion] = []
    useful = 0
    for label in labels[:_MOST_LABELS_TRIED]:
        if useful < _MOST_LABELS and (patterns := patterns_of(db, schema, label.name)):
            useful += 1
            start = ["mim-neo4j", "select", "--label", label.name, *_naming_flags(db, label)]
            end = ["-k", str(max(1, min(_SEEDS, label.nodes // 4)))]
            found += [
                Suggestion(p.description, shlex.join([*start, *p.flags, *end])) for p in patterns
            ]
    return found


def _naming_flags(db: Database, label: Label) -> list[str]:
    """The --id and --display flags to suggest for a label.

    --id is suggested only for a property that is sure to work, since element ids always do.
    """
    likely = [key for key in label.ids if looks_like_id(key) or key == label.display]
    key = next((key for key in likely[:2] if _identifies(db, label, key)), None)
    display = label.display or next(iter(likely or label.ids), None)
    flags = ["--id", key] if key else []
    return [*flags, "--display", display] if display and display != key else flags


def _identifies(db: Database, label: Label, key: str) -> bool:
    """Whether every node of `label` is known to have a different value of `key`."""
    match = f"MATCH (a:{quoted(label.name)})"
    if label.nodes <= MOST_CHECKED:
        return db.value(
            f"{match} RETURN count(DISTINCT toStringOrNull(a[$key])) = count(a)", key=key
        )
    try:
        constrained = db.read(
            "SHOW CONSTRAINTS YIELD type, labelsOrTypes, properties WHERE labelsOrTypes = [$label] "
            "AND properties = [$key] AND (type CONTAINS 'UNIQUE' OR type CONTAINS 'KEY')",
            label=label.name,
            key=key,
        )
    except ClientError:  # this login may not list constraints
        return False
    having = f"{match} WHERE a.{quoted(key)} IS NOT NULL RETURN count(*)"
    return bool(constrained) and db.value(having) == label.nodes
