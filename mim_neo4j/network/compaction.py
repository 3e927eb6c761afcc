"""Keep a layer's raw rows in about three bytes each, by rebuilding them from its cleaned edges.

Most rows become one edge each, often with the row's value as its weight. For those it is enough to
know which row each edge came from. The other rows, such as loops and repeats, are kept whole.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.network.multiplex import Layer
from mim_neo4j.network.raw import RawLayer

# A row that is kept whole also needs its number, so with more of them little would be saved.
_MOST_KEPT_WHOLE = 0.25


@dataclass(frozen=True, eq=False)
class _RowOrder:
    """The row that each edge came from, and the rows that the edges do not give back."""

    size: int
    low: Ints  # for each edge, the lowest 16 bits of its row
    high: Ints  # and the other bits, in the smallest type that holds them
    others: Ints

    def column(self, of_edges: np.ndarray, of_others: np.ndarray) -> np.ndarray:
        """An array with an entry for each row."""
        column = np.empty(self.size, of_others.dtype)
        column[self.high.astype(np.intp) << 16 | self.low] = of_edges
        column[self.others] = of_others
        return column

    def accounts(self, layer: Layer, users: Ints, of_others: Ints) -> Ints:
        """One end of each row, given the user at that end of each edge."""
        account_of = np.empty(len(layer.user_ids), np.int32)
        account_of[layer.user_of] = np.arange(len(layer.user_of), dtype=np.int32)
        return self.column(account_of.take(users), of_others)


def compacted(raw: RawLayer, layer: Layer, rows: Ints | None) -> RawLayer:
    """A layer equal to `raw`, without the arrays that can be rebuilt from the cleaned `layer`.

    Edge i came from row `rows[i]`. `rows` is None if the edges do not each have their own row.
    """
    ids = partial(layer.user_ids.take, layer.user_of) if layer.account_ids is None else raw.ids
    size, one_account_each = len(raw.source), len(layer.members) == len(layer.user_of)
    if rows is None or not one_account_each or size - len(rows) >= _MOST_KEPT_WHOLE * size:
        return replace(raw, ids=ids)
    changed = None if raw.values is None else _changed_rows(raw.values, layer.weight, rows)
    order = _row_order(size, rows, changed)
    source, target = layer.source, layer.target
    if layer.settings.direction == "reverse":
        source, target = target, source
    return replace(
        raw,
        ids=ids,
        source=partial(order.accounts, layer, source, raw.source[order.others]),
        target=partial(order.accounts, layer, target, raw.target[order.others]),
        values=raw.values
        if raw.values is None or changed is None
        else partial(order.column, layer.weight, raw.values[order.others]),
    )


def _changed_rows(values: Floats, weight: Floats, rows: Ints) -> Ints | None:
    """Those of `rows` whose value is not their edge's weight. None if too many are not."""
    own = values.take(rows)
    changed = (own != weight) | (np.signbit(own) != np.signbit(weight))
    return rows[changed] if np.count_nonzero(changed) < _MOST_KEPT_WHOLE * len(rows) else None


def _row_order(size: int, rows: Ints, changed: Ints | None) -> _RowOrder:
    is_other = np.ones(size, bool)
    is_other[rows] = False
    if changed is not None:
        is_other[changed] = True
    high = (rows >> 16).astype(np.min_scalar_type((size - 1) >> 16))
    return _RowOrder(size, rows.astype(np.uint16), high, np.flatnonzero(is_other).astype(np.int32))
