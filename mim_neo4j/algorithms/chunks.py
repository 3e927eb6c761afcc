"""Go through all users a chunk at a time, so that temporary arrays stay small on large graphs."""

from collections.abc import Callable, Iterator

import numpy as np

from mim_neo4j.arrays import Ints, Mask

_CHUNK = 1 << 18


def users_in_chunks(mask: Mask) -> Iterator[Ints]:
    for first in range(0, len(mask), _CHUNK):
        yield first + np.flatnonzero(mask[first : first + _CHUNK])


def those_who(mask: Mask, test: Callable[[Ints], Mask]) -> Mask:
    """The users in `mask` who pass `test`."""
    passed = np.zeros_like(mask)
    for users in users_in_chunks(mask):
        passed[users] = test(users)
    return passed


def best_among(mask: Mask, pick: Callable[[Ints], Ints]) -> Ints:
    """The users in `mask` whom `pick` would take, if it were given them all.

    `pick` returns positions. Whoever it passes over in a chunk, it must also pass over among all.
    """
    users = np.concatenate([users[np.sort(pick(users))] for users in users_in_chunks(mask)])
    return users[pick(users)]
