"""The names and the version of the stored format, and the one way that a name enters Cypher."""

import secrets
from collections.abc import Sequence
from pathlib import Path

from mim_neo4j.errors import MimError

FORMAT_VERSION = 1
SAME_USER = "SAME_USER"
DEFAULT_PREFIX = "mim_"
# Types with another meaning, to us or to GDS.
GDS_WILDCARDS = ("*", "__ALL__")
_RESERVED_TYPES = (SAME_USER, "MIM_SEED", "MIM_LAYER", "MIM_PART", *GDS_WILDCARDS)
_LONGEST_TYPE = 200


def quoted(name: str) -> str:
    """A label, type or property key as query text."""
    # Cypher expands \uXXXX before it looks for the closing backtick.
    if not name or "\0" in name or "\\u" in name:
        raise MimError(
            f"The name {name!r} cannot be used safely in Cypher, as it is empty or holds a null "
            "character or a backslash followed by u. Rename it in the graph."
        )
    return "`" + name.replace("`", "``") + "`"


def relationship_types(layers: Sequence[str]) -> list[str]:
    """A distinct type for each layer: exactly its name wherever that can be one."""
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


def result_properties(prefix: str) -> tuple[str, str]:
    """The keys of the seed rank and of the activation probability."""
    return f"{prefix}seed_rank", f"{prefix}activation"


def check_format(version: object, what: str) -> None:
    """Refuse to read or change what a later release wrote."""
    if version != FORMAT_VERSION:
        raise MimError(
            f"{what} has format_version {version!r}, but this release of mim-neo4j knows only "
            f"version {FORMAT_VERSION}, so it was left untouched. Upgrade mim-neo4j."
        )


def cypher_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "cypher" if (package / "cypher").is_dir() else package.parent / "cypher"
