"""Reduce a log to what the likelihood needs: failures by edge, and what may explain each adoption.

Adoption from outside the network competes with the edges. Its rate is taken from the users who
were not exposed, and its timing from each item's unprompted adoptions. So where everyone who comes
from outside does so at the start, as seeds do, it explains none of the prompted adoptions.
"""

import math
from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.learning.edges import Edges
from mim_neo4j.learning.exposures import Batch, batches
from mim_neo4j.learning.log import Log

# Times count hops if this share of the influence arrives in the very next step.
_SHARE_IN_NEXT_STEP = 0.9
_MOST_BACKGROUND = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class Trials:
    """A log's exposures, as trials of the edges."""

    exposures: Ints  # (edges,)
    failures: Ints  # (edges,) the exposures that are known to have had no effect
    # The other exposures, each of which may have caused a prompted adoption:
    edge: Ints
    adoption: Ints  # a position in `outside`
    outside: Floats  # for each prompted adoption, the hazard from outside that competes with them
    background: float  # the probability that a user adopts an item from outside
    pairs: int
    tied: int  # the unprompted adoptions that came at the same time as an in-neighbour's
    counts_hops: bool

    @property
    def prompted(self) -> int:
        return len(self.outside)


@dataclass(frozen=True, eq=False)
class _Prompted:
    """One batch's prompted adoptions. Shares are of their item's unprompted adoptions."""

    edge: Ints
    adoption: Ints
    is_latest: Ints  # for each exposure, whether none to the same pair came after it
    share_since_first: Floats  # from the first exposure until the next after the adoption
    share_since_latest: Floats
    in_next_step: int  # how many came one step after an exposure
    share_while_exposed: float  # summed over all pairs, adopted or not


def trials_of(edges: Edges, log: Log) -> Trials:
    exposures, parts = np.zeros(len(edges), np.int64), []
    pairs = tied = prompted = 0
    for batch in batches(edges, log):
        np.add.at(exposures, batch.edge, 1)
        parts.append(_prompted(batch, prompted))
        prompted += int(batch.adopted.sum())
        pairs += len(batch.item)
        tied += int((batch.tied & batch.unprompted).sum())

    def joined(field: str) -> Ints:
        return np.concatenate([getattr(part, field) for part in parts])

    while_exposed = sum(part.share_while_exposed for part in parts)
    unexposed = len(log.starts) * edges.users - while_exposed
    background = min((len(log) - prompted) / unexposed, _MOST_BACKGROUND)
    influenced = prompted - background * while_exposed
    in_next_step = sum(part.in_next_step for part in parts)
    counts_hops = in_next_step >= _SHARE_IN_NEXT_STEP * influenced > 0
    # Where influence takes exactly one step, every exposure before the latest is a known failure.
    open_ = joined("is_latest") if counts_hops else slice(None)
    edge, adoption = joined("edge")[open_], joined("adoption")[open_]
    share = joined("share_since_latest" if counts_hops else "share_since_first")
    failures = exposures - np.bincount(edge, minlength=len(edges))
    outside = -math.log1p(-background) * share
    return Trials(
        exposures, failures, edge, adoption, outside, background, pairs, tied, counts_hops
    )


def _prompted(batch: Batch, numbered_from: int) -> _Prompted:
    log, adopted = batch.log, batch.adopted
    first, latest = np.full(len(adopted), len(log)), np.zeros(len(adopted), np.int64)
    np.minimum.at(first, batch.pair, batch.step)
    np.maximum.at(latest, batch.pair, batch.step)

    # Within one item, differences of this are shares of the item's unprompted adoptions.
    unprompted = batch.unprompted
    totals = np.bincount(log.position, unprompted)
    elapsed = np.cumsum(np.bincount(log.step, unprompted))
    rows = batch.adoption[adopted]
    until = log.step[log.starts + log.sizes - 1][batch.item]
    until[adopted] = batch.next_step[rows]
    since_first = (elapsed[until] - elapsed[first]) / totals[batch.item]
    since_latest = (elapsed[until] - elapsed[latest]) / totals[batch.item]

    kept = adopted[batch.pair]
    pair = batch.pair[kept]
    return _Prompted(
        edge=batch.edge[kept],
        adoption=numbered_from + (np.cumsum(adopted) - 1)[pair],
        is_latest=batch.step[kept] == latest[pair],
        share_since_first=since_first[adopted],
        share_since_latest=since_latest[adopted],
        in_next_step=int((log.step[rows] == latest[adopted] + 1).sum()),
        share_while_exposed=float(since_first.sum()),
    )
