"""Check the values read from a graph. Each error gives a count and an example."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from mim_neo4j.arrays import Floats, Ints, Strings
from mim_neo4j.errors import MimError, counted, unknown
from mim_neo4j.store import scanning
from mim_neo4j.store.database import Database

_MOST_SHOWN = 4
_NAMING = re.compile(r"(?i)(name|title|id)$")


def describe_node(db: Database, node: Any) -> str:
    """A node as a Cypher pattern, cut short, for a message."""
    rows = db.read(
        "MATCH (a) WHERE id(a) = $node RETURN labels(a) AS labels, properties(a) AS values, "
        "elementId(a) AS element",
        node=int(node),
    )
    if not rows:
        return "a node that has since been deleted"
    labels = "".join(f":{label}" for label in rows[0]["labels"] if not label.startswith("Mim_"))
    # Names and ids say most about a node, so they come first.
    values = sorted(
        rows[0]["values"].items(), key=lambda item: (not _NAMING.search(item[0]), item[0])
    )[:_MOST_SHOWN]
    shown = ", ".join(f"{key}: {value!r:.40}" for key, value in values)
    return f"({labels} {{{shown}}})" if shown else f"({labels}) with elementId {rows[0]['element']}"


def present_ids(db: Database, where: str, nodes: Ints, ids: Sequence[str | None], key: str) -> None:
    """Raise unless each of `nodes` has an id. `where` opens the message; `key` is the property."""
    if None in ids:
        raise MimError(
            f"{where} has {counted(ids.count(None), 'node')} with no text or number in {key!r}, "
            f"such as {describe_node(db, nodes[ids.index(None)])}. Every node needs an id."
        )


def distinct_ids(where: str, ids: Strings, key: str) -> None:
    """Raise if an id occurs twice. `where` opens the message; `key` is the id property."""
    tally = pc.value_counts(ids)
    if len(tally) < len(ids):
        repeated = tally.filter(pc.greater(tally.field("counts"), 1))
        example = repeated[0].as_py()
        raise MimError(
            f"{where} has {counted(len(repeated), 'duplicate id')} in {key!r}: for example, "
            f"{example['counts']:,} nodes have {example['values']!r}. Give each node its own id."
        )


def numeric_weights(
    where: str, key: str, invalid: dict[int, Any], ids: Strings, source: Ints, target: Ints
) -> None:
    """Raise if any edge has a weight that is not a number.

    `invalid` maps the row of each such edge to its value, which is None if it is missing. `source`
    and `target` are positions in `ids`.
    """
    if invalid:
        row, value = next(iter(invalid.items()))
        raise MimError(
            f"{where} has {counted(len(invalid), 'relationship')} with no number in {key!r}: for "
            f"example, {ids[source[row]].as_py()!r} -> {ids[target[row]].as_py()!r} has "
            f"{'none' if value is None else repr(value)[:60]}. Set a number on each."
        )


def node_numbers(db: Database, nodes: Ints, ids: Strings, key: str) -> Floats:
    """The numeric property `key` of each of `nodes`, which may repeat.

    An absent value becomes NaN, and a boolean 0 or 1. `ids` name the nodes in an error.
    """
    found, (column,) = scanning.node_columns(db, np.unique(nodes), ["a[$key]"], key=key)
    values, invalid = scanning.numbers([int(v) if isinstance(v, bool) else v for v in column])
    if invalid:
        row, value = next(iter(invalid.items()))
        id_ = ids[int(np.flatnonzero(nodes == found[row])[0])].as_py()
        raise MimError(
            f"The property {key!r} is not a number on {counted(len(invalid), 'node')}: for "
            f"example, {id_!r} has {value!r:.60}. Store numbers, or name another property."
        )
    return np.append(values, np.nan)[scanning.positions(found)(nodes)]


def unknown_property(db: Database, nodes: Ints, key: str) -> MimError:
    """The error for a property that gave no value on any of `nodes`."""
    keys = scanning.property_keys(db, nodes)
    if key in keys:
        return MimError(
            f"The node property {key!r} holds nothing usable: it is missing, empty, NaN or a list "
            "on every node that needs it. Set it there, or name another property."
        )
    return unknown("node property", key, keys)
