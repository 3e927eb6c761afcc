"""Reduce a log to what the likelihood needs: failures by edge, and what may explain each adoption.

A prompted adoption falls in a window, from the user's latest exposure to their next. Each exposure
acts over some time, so part of its hazard is spent before the window, which counts as a failure,
and part falls in the window. If times count hops, only the latest exposures fall in it.

Adoption from outside the network competes with the edges. Its rate is taken from the users who
were not exposed, and its timing from each item's unprompted adoptions. So where everyone who comes
from outside does so at the start, as seeds do, it explains none of the prompted adoptions.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.learning.delays import fit_delays
from mim_neo4j.learning.edges import Edges
from mim_neo4j.learning.exposures import Batch, batches
from mim_neo4j.learning.log import Log

_MOST_BACKGROUND = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class Trials:
    """A log's exposures, as trials of the edges."""

    exposures: Ints  # (edges,)
    failures: Floats  # (edges,) the exposures, or parts of them, that had no effect
    # For each exposure that may have caused a prompted adoption:
    edge: Ints
    adoption: Ints  # a position in `outside`
    share: Floats  # of the edge's hazard, that falls in the adoption's window
    outside: Floats  # for each prompted adoption, the hazard from outside in its window
    background: float  # the probability that a user adopts an item from outside
    pairs: int
    tied: int  # the unprompted adoptions that came at the same time as an in-neighbour's

    @property
    def prompted(self) -> int:
        return len(self.outside)


@dataclass(frozen=True, eq=False)
class _Windows:
    """One batch's prompted adoptions."""

    # For each of their exposures:
    edge: Ints
    adoption: Ints
    opens: Floats  # how long after the exposure the window opens
    closes: Floats
    delay: Floats  # until the adoption
    # For each adoption:
    outside: Floats  # the share of the item's hazard from outside that falls in the window
    # The same share from the first exposure on, summed over all pairs, adopted or not.
    outside_while_exposed: float


def trials_of(edges: Edges, log: Log, since: float = 0) -> Trials:
    """Exposures before the time `since` are left out."""
    exposures, parts = np.zeros(len(edges), np.int64), []
    pairs = tied = prompted = 0
    for batch in batches(edges, log, since):
        np.add.at(exposures, batch.edge, 1)
        parts.append(_windows(batch, edges.susceptible, prompted))
        prompted += int(batch.adopted.sum())
        pairs += len(batch.item)
        tied += int((batch.tied & batch.unprompted).sum())

    def joined(field: str) -> Any:
        return np.concatenate([getattr(part, field) for part in parts])

    exposed = sum(part.outside_while_exposed for part in parts)
    unexposed = len(log.starts) * edges.susceptible - exposed
    background = min((len(log) - prompted) / unexposed, _MOST_BACKGROUND)
    edge, adoption = joined("edge"), joined("adoption")
    delays = fit_delays(joined("delay"), adoption, int(exposures.sum()) - len(edge))
    before, until = delays.share_within(joined("opens")), delays.share_within(joined("closes"))
    in_window = until > before
    return Trials(
        exposures=exposures,
        failures=exposures - np.bincount(edge, 1 - before, len(edges)).astype(float),
        edge=edge[in_window],
        adoption=adoption[in_window],
        share=(until - before)[in_window],
        outside=-math.log1p(-background) * joined("outside"),
        background=background,
        pairs=pairs,
        tied=tied,
    )


def _windows(batch: Batch, users: int, numbered_from: int) -> _Windows:
    log, adopted = batch.log, batch.adopted
    first, latest = np.full(len(adopted), len(log)), np.zeros(len(adopted), np.int64)
    np.minimum.at(first, batch.pair, batch.step)
    np.maximum.at(latest, batch.pair, batch.step)
    following = np.where(adopted, batch.next_step[batch.adoption], len(log))
    time_of = np.full(len(log) + 1, np.inf)
    time_of[log.step] = log.time

    by_step = _outside_hazard(batch, first, users)
    so_far = np.cumsum(by_step)  # only its differences within one item are used
    totals = np.add.reduceat(by_step, log.step[log.starts])[batch.item]
    until = so_far[np.minimum(following, log.step[log.starts + log.sizes - 1][batch.item])]

    kept = adopted[batch.pair]
    pair, sent = batch.pair[kept], time_of[batch.step[kept]]
    return _Windows(
        edge=batch.edge[kept],
        adoption=numbered_from + (np.cumsum(adopted) - 1)[pair],
        opens=time_of[latest[pair]] - sent,
        closes=time_of[following[pair]] - sent,
        delay=log.time[batch.adoption[pair]] - sent,
        outside=((until - so_far[latest]) / totals)[adopted],
        outside_while_exposed=float(((until - so_far[first]) / totals).sum()),
    )


def _outside_hazard(batch: Batch, first_exposed: Ints, users: int) -> Floats:
    """For each step, the share of the users who were still unexposed that adopted unprompted."""
    log = batch.log
    adopting = np.bincount(log.step, batch.unprompted)
    leaving = adopting + np.bincount(first_exposed, minlength=len(adopting))
    left_before, item_starts = np.cumsum(leaving) - leaving, log.step[log.starts]
    left_before -= np.repeat(left_before[item_starts], np.diff(item_starts, append=len(adopting)))
    return adopting / np.maximum(1, users - left_before)
