"""Decide whether doubling the pool of RR sets again would still improve the seeds."""

import math
from collections.abc import Callable

import numpy as np

from mim_neo4j.algorithms.cover import Cover
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

# A doubling must improve the gain by this share to earn another. The share grows with the work
# done beyond so many visited users, up to the loosest.
TOLERANCE, _COSTLY_VISITS, _LOOSEST_TOLERANCE = 0.002, 10_000_000, 0.015
_COSTLY_VISITS_WITH_FIXED_SEEDS = 2_500_000  # most of that work goes into hits, and teaches nothing
_LEAST_IMPROVEMENT = 1.0  # sets for each seed that a doubling is taken to win, whatever it showed
_LEAST_COVERED = 2000  # below this, two samples may agree by luck
# While the work is below so many visits, go on until the certificate has little noise in it.
_AMPLY_COVERED, _CHEAP_VISITS = 25_000, 2_000_000

_DOMINANCE = 4  # seeds dominate if each gains this many times what all later ones do together
_PATIENT_VISITS = 100_000_000  # after so many, improvements are measured against the whole spread

# An apparent improvement above this share, and above so many tolerances, may be noise among ties.
_TIE_IMPROVEMENT, _TIE_TOLERANCES = 0.02, 6
_LEAST_SETS_PER_ROOT = 12  # with fewer, a user who is twice as good as the ties could be missed
_FIRST_WORLDS = 64


def least_covered(seeds: int) -> float:
    """How many sets so many seeds must cover before they can count as settled."""
    return max(_LEAST_COVERED, _LEAST_IMPROVEMENT * seeds / TOLERANCE)


class Convergence:
    """Watches the covers of one pool as it doubles.

    An improvement is measured as a share of what is really at stake. That leaves out the spread of
    those who are already active, and of any first seeds who dwarf all the rest.
    """

    def __init__(
        self, simulator: Callable[[], Simulator], key: int, *, fixed: bool, patient: bool
    ) -> None:
        """`fixed` says that the pool's hits are the gain of fixed seeds.

        Unless `patient`, dominant seeds count as being at stake too.
        """
        self._simulator, self._key, self._fixed = simulator, key, fixed
        self._improvements = [1.0]
        self._earlier_seeds: list[Ints] = []
        self.enough_sets: int | None = None  # if less than a doubling is expected to do
        self._patient = patient

    def tolerance_in_sets(self, cover: Cover) -> float:
        return self._tolerance(cover) * self._at_stake(cover)

    def start_over_from(self, cover: Cover) -> None:
        """Note that the seeds have just changed for another reason than a doubling."""
        self._earlier_seeds, self.enough_sets = [cover.seeds], None

    def has_enough_sets(self, cover: Cover) -> bool:
        """Whether the seeds are more than noise, though they may not have settled."""
        return self._at_stake(cover) >= max(_LEAST_COVERED, 50 * len(cover.picks))

    def has_dominant_seeds(self, cover: Cover) -> bool:
        return self._at_stake(cover) < cover.covered

    def settled(self, cover: Cover) -> bool:
        """Whether the seeds have stopped improving. Call it once after each doubling."""
        if self.enough_sets is not None:
            return True
        earlier, at_stake = self._earlier_seeds, self._at_stake(cover)
        gained = _gained(cover, earlier[-1]) if earlier else math.inf
        self._improvements.append(gained / max(1, at_stake))
        self._earlier_seeds = [*earlier[-1:], cover.seeds]
        if at_stake < (_AMPLY_COVERED if cover.pool.visits < _CHEAP_VISITS else _LEAST_COVERED):
            return False
        # Improvements halve with each doubling, so the one before guards against a lucky last one.
        least = _LEAST_IMPROVEMENT * len(cover.seeds) / at_stake
        improvement = max(self._improvements[-1], self._improvements[-2] / 2, least)
        if improvement <= self._tolerance(cover):
            return True
        # An improvement is about as large as all that is still to be won, which falls as 1 / sets.
        if improvement < 2 * TOLERANCE:
            self.enough_sets = math.ceil(cover.drawn * improvement / TOLERANCE)
        may_be_ties = (
            self._improvements[-1] > max(_TIE_IMPROVEMENT, _TIE_TOLERANCES * self._tolerance(cover))
            and len(earlier) > 1
            and cover.problem.reach is None
            and cover.drawn >= _LEAST_SETS_PER_ROOT * cover.pool.sampler.root_count
        )
        return may_be_ties and self._no_better_on_fresh_worlds(cover, earlier[0])

    def _tolerance(self, cover: Cover) -> float:
        costly = _COSTLY_VISITS_WITH_FIXED_SEEDS if self._fixed else _COSTLY_VISITS
        return min(TOLERANCE * max(1, cover.pool.visits / costly), _LOOSEST_TOLERANCE)

    def _at_stake(self, cover: Cover) -> int:
        """The covered sets against which an improvement is measured."""
        pool = cover.pool
        if self._fixed or pool.visits > max(_PATIENT_VISITS, 100 * pool.sampler.users):
            return pool.hits + cover.covered
        later = cover.covered - np.cumsum(cover.gains)
        dominant = np.flatnonzero((later > 0) & (cover.gains >= _DOMINANCE * later))
        # The last few gains of a list can fall off steeply without the first seeds dominating.
        dominant = dominant[2 * dominant < len(later)]
        return int(later[dominant[-1]]) if self._patient and len(dominant) else cover.covered

    def _no_better_on_fresh_worlds(self, cover: Cover, earlier: Ints) -> bool:
        """Whether the last two doublings together improved the seeds by too little to go on.

        Where many users tie, each sample favours its own lucky few, and so the pool always shows
        an improvement. Paired simulation shows the true one. It may cost half of the pool's work.
        """
        simulator, pool = self._simulator(), cover.pool
        allowed = 2 * self.tolerance_in_sets(cover) * cover.problem.total_value / cover.drawn
        shared = np.intersect1d(cover.seeds, earlier)
        new, old = np.setdiff1d(cover.seeds, shared), np.setdiff1d(earlier, shared)
        steps = SeedSteps.of([np.concatenate((pool.seeded, shared)), new, None, old])
        margins, most_visits = np.empty(0), simulator.visits + pool.visits // 2
        while simulator.visits < most_visits:
            key = derive(self._key, "paired", cover.drawn, len(margins))
            answers = simulator.each(steps, key, max(_FIRST_WORLDS, len(margins) // 2))
            margins = np.append(margins, answers[:, 1] - answers[:, 3])
            mean, error = margins.mean(), margins.std() / math.sqrt(len(margins))
            if mean - 2 * error > allowed:
                return False
            if error <= allowed / 2 and mean + error <= allowed:
                return True
        return False


def _gained(cover: Cover, earlier: Ints) -> float:
    """How many more sets the seeds cover than the `earlier` ones, at equal cost.

    Comparing on the same sets cancels nearly all noise. The newer half of those sets is held out
    from the old seeds and none from the new, so if anything this overstates the improvement, and a
    small sample cannot pass for a settled one.
    """
    problem = cover.problem
    gained: float = cover.covered - cover.covered_by(earlier)
    if problem.reach is not None:
        saved = problem.cost_of(earlier).sum() - problem.cost_of(cover.seeds).sum()
        gained += saved * cover.least_rate
    return gained
