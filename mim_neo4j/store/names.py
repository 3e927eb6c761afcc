"""The labels, properties and versions of the stored format, and safe quoting of names in Cypher."""

import secrets
from collections.abc import Sequence
from pathlib import Path

from mim_neo4j.errors import MimError

# Each record carries the lowest format version that describes it. Version 2 changed only the runs
# on users' own graphs, so stored multiplexes still have version 1.
FORMAT_VERSION = 1
OWN_GRAPH_VERSION = 2
SAME_USER = "SAME_USER"
DEFAULT_PREFIX = "mim_"
NO_LABEL = ""  # used as the label of nodes that have none
SESSION_GUARD_LABEL = "MimLane"  # one node for each parallel session of a write; see journal.py
BOOKKEEPING_LABELS = (
    "MimRun",
    "MimRanking",
    "MimMultiplex",
    "MimLayer",
    "MimLock",
    "MimPending",
    "MimPart",
    SESSION_GUARD_LABEL,
)
# Types with another meaning, to us or to GDS.
GDS_WILDCARDS = ("*", "__ALL__")
_RESERVED_TYPES = (SAME_USER, "MIM_SEED", "MIM_LAYER", "MIM_PART", *GDS_WILDCARDS)
_LONGEST_TYPE = 200


def can_quote(name: str) -> bool:
    # Cypher expands \uXXXX before it looks for the closing backtick.
    return bool(name) and "\0" not in name and "\\u" not in name


def quoted(name: str) -> str:
    """A label, type or property key as query text."""
    if not can_quote(name):
        raise MimError(
            f"The name {name!r} cannot be used safely in Cypher, as it is empty or holds a null "
            "character or a backslash followed by u. Rename it in the graph."
        )
    return "`" + name.replace("`", "``") + "`"


def nodes_with(label: str) -> str:
    """The clause that matches the nodes of a label as `a`."""
    return "MATCH (a:!%)" if label == NO_LABEL else f"MATCH (a:{quoted(label)})"


def relationship_types(layers: Sequence[str]) -> list[str]:
    """A distinct relationship type for each layer: its name, with underscores where needed."""
    taken = {*layers, *_RESERVED_TYPES}
    types = []
    for layer in layers:
        kind = layer.replace("\\u", "_u").replace("\0", "_")[:_LONGEST_TYPE]
        if kind != layer or not kind or kind in _RESERVED_TYPES:
            while not kind or kind in taken:
                kind += "_"
            taken.add(kind)
        types.append(kind)
    return types


def fresh_token() -> str:
    return secrets.token_hex(6)


def fresh_label() -> str:
    """A label that no node has, to mark the accounts of one import."""
    return f"Mim_{fresh_token()}"


def is_our_label(label: str) -> bool:
    of_accounts = label in ("MimAccount", "MimStaged", "MimDiscarded") or label.startswith("Mim_")
    return of_accounts or label in BOOKKEEPING_LABELS


def result_properties(prefix: str) -> tuple[str, str]:
    """The keys of the seed rank and of the activation probability."""
    return f"{prefix}seed_rank", f"{prefix}activation"


def influence_property(prefix: str) -> str:
    return f"{prefix}influence"


def is_result_property(key: str) -> bool:
    return key.endswith(result_properties("")) or key == influence_property(DEFAULT_PREFIX)


def check_format(version: object, what: str, newest: int = OWN_GRAPH_VERSION) -> None:
    """Raise if the record that `what` describes has a format version above `newest`."""
    if version not in range(1, newest + 1):
        raise MimError(
            f"{what} has format_version {version!r}, but this release of mim-neo4j knows none "
            f"above {newest} for it, so it was left untouched. Upgrade mim-neo4j."
        )


def cypher_folder() -> Path:
    """The folder of Cypher files: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "cypher" if (package / "cypher").is_dir() else package.parent / "cypher"
