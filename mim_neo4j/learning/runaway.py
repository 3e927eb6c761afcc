"""Whether cascades die out or run away."""

import numpy as np

from mim_neo4j.arrays import Floats
from mim_neo4j.learning.edges import Edges, find_sorted, pair_keys

_SETTLING_HOPS, _MEASURED_HOPS = 16, 24
_NOTHING = 1e-12  # of the previous hop's total, which is what rounding leaves of none


def branching_factor(edges: Edges, probability: Floats) -> float:
    """How many users each active user goes on to activate, once a cascade is under way.

    Cascades die out if it is below 1. It is the leading eigenvalue of the non-backtracking matrix,
    by power iteration. That of the plain adjacency matrix would count influence that returns to the
    user whom it came from.
    """
    keys, merged = np.unique(
        pair_keys(edges.source, edges.target, edges.users), return_inverse=True
    )
    missed = np.ones(len(keys))
    np.multiply.at(missed, merged, 1 - probability * edges.usable)
    source, target = np.divmod(keys, edges.users)
    back = find_sorted(pair_keys(target, source, edges.users), keys)
    mutual = np.flatnonzero(back >= 0)
    back, chance = back[mutual], 1 - missed

    flow, growth = np.full(len(keys), 1 / len(keys)), []
    for _ in range(_SETTLING_HOPS + _MEASURED_HOPS):
        arriving = np.bincount(target, flow, edges.users)[source]
        arriving[mutual] -= flow[back]
        flow = chance * np.maximum(arriving, 0)
        if (total := flow.sum()) < _NOTHING:
            return 0.0
        flow /= total
        growth.append(total)
    return float(np.exp(np.log(growth[_SETTLING_HOPS:]).mean()))
