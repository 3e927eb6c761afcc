"""Join the members of two-mode data, such as actors and films, by the items that they share."""

from collections.abc import Callable

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.errors import MimError, counted
from mim_neo4j.spelling import option

# A join of more pairs than this is refused unless the user has set max_item_size.
MOST_PAIRS = 10_000_000
_BYTES_PER_PAIR = 250  # through cleaning and packing, in both directions
_ROUND_SIZES = (1000, 500, 200, 100, 50, 20, 10, 5, 2)
_LEAST_DOMINANT = 200  # warn if one item with at least this many members gives most pairs


def join_members(
    layer: str,
    members: Ints,
    items: Ints,
    max_item_size: int | None,
    describe_item: Callable[[int], str],
) -> tuple[Ints, Ints, Floats]:
    """Each pair of members who share an item, once, and how many items they share.

    Row i says that `members[i]` belongs to `items[i]`; repeated rows count once. The pairs are
    counted before any is made. Items with more than `max_item_size` members are left out.
    """
    from scipy import sparse

    member_names, member_of = np.unique(members, return_inverse=True)
    item_names, item_of = np.unique(items, return_inverse=True)
    shape = len(item_names), len(member_names)
    table = sparse.csr_array((np.ones(len(items), bool), (item_of, member_of)), shape)
    sizes = np.diff(table.indptr).astype(np.int64)

    def largest(among: Ints) -> str:
        item = among[sizes[among].argmax()]
        return f"{describe_item(int(item_names[item]))} with {counted(int(sizes[item]), 'member')}"

    too_large = sizes > (max_item_size or np.inf)
    if too_large.any():
        progress.notice(
            f"Layer {layer!r} leaves out {counted(int(too_large.sum()), 'item')} of more than "
            f"{max_item_size:,} members. The largest is {largest(np.flatnonzero(too_large))}."
        )
    kept = np.flatnonzero(~too_large)
    pairs = _pairs(sizes[kept])
    from mim_neo4j.memory import free_memory  # psutil would delay the reading of every file

    fitting = free_memory(None) // _BYTES_PER_PAIR
    if pairs > (fitting if max_item_size else min(fitting, MOST_PAIRS)):
        size = fitting_item_size(sizes[kept], min(fitting, MOST_PAIRS))
        raise MimError(
            f"Layer {layer!r} would join up to {pairs:,} pairs, so it was not built. Its largest "
            f"item is {largest(kept)}. Sharing a large item says little about two people: pass "
            f"{option('max_item_size', size)} to leave out the "
            f"{counted(int((sizes > size).sum()), 'item')} with more members than that."
        )
    most = sizes[kept].max(initial=0)
    if max_item_size is None and most >= _LEAST_DOMINANT and most * (most - 1) > pairs:
        progress.warn(
            f"Most edges of layer {layer!r} come from one item, {largest(kept)}. If its members do "
            f"not all influence each other, leave it out with {option('max_item_size')}."
        )
    table = table[kept].astype(np.int32)
    shared = sparse.triu(table.T @ table, k=1, format="coo")
    return member_names[shared.row], member_names[shared.col], shared.data.astype(float)


def fitting_item_size(sizes: Ints, most_pairs: int = MOST_PAIRS) -> int:
    """A round limit on the size of items that keeps their join within `most_pairs`."""
    return next((n for n in _ROUND_SIZES if _pairs(sizes[sizes <= n]) <= most_pairs), 2)


def _pairs(sizes: Ints) -> int:
    return int((sizes * (sizes - 1) // 2).sum())
