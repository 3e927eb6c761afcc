"""Random streams. Every sample has its own, keyed by its number, so threads cannot matter.

The generator is SplitMix64 (Steele, Lea and Flood, 2014): a counter that steps by `STEP`, passed
through `mix`. Keys that differ by a small multiple of `STEP` give the same stream, shifted. So
every kind of draw is defined here, and none gets its key by adding `STEP` to another's.
"""

from hashlib import blake2b
from typing import Any, TypeAlias

import numpy as np

from mim_neo4j.diffusion.compiling import inlined

Bits: TypeAlias = Any  # a uint64 inside a kernel

STEP = np.uint64(0x9E3779B97F4A7C15)
_USER_STEP = np.uint64(0xD1342543DE82EF95)  # odd, and unrelated to STEP
# Arbitrary constants that set a world's kinds of draws apart: digits of e and of pi.
_THRESHOLDS, _TIES = np.uint64(0xB7E151628AED2A6A), np.uint64(0x243F6A8885A308D3)
_PERIODS = np.uint64(0x13198A2E03707344)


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
    """64 random bits that depend only on `key` and `number`. They can be a key in turn."""
    return mix(np.uint64(key) + np.uint64(number) * STEP)


@inlined
def out_edge_stream(world: Bits, user: Any) -> Bits:
    """The counter for the coins of a user's out-edges. Draw i is `keyed(counter, i)`, from 1."""
    return keyed(world, user)


@inlined
def in_edge_stream(rr_set: Bits, user: Any) -> Bits:
    """The same for a user's in-edges in one RR set. This is the hottest path, so it skips `mix`."""
    return rr_set + np.uint64(user) * _USER_STEP


@inlined
def threshold_stream(world: Bits, layer: Any) -> Bits:
    """The key for the thresholds in one layer. A user's draw is `keyed(key, user)`."""
    return keyed(mix(world ^ _THRESHOLDS), layer)


@inlined
def tie_stream(world: Bits, layer: Any) -> Bits:
    """The key for the lots that settle which layer gets the credit for a user; as above."""
    return keyed(mix(world ^ _TIES), layer)


@inlined
def period_stream(sample: Bits) -> Bits:
    """The key for the infectious periods in a world or an RR set. All layers share it; as above."""
    return mix(sample ^ _PERIODS)


@inlined
def top31(bits: Bits) -> Any:
    """A uniform integer below 2**31, to compare with a probability scaled by `records.CERTAIN`."""
    return np.int64(bits >> np.uint64(33))
