"""Say which way influence runs in a layer, and notice when that is probably the wrong way."""

import re

import numpy as np
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Ints, Mask
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.spelling import option

# Verbs whose subject is influenced by their object, as in "fan FOLLOWS star".
_FOLLOWING_VERBS = re.compile(
    r"(follow|subscrib|retweet|repost|reblog|quote|cite|citing|like|admire|trust|repl[yi]"
    r"|watch|favou?rit|upvote|endorse)(e?[sd]|e|ing|ers?)?|fans?|listens?"
)
_FOLLOWING_PHRASES = (("reports", "to"), ("works", "for"), ("learns", "from"), ("student", "of"))
# Verbs whose subject is the influencer, so that INVITED_BY points against the influence.
_LEADING_VERBS = (
    "influenced",
    "referred",
    "invited",
    "recruited",
    "mentored",
    "managed",
    "infected",
)
# Degrees count as evidence once a hub has this many edges in, and the sum of squared in-degrees is
# this many times that of the out-degrees.
_LEAST_HUB, _LEAST_IMBALANCE = 10, 3
_LONGEST_NAME = 60
_SAMPLED_ROWS, _MOST_SEARCHED = 2000, 200_000
_WAYS = {"forward": "from source to target", "reverse": "from target to source"}
_WAYS_OF_ARROWS = {"forward": "along the arrow", "reverse": "against the arrow"}


def tell_directions(raw: RawMultiplex) -> None:
    """Report each layer's direction, and warn if one that the user did not set looks reversed."""
    for layer in raw.layers:
        if sentence := direction_sentence(layer):
            progress.notice(sentence)
        if reason := reason_to_reverse(layer):
            fix = option("direction", "reverse", layer=layer.name)
            progress.warn(
                f"Influence in layer {layer.name!r} may run the other way: {reason}. If so, pass "
                f'{fix}, or set direction = "reverse" in a manifest. To keep the direction and '
                "silence this warning, give forward in place of reverse."
            )


def direction_sentence(layer: RawLayer) -> str | None:
    """Which way influence runs, with one of the layer's edges; None if it has none."""
    example = example_edge(layer)
    if example is None:
        return None
    ways = _WAYS if layer.relationship is None else _WAYS_OF_ARROWS
    way = ways.get(layer.settings.direction or "forward", "both ways")
    return f"In layer {layer.name!r}, influence runs {way}: {example}."


def example_edge(layer: RawLayer) -> str | None:
    """An edge of the best-connected account in words, such as "fan1 influences star"."""
    kept = layer.source != layer.target
    if not kept.any():
        return None
    source, target = layer.source[kept], layer.target[kept]
    outgoing, incoming = _degrees(layer, source, target)
    total = outgoing + incoming
    hub = _first_by_id(layer, np.flatnonzero(total == total.max()))
    if layer.settings.direction == "both":
        other = _first_by_id(layer, np.append(target[source == hub], source[target == hub]))
        return f"{_name(layer, hub)} influences {_name(layer, other)}, and the reverse"
    if incoming[hub] > outgoing[hub]:
        ends = [_first_by_id(layer, source[target == hub]), hub]
    else:
        ends = [hub, _first_by_id(layer, target[source == hub])]
    if layer.settings.direction == "reverse":
        ends.reverse()
    return f"{_name(layer, ends[0])} influences {_name(layer, ends[1])}"


