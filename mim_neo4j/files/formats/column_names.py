"""The usual names of an edge list's columns."""

import re
import unicodedata
from collections.abc import Sequence

from mim_neo4j.files.tables.table import fold

_THING = "(?:node|vertex|user|account|person|actor)?(?:id|name|label|email|handle)?"
# Best first, since a table may have both a "source" and a "sender".
_ENDS = [
    tuple(re.compile(f"{_THING}(?:{words}){_THING}") for words in pair)
    for pair in (
        ("source|src|quelle", "target|dst|dest|destination|tgt|trg|ziel"),
        ("source|src|from|start|origin|von", "target|dst|dest|destination|to|end|nach"),
        ("sender|from|caller", "receiver|recipient|to|callee"),
        ("influencer|ego", "influenced|influencee|alter"),
        ("follower|citing|retweeter", "followee|followed|following|cited|retweeted"),
    )
]
_AGAINST_INFLUENCE = _ENDS[-1][0]
_WEIGHTS = (
    *("weight", "probability", "prob", "strength", "influence", "value", "count", "frequency"),
    *("freq", "number", "w", "p", "n", "gewicht", "poid", "peso"),
)
_LAYERS = ("layer", "layerid", "layername", "network", "relationship", "relation", "platform")
_LOOSE_LAYERS = ("type", "edgetype", "relationshiptype", "reltype")
_END_LAYERS = (
    re.compile("(?:source|src|from)layer|layer(?:source|from|1|a)"),
    re.compile("(?:target|dst|to)layer|layer(?:target|to|2|b)"),
)
_ROW_NUMBERS = ("index", "row", "rowid", "rownumber", "no", "nr", "edgeid", "unnamed", "unnamed0")
_SUBJECT = re.compile("(?:user|person|member|account|node|follower|sender|from|source)(?:id)?1?")
_TIME = re.compile(r"time|date|created|updated|since|^(?:ts|t|when|year|month|day|week|epoch)$")


def bare(name: str) -> str:
    """A folded name without a unit in brackets, or neo4j-admin's type or id group."""
    name = re.sub(r"\s*[(\[].*", "", unicodedata.normalize("NFKC", name))
    before, _, after = name.partition(":")
    return fold(after if fold(after) in ("startid", "endid", "type") or not before else before)


def end_candidates(header: Sequence[str]) -> list[tuple[list[int], list[int]]]:
    """For each usual pair of names that `header` has, the columns that fit each end."""
    names = [bare(name) for name in header]
    pairs = [
        tuple([i for i, name in enumerate(names) if end.fullmatch(name)] for end in pair)
        for pair in _ENDS
    ]
    return [(sources, targets) for sources, targets in pairs if sources and targets]


def named_end(header: Sequence[str], end: int) -> int | None:
    """The column that is named like a source (`end` 0) or a target (1)."""
    names = [bare(name) for name in header]
    return next((i for pair in _ENDS for i, n in enumerate(names) if pair[end].fullmatch(n)), None)


def runs_against_influence(source_name: str) -> bool:
    return bool(_AGAINST_INFLUENCE.fullmatch(bare(source_name)))


def named_weights(names: Sequence[str]) -> list[int]:
    """The columns or attributes that have the best of the usual names for a weight."""
    stems = [bare(name).removeprefix("edge").removesuffix("s") for name in names]
    best = next((word for word in _WEIGHTS if word in stems), None)
    return [i for i, stem in enumerate(stems) if stem == best]


def surely_names_weights(name: str) -> bool:
    return bare(name).startswith(("weight", "prob"))


def named_layer(header: Sequence[str]) -> int | None:
    names = [bare(name) for name in header]
    return next((names.index(word) for word in (*_LAYERS, *_LOOSE_LAYERS) if word in names), None)


def surely_names_layers(name: str) -> bool:
    return "layer" in bare(name)


def named_end_layers(header: Sequence[str]) -> tuple[int, int] | None:
    names = [bare(name) for name in header]
    found = [i for end in _END_LAYERS for i, name in enumerate(names) if end.fullmatch(name)]
    return (found[0], found[1]) if len(found) == 2 else None


def lists_nodes(header: Sequence[str]) -> bool:
    names = [bare(name).removeprefix("node") for name in header[:2]]
    return names in (["id", "label"], ["id", "name"])


def numbers_rows(first: str, others: Sequence[str]) -> bool | None:
    """Whether a first column of unique values is only the rows' key, as in a database's table.

    None if the names cannot tell: `id, manager_id, team_id` may be a list of people or of edges.
    """
    name, rest = bare(first), [bare(other) for other in others]
    if name in _ROW_NUMBERS:
        return True
    subjects = [other for other in rest if _SUBJECT.fullmatch(other)]
    keys = {other for other in rest if other.endswith("id")}
    if not name.endswith("id") or _SUBJECT.fullmatch(name):
        return False
    if subjects and (name == "id" or len(keys) > 1):
        return True
    return None if name == "id" and len(keys) > 1 else False


def names_time(name: str) -> bool:
    return bool(_TIME.search(bare(name)))
