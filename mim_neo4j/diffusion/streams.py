"""Random streams. Every sample has its own, keyed by its number, so threads cannot matter.

The generator is SplitMix64 (Steele, Lea and Flood, 2014): a counter that steps by `STEP`, passed
through `mix`.
"""

from hashlib import blake2b
from typing import Any, TypeAlias

import numpy as np

from mim_neo4j.diffusion.compiling import inlined

Bits: TypeAlias = Any  # a uint64 inside a kernel

STEP = np.uint64(0x9E3779B97F4A7C15)


def derive(key: int, *purpose: object) -> int:
    """A key for one purpose, unrelated to those for any other. It fits an int64."""
    text = "/".join(map(str, (key, *purpose)))
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little") >> 1


@inlined
def mix(bits: Bits) -> Bits:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def keyed(key: Bits, number: Any) -> Bits:
    """64 random bits that depend only on `key` and `number`."""
    return mix(np.uint64(key) + np.uint64(number) * STEP)


@inlined
def top31(bits: Bits) -> Any:
    """A uniform integer below 2**31, to compare with a probability scaled by `records.CERTAIN`."""
    return np.int64(bits >> np.uint64(33))
