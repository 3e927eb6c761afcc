"""Check callers' numbers. Each function takes the option's spelling, for its error message."""

import math
import re
from numbers import Integral, Real
from typing import TypeVar

from mim_neo4j.errors import MimError

Group = TypeVar("Group")

_UNITS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}
_LEAST_BYTES = 1_000_000  # a smaller bare number was surely meant in another unit


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        bounds = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
        raise MimError(f"{name} must be a whole number, {bounds}, not {value!r}.")
    return int(value)


def positive(name: str, value: object, below: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < below:
        bound = "" if below == math.inf else f" and below {below:.3g}"
        raise MimError(f"{name} must be a number above 0{bound}, not {value!r}.")
    return float(value)


def byte_count(name: str, value: object) -> int:
    """Bytes, from a number of them or from text such as 500MB or 2GiB."""
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *([kmgt]?)(i?)b?", str(value).strip().lower())
    size = found and float(found[1]) * (1024 if found[3] else 1000) ** _UNITS[found[2]]
    if not size or size < _LEAST_BYTES:
        raise MimError(f"{name} must be a size such as 500MB or 2GB, not {value!r}.")
    return int(size)


def amount_or_share(name: str, value: object, total: float) -> float:
    """A number, or a percentage of `total`."""
    text = str(value).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise MimError(f"{name} must be a number or a share such as 30%, not {value!r}.") from None
    return positive(name, number) * (total / 100 if text.endswith("%") else 1)


def group(name: str, value: Group | None, kind: type[Group]) -> Group:
    """A group of options, or its defaults."""
    if value is not None and not isinstance(value, kind):
        raise MimError(f"{name} must be a mim_neo4j.{kind.__name__}(...), not {value!r}.")
    return value or kind()
