"""How long an exposure takes to act, as one distribution for all edges.

The time since a user's latest exposure is too short an estimate, since an earlier one may have been
the cause. So EM shares each adoption out among its exposures, and fits a histogram to the shares.
"""

from dataclasses import dataclass

import numpy as np

from mim_neo4j.arrays import Floats, Ints

_BINS, _ROUNDS = 24, 20
_LEAST_ADOPTIONS = 1e-6  # in a bin, so that no adoption becomes impossible


@dataclass(frozen=True, eq=False)
class Delays:
    ends: Floats  # of the bins, from 0
    elapsed: Floats  # the share of an exposure's hazard that has acted by each end

    def share_within(self, time: Floats) -> Floats:
        return np.interp(time, self.ends, self.elapsed)


def fit_delays(delay: Floats, adoption: Ints, in_vain: int) -> Delays:
    """Fit the `delay` from each exposure to its `adoption`. `in_vain` counts all others."""
    if not len(delay):
        return Delays(np.zeros(1), np.ones(1))
    ends = np.append(0, np.unique(np.quantile(delay, np.linspace(0, 1, _BINS + 1), method="lower")))
    bin_of, widths = np.searchsorted(ends, delay) - 1, np.diff(ends)
    # An exposure is no longer watched once its user has adopted.
    watched = in_vain + np.cumsum(np.bincount(bin_of)[::-1])[::-1]
    hazard = np.ones(len(widths))
    for _ in range(_ROUNDS):
        density = (hazard / widths)[bin_of]
        credit = density / np.bincount(adoption, density)[adoption]
        hazard = (np.bincount(bin_of, credit) + _LEAST_ADOPTIONS) / watched
    return Delays(ends, np.append(0, np.cumsum(hazard)) / hazard.sum())
