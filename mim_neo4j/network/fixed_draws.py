"""Random numbers derived from layer names and ids, so that every load draws the same ones."""

from hashlib import blake2b

import numpy as np

from mim_neo4j.arrays import Floats, Ints, Strings


def account_keys(layer: str, ids: Strings) -> Ints:
    """A uint64 for each id, different in each layer."""
    salt = blake2b(layer.encode(), digest_size=16).digest()
    digests = (blake2b(id_.encode(), digest_size=8, salt=salt).digest() for id_ in ids.to_pylist())
    return np.frombuffer(b"".join(digests), "<u8")


def uniform_of(first: Ints, second: Ints | None = None) -> Floats:
    """A number in (0, 1] for each key, or for each ordered pair of keys."""
    bits = _scramble(first) if second is None else _scramble(_scramble(first) + second)
    return ((bits >> np.uint64(11)) + np.uint64(1)) * 2.0**-53


def _scramble(bits: Ints) -> Ints:
    # The constants are those of SplitMix64's output function (Steele, Lea and Flood, 2014).
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)
