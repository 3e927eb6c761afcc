"""Find how a label's nodes are joined: directly, by a shared neighbour or by a longer path."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mim_neo4j.network.direction import points_at_influencer
from mim_neo4j.network.graph_spec import graph_call
from mim_neo4j.network.two_mode import MOST_PAIRS, fitting_item_size
from mim_neo4j.spelling import either, option
from mim_neo4j.store.database import Database
from mim_neo4j.store.names import NO_LABEL, can_quote, quoted
from mim_neo4j.store.own_graph.properties import looks_like_weight
from mim_neo4j.store.own_graph.schema import RelationshipType, Schema, for_each

# The most nodes or relationships that are read in full to make sure of a suggestion.
MOST_CHECKED = 200_000
_LONGEST_PATH = 4  # person, phone, call, phone, person
_MOST_PARTIAL_PATHS, _MOST_TRIED, _MOST_SHOWN, _MOST_PATHS_SHOWN = 20_000, 8, 6, 3
_PROBED = 5_000
_AUTHORSHIP = re.compile(r"(?i)caller|sen[dt]|from|post|wrote|author|creat|direct|publish")


@dataclass(frozen=True)
class Pattern:
    """A suggested layer, which is known to have edges."""

    description: str
    flags: list[str]  # what asks for the layer on the command line
    fields: dict[str, object]  # the fields of `Graph` that ask for it in Python
    reversed_layer: str | None = None  # its name, if influence runs against its arrows

    def __str__(self) -> str:
        """The layer as the caller would ask for it."""
        python = graph_call(self.fields)
        if self.reversed_layer is not None:
            python += f" with {option('direction', 'reverse', layer=self.reversed_layer)}"
        return either(python=python, command_line=shlex.join(self.flags))


@dataclass(frozen=True)
class _Step:
    """One step of a path: over a relationship of the type `kind`, to a node with `label`."""

    kind: str
    outgoing: bool
    label: str
    count: int

    def text(self, variable: str = "") -> str:
        step = f"-[:{_name(self.kind)}]->" if self.outgoing else f"<-[:{_name(self.kind)}]-"
        return f"{step}({variable}:{_name(self.label)})"


def patterns_of(
    db: Database, schema: Schema, label: str, using: str | None = None
) -> list[Pattern]:
    """The likeliest layers for a label, simplest first. `using` is a type that they must use."""
    steps = _steps(schema)
    own = [step for step in steps.get(label, ()) if using in (None, step.kind)]
    by_name = {kind.name: kind for kind in schema.relationships}
    direct = [by_name[step.kind] for step in own if step.label == label and step.outgoing]
    shared = {step.kind: step for step in reversed(own) if step.label != label}
    sizes = {one.name: one.nodes for one in schema.labels}
    paths = [
        path
        for path in _paths(steps, sizes, label)
        if using is None or any(step.kind == using for step in path)
    ]
    via = sorted(shared.values(), key=lambda step: -step.count)[:_MOST_TRIED]
    found = (
        for_each(direct[:_MOST_SHOWN], partial(_direct, db, label)),
        for_each(via, partial(_via, db, sizes, label)),
        for_each(paths[:_MOST_TRIED], partial(_cypher, db, label)),
    )
    limits = _MOST_SHOWN, _MOST_SHOWN, _MOST_PATHS_SHOWN
    return [
        p for some, most in zip(found, limits, strict=True) for p in list(filter(None, some))[:most]
    ]


def arrow(start: str, kind: str, end: str) -> str:
    """A relationship as Cypher writes it."""
    first, second = (f"(:{_name(label)})" if label else "()" for label in (start, end))
    return f"{first}-[:{_name(kind)}]->{second}"


def _steps(schema: Schema) -> dict[str, list[_Step]]:
    """For each label, the steps that lead away from its nodes, in either direction."""
    steps: dict[str, list[_Step]] = {}
    for kind in schema.relationships:
        for ends in kind.ends:
            if NO_LABEL not in (ends.start, ends.end) and can_quote(ends.start + ends.end):
                steps.setdefault(ends.start, []).append(
                    _Step(kind.name, True, ends.end, ends.count)
                )
                steps.setdefault(ends.end, []).append(
                    _Step(kind.name, False, ends.start, ends.count)
                )
    return steps


def _paths(
    steps: dict[str, list[_Step]], sizes: dict[str, int], label: str
) -> Iterator[tuple[_Step, ...]]:
    """Paths that leave the label and come back, shortest first, without those that would be huge.

    A path never turns back over the type that it came by, as `via` covers that.
    """
    seen = set()
    open_: list[tuple[tuple[_Step, ...], float]] = [
        ((step,), float(step.count)) for step in steps.get(label, ()) if step.label != label
    ]
    for _ in range(_LONGEST_PATH - 1):
        longer = [
            ((*path, step), rows * step.count / sizes.get(path[-1].label, 1))
            for path, rows in open_[:_MOST_PARTIAL_PATHS]
            for step in steps[path[-1].label]
            if (step.kind, step.outgoing) != (path[-1].kind, not path[-1].outgoing)
        ]
        longer.sort(key=lambda found: -min(step.count for step in found[0]))
        for path, rows in longer:
            walked = tuple((step.kind, step.outgoing) for step in path)
            if path[-1].label == label and walked not in seen and rows <= MOST_PAIRS:
                seen |= {walked, tuple((kind, not outgoing) for kind, outgoing in reversed(walked))}
                yield max(path, _reversed_path(path), key=_direction_score)
        open_ = [(path, rows) for path, rows in longer if path[-1].label != label]


def _reversed_path(path: tuple[_Step, ...]) -> tuple[_Step, ...]:
    """The same path from its other end. Both ends have the same label."""
    labels = [path[-1].label, *(step.label for step in path[:-1])]
    steps = zip(reversed(path), reversed(labels), strict=True)
    return tuple(_Step(step.kind, not step.outgoing, label, step.count) for step, label in steps)


def _direction_score(path: tuple[_Step, ...]) -> tuple[int, int]:
    """Score a path's direction. It is higher for the way in which influence more likely runs.

    That is away from whoever wrote, sent or made something, and otherwise along the arrows.
    """
    makers = [index for index, step in enumerate(path) if _AUTHORSHIP.search(step.kind)]
    return -min(makers, default=len(path)), sum(step.outgoing for step in path)


def _direct(db: Database, label: str, kind: RelationshipType) -> Pattern | None:
    """Suggest the relationship type itself as a layer, if it joins two nodes of `label`."""
    match = f"MATCH (a:{quoted(label)})-[r:{quoted(kind.name)}]->(b:{quoted(label)})"
    if not db.read(f"{match} WHERE a <> b RETURN 1 LIMIT 1"):
        return None
    flags = ["--relationship", kind.name]
    fields: dict[str, object] = {"relationships": [kind.name]}
    if against := points_at_influencer(kind.name):
        flags += ["--direction", f"{kind.name}=reverse"]
    weight = next(filter(looks_like_weight, kind.weights), None)
    if (
        weight
        and kind.count <= MOST_CHECKED
        and db.value(
            f"{match} RETURN min(r[$key] IS :: INTEGER NOT NULL | FLOAT NOT NULL AND r[$key] >= 0)",
            key=weight,
        )
    ):
        flags += ["--weight-property", f"{kind.name}={weight}"]
        fields["weight_property"] = {kind.name: weight}
    return Pattern(
        f"Influence runs {'against' if against else 'along'} {arrow(label, kind.name, label)}",
        flags,
        fields,
        kind.name if against else None,
    )


def _via(db: Database, sizes: dict[str, int], label: str, step: _Step) -> Pattern | None:
    """Suggest joining the nodes that share a neighbour over `step`, if any do."""
    back = f"<-[:{quoted(step.kind)}]-" if step.outgoing else f"-[:{quoted(step.kind)}]->"
    rows = db.read(
        f"MATCH (item:{quoted(step.label)}) WITH item LIMIT {MOST_CHECKED} "
        f"WITH COUNT {{ (item){back}() }} AS size WHERE size > 1 RETURN size, count(*) AS items"
    )
    members = np.repeat(
        *(np.array([row[key] for row in rows], np.int64) for key in ("size", "items"))
    )
    flags = ["--via", step.kind]
    fields: dict[str, object] = {"via": [step.kind]}
    if sizes.get(step.label, 0) > MOST_CHECKED or members @ members > 2 * MOST_PAIRS:
        limit = fitting_item_size(members)
        flags, members = [*flags, "--max-item-size", str(limit)], members[members <= limit]
        fields["max_item_size"] = int(limit)
    turned = _Step(step.kind, not step.outgoing, label, step.count)
    if not len(members) or not _joins_two(db, label, (step, turned)):
        return None
    return Pattern(
        f"Sharing a neighbour joins two users: (:{_name(label)}){step.text()}", flags, fields
    )


def _cypher(db: Database, label: str, path: tuple[_Step, ...]) -> Pattern | None:
    """Suggest a query that follows `path`, if that joins two different nodes."""
    if not _joins_two(db, label, path):
        return None
    steps = "".join(step.text() for step in path[:-1]) + path[-1].text("b")
    query = f"MATCH (a:{_name(label)}){steps} RETURN a AS source, b AS target, count(*) AS weight"
    inner = path[1:-1] or path
    name = re.sub(r"\W", "_", "_".join(dict.fromkeys(step.kind for step in inner))).lower()
    return Pattern(
        "Influence runs along this path from a to b; swap them for the other way",
        ["--cypher", f"{name}={query}"],
        {"cypher": {name: query}},
    )


def _joins_two(db: Database, label: str, path: tuple[_Step, ...]) -> bool:
    """Whether a bounded search finds two different nodes at the ends of the path."""
    clauses, here = [], f"(a:{quoted(label)})"
    for number, step in enumerate(path):
        clauses.append(f"MATCH {here}{step.text(f'x{number}')} WITH a, x{number} LIMIT {_PROBED}")
        here = f"(x{number})"
    return bool(db.read(f"{' '.join(clauses)} WHERE a <> {here} RETURN 1 LIMIT 1"))


def _name(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) else quoted(name)
