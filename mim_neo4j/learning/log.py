"""A log of who adopted which item when, and the logs that are made from it to check a fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.network.edges import run_starts

# The items ran side by side if the earlier ones' rows from before the later ones began are both a
# small share and few for each item. Items that all start at once leave about two by chance.
_LEAST_SHARE_BEFORE, _LEAST_ROWS_BEFORE = 0.2, 3


@dataclass(frozen=True, eq=False)
class Log:
    """Each user's first adoption of each item, sorted by item, time and user."""

    item: Ints
    user: Ints
    time: Floats  # since the log's first row, in any unit

    @classmethod
    def of(cls, item: Ints, user: Ints, time: Ints | Floats) -> "Log":
        """The log with these rows, which may repeat and may come in any order."""
        elapsed = time.astype(np.result_type(time, np.int64))
        elapsed = (elapsed - elapsed.min()).astype(float)
        order = np.lexsort((elapsed, user, item))
        first = np.ones(len(order), bool)
        first[1:] = (np.diff(item[order]) != 0) | (np.diff(user[order]) != 0)
        rows = order[first]
        rows = rows[np.lexsort((elapsed[rows], item[rows]))]
        return cls(item[rows].astype(np.int32), user[rows].astype(np.int32), elapsed[rows])

    def __len__(self) -> int:
        return len(self.item)

    def take(self, rows: Mask | slice) -> "Log":
        return Log(self.item[rows], self.user[rows], self.time[rows])

    @cached_property
    def starts(self) -> Ints:
        """Each item's first row."""
        return run_starts(self.item)

    @cached_property
    def sizes(self) -> Ints:
        """Each item's number of adopters."""
        return np.diff(self.starts, append=len(self))

    @cached_property
    def position(self) -> Ints:
        """For each row, the position of its item in `starts`."""
        return np.repeat(np.arange(len(self.starts)), self.sizes)

    @cached_property
    def step(self) -> Ints:
        """For each row, a number that grows by 1 with each new time or item."""
        changes = (np.diff(self.item, prepend=-1) != 0) | (np.diff(self.time, prepend=-1) != 0)
        return np.cumsum(changes) - 1


@dataclass(frozen=True, eq=False)
class Split:
    """Two logs that have no item in common."""

    earlier: Log
    later: Log
    by_time: bool  # whether all of `earlier` happened before all of `later`


def split(log: Log, share: float) -> Split | None:
    """Set apart this share of the items, those that began last. None if there is only one item.

    The earlier items go on spreading, which would show who is active in the later period. So their
    rows from that period are dropped, unless too few would remain, as when every item starts at 0.
    """
    order = np.argsort(log.time[log.starts], kind="stable")
    if len(order) < 2:
        return None
    is_later = np.zeros(len(order), bool)
    is_later[order[-max(1, round(share * len(order))) :]] = True
    earlier, later = log.take(~is_later[log.position]), log.take(is_later[log.position])
    before = earlier.time < later.time.min()
    enough = min(_LEAST_SHARE_BEFORE * len(earlier), _LEAST_ROWS_BEFORE * len(earlier.starts))
    by_time = bool(before.sum() >= enough)
    return Split(earlier.take(before) if by_time else earlier, later, by_time)


def placebo(log: Log, key: int) -> Log:
    """`log` with its users dealt out to the rows at random.

    Users stay as active and items as popular as they were, but nobody influences anybody.
    """
    return Log.of(log.item, np.random.default_rng(key).permutation(log.user), log.time)
