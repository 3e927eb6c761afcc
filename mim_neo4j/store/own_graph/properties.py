"""Guess from samples which properties hold ids, display names and weights."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mim_neo4j import progress
from mim_neo4j.errors import listing
from mim_neo4j.network.graph_spec import GraphLayerSpec, graph_call
from mim_neo4j.spelling import either, option
from mim_neo4j.store.database import Database
from mim_neo4j.store.names import is_result_property

_LONGEST_ID = 200
_ID_LIKE = re.compile(r"(?:^|[^a-zA-Z])(?i:id|uuid|guid|uid|key|no|e?mail)$|[a-z](?:Id|ID)$")
# Properties that usually hold a display name, best first, in lower case and without punctuation.
_NAMES = (
    *("displayname", "fullname", "name", "screenname", "username", "handle", "login"),
    *("title", "surname", "lastname", "email"),
)
_WEIGHT_LIKE = re.compile(r"(?i)weight|strength|count$|^count|prob|freq|times$|interactions")


@dataclass(frozen=True)
class KeyProperty:
    """A property that holds short text or whole numbers, as an id does."""

    name: str
    present: int  # how many nodes of the sample have it
    distinct: int


def key_properties(db: Database, sample: str, /, **parameters: Any) -> list[KeyProperty]:
    """The possible keys of the nodes `a` that the Cypher `sample` matches, most distinct first."""
    rows = db.read(
        f"{sample} UNWIND keys(a) AS name WITH name, a[name] AS value "
        "WHERE (value IS :: STRING OR value IS :: INTEGER) "
        f"AND size(toStringOrNull(value)) <= {_LONGEST_ID} "
        "RETURN name, count(*) AS present, count(DISTINCT toStringOrNull(value)) AS different",
        **parameters,
    )
    found = [KeyProperty(*row.values()) for row in rows if not is_result_property(row["name"])]
    return sorted(
        found, key=lambda p: (-p.distinct, not looks_like_id(p.name), _name_rank(p.name), p.name)
    )


def numeric_properties(db: Database, sample: str, /, **parameters: Any) -> list[str]:
    """The properties that hold only numbers on the relationships `r` that `sample` matches."""
    return db.value(
        f"{sample} UNWIND keys(r) AS name WITH name, min(r[name] IS :: INTEGER | FLOAT) AS numeric "
        "WHERE numeric WITH name ORDER BY name RETURN collect(name)",
        **parameters,
    )


def looks_like_id(name: str) -> bool:
    return bool(_ID_LIKE.search(name))


def looks_like_weight(name: str) -> bool:
    return bool(_WEIGHT_LIKE.search(name))


def display_property(names: Sequence[str]) -> str | None:
    """The property among `names` that most likely holds a display name."""
    return min(
        (name for name in names if _name_rank(name) < len(_NAMES)), key=_name_rank, default=None
    )


def mention_unused_weights(layer: GraphLayerSpec, numeric: Sequence[str]) -> None:
    """Point out the `numeric` properties of a layer's relationships, which it does not use."""
    if numeric:
        likeliest = next(filter(looks_like_weight, numeric), numeric[0])
        fix = either(
            python=graph_call({"weight_property": {layer.relationship: likeliest}}),
            command_line=option("weight_property", likeliest, layer=layer.relationship),
        )
        progress.notice(
            f"Layer {layer.name!r} does not use the numbers that its relationships hold in "
            f"{listing(numeric)}. To take them as weights, pass {fix}."
        )


def _name_rank(name: str) -> int:
    folded = re.sub(r"[^a-z]", "", name.lower())
    return _NAMES.index(folded) if folded in _NAMES else len(_NAMES)