def reason_to_reverse(layer: RawLayer) -> str | None:
    """Evidence that influence runs against the rows. None if the user has stated a direction."""
    if layer.settings.direction is not None:
        return None
    kept = layer.source != layer.target
    pairs = np.unique(layer.source[kept].astype(np.int64) << 32 | layer.target[kept])
    source, target = pairs >> 32, pairs & 0xFFFFFFFF
    outgoing, incoming = _degrees(layer, source, target)
    if (outgoing == incoming).all() and (np.sort(target << 32 | source) == pairs).all():
        return None  # every edge runs both ways
    if layer.relationship is not None and points_at_influencer(layer.relationship):
        return f"{layer.relationship} usually points from the influenced user to the influencer"
    hub = _first_by_id(layer, np.flatnonzero(incoming == incoming.max()))
    if incoming[hub] >= _LEAST_HUB and incoming @ incoming >= _LEAST_IMBALANCE * (
        outgoing @ outgoing
    ):
        return (
            f"its hubs receive far more edges than they send, so that {_name(layer, hub)} is "
            f"influenced by {incoming[hub]:,} and influences {outgoing[hub]:,}"
        )
    return None


def looks_undirected(layer: RawLayer) -> bool:
    """Whether a layer that is read as directed seems to list undirected edges, each once."""
    evidence, rows = layer.unsure_of_direction, len(layer.source)
    if (
        evidence is None
        or layer.settings.direction is not None
        or rows < (3 if evidence == "equal names" else 10)
    ):
        return False
    sample = slice(None, None, rows // _SAMPLED_ROWS + 1)
    ends = [layer.ids.take(end[sample]).to_pylist() for end in (layer.source, layer.target)]
    # Programs write an undirected edge with its lower end first, or its higher.
    ordered = any(
        len({key(one) < key(other) for one, other in zip(*ends, strict=True) if one != other}) == 1
        for key in (str, lambda id_: f"{id_:>20}")
    )
    if not ordered and evidence != "equal names" and rows > _MOST_SEARCHED:
        return False
    kept = layer.source != layer.target
    source, target = layer.source[kept].astype(np.int64), layer.target[kept].astype(np.int64)
    pairs = np.sort(source << 32 | target)
    if _is_in(pairs, target[:_MOST_SEARCHED] << 32 | source[:_MOST_SEARCHED]).any() or not len(
        pairs
    ):
        return False
    if evidence == "equal names":
        return True
    # Two consecutive edges from one source close a triangle if their targets are adjacent. A tree
    # or a list of followers has few triangles, and a network of friends has many.
    beside = np.flatnonzero((pairs[1:] >> 32 == pairs[:-1] >> 32) & (pairs[1:] != pairs[:-1]))[
        :_MOST_SEARCHED
    ]
    one, other = pairs[beside] & 0xFFFFFFFF, pairs[beside + 1] & 0xFFFFFFFF
    closed = _is_in(pairs, one << 32 | other) | _is_in(pairs, other << 32 | one)
    return bool(closed.sum() >= max(1, (0.0 if ordered else 0.1) * len(beside)))


def _is_in(sorted_keys: Ints, wanted: Ints) -> Mask:
    """For each of `wanted`, whether it is in `sorted_keys`."""
    return np.append(sorted_keys, -1)[np.searchsorted(sorted_keys, wanted)] == wanted


def points_at_influencer(relationship: str) -> bool:
    """Whether a type's name says that its arrows end at the one who has the influence."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", relationship).lower())
    if words[-1:] == ["by"]:
        return any(word in _LEADING_VERBS for word in words)
    if words[:1] == ["has"] and words[-1].removesuffix("s").endswith(("er", "fan")):
        return False  # as in HAS_FOLLOWER
    return tuple(words[-2:]) in _FOLLOWING_PHRASES or any(map(_FOLLOWING_VERBS.fullmatch, words))


def _degrees(layer: RawLayer, source: Ints, target: Ints) -> tuple[Ints, Ints]:
    size = len(layer.ids)
    return np.bincount(source, minlength=size), np.bincount(target, minlength=size)


def _first_by_id(layer: RawLayer, accounts: Ints) -> int:
    """The one of `accounts` with the lowest id, so that row order makes no difference."""
    ids = layer.ids.take(accounts)
    return int(accounts[pc.index(ids, pc.min(ids)).as_py()])


def _name(layer: RawLayer, account: int) -> str:
    name = (layer.display is not None and layer.display[account].as_py()) or layer.ids[
        account
    ].as_py()
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."
