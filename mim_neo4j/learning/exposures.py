"""Who was exposed to which item, and through which edges.

An exposure is an item and an edge whose source adopted the item while its target had not. A pair
is an item and a user with at least one exposure. An adoption is prompted if it ends a pair, and
otherwise unprompted. A large log has far more exposures than rows, so they come in batches.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Ints, Mask
from mim_neo4j.learning.edges import Edges, find_sorted, pair_keys
from mim_neo4j.learning.log import Log

ROWS_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class Batch:
    """The exposures to some whole items. Steps are those of `log.step`."""

    log: Log  # the rows of these items
    # For each exposure:
    edge: Ints
    pair: Ints
    step: Ints  # when the source adopted
    # For each pair:
    item: Ints  # a position in `log.starts`
    adoption: Ints  # the row of `log` in which the user adopts, or -1
    # For each row of `log`: the first step, not before its own, at which an in-neighbour adopted.
    # If there is none, it is `len(log)`, which is above every step.
    next_step: Ints
    tied: Mask  # whether an in-neighbour adopted at the same time

    @property
    def adopted(self) -> Mask:
        """For each pair, whether the user adopted."""
        return self.adoption >= 0

    @property
    def unprompted(self) -> Mask:
        """For each row of `log`, whether it came without any exposure."""
        unprompted = np.ones(len(self.log), bool)
        unprompted[self.adoption[self.adopted]] = False
        return unprompted


def batches(edges: Edges, log: Log, since: float = 0) -> Iterator[Batch]:
    """The exposures of `log` from the time `since` on, in the order of its items."""
    degrees = edges.process.out_degrees
    first_edges = np.cumsum(degrees) - degrees
    work_before = (np.cumsum(degrees[log.user] + 1) - degrees[log.user] - 1)[log.starts]
    starts = log.starts[np.unique(work_before // ROWS_AT_ONCE, return_index=True)[1]]
    for start, stop in zip(starts, [*starts[1:], len(log)], strict=True):
        yield _batch(edges, log.take(slice(start, stop)), since, first_edges)


def _batch(edges: Edges, log: Log, since: float, first_edges: Ints) -> Batch:
    counts = edges.process.out_degrees[log.user] * (log.time >= since)
    sender = np.repeat(np.arange(len(log)), counts)
    shifts = first_edges[log.user] - (np.cumsum(counts) - counts)
    edge = edges.by_source[np.arange(len(sender)) + shifts[sender]]
    if len(edges.immune):
        sender, edge = sender[edges.usable[edge]], edge[edges.usable[edge]]
    keys, pair = np.unique(
        pair_keys(log.position[sender], edges.target[edge], edges.users), return_inverse=True
    )
    pair_of_row = find_sorted(pair_keys(log.position, log.user, edges.users), keys)
    adoption = np.full(len(keys), -1)
    adoption[pair_of_row[pair_of_row >= 0]] = np.flatnonzero(pair_of_row >= 0)

    step, receiver = log.step[sender], adoption[pair]
    too_late = (receiver >= 0) & (step >= log.step[receiver])
    next_step = np.full(len(log), len(log))
    np.minimum.at(next_step, receiver[too_late], step[too_late])
    tied = np.zeros(len(log), bool)
    tied[receiver[too_late & (step == log.step[receiver])]] = True

    edge, pair, step = edge[~too_late], pair[~too_late], step[~too_late]
    exposed = np.bincount(pair, minlength=len(keys)) > 0
    pair = (np.cumsum(exposed) - 1)[pair]
    item = keys[exposed] // edges.users
    return Batch(log, edge, pair, step, item, adoption[exposed], next_step, tied)
