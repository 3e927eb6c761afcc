"""Build a checked `Problem` from a goal and a campaign."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Users, listed_ids, numbers_in, users_in
from mim_neo4j.api.sources import Opened
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.process import Process
from mim_neo4j.errors import MimError, counted, listing
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.settings import VALUE_SCHEMES
from mim_neo4j.results.types import Evaluation
from mim_neo4j.spelling import option


@dataclass(frozen=True)
class Goal:
    """How many seeds, how much to spend, or how far to reach. It is checked before any reading."""

    k: int | None = None
    budget: float | None = None
    reach: float | str | None = None

    @classmethod
    def checked(cls, k: object, budget: object, reach: object) -> "Goal":
        if sum(value is not None for value in (k, budget, reach)) != 1:
            raise MimError(
                f"Give exactly one of {option('k')}, {option('budget')} and {option('reach')}."
            )
        if k is not None:
            return cls(k=checks.whole(option("k"), k, 1))
        if budget is not None:
            return cls(budget=checks.positive(option("budget"), budget))
        number = checks.amount_or_share(option("reach"), reach, 100)
        return cls(reach=reach if isinstance(reach, str) else number)


def checked_hops(max_hops: object) -> int | None:
    return None if max_hops is None else checks.whole(option("max_hops"), max_hops, 0)


def build_objective(found: Opened, campaign: dict[str, Any], max_hops: int | None) -> Problem:
    """A problem with no goal yet: enough to score seeds."""
    size = found.multiplex.size
    values = numbers_in(found, campaign, "values")
    values = None if values is None else np.nan_to_num(values)
    if (audience := users_in(found, campaign, "audience")) is not None:
        counts = np.bincount(audience, minlength=size).astype(float)
        values = counts if values is None else values * counts
    if values is not None and not 0 < values.sum() < np.inf:
        raise MimError(
            f"Nobody counts: {option('audience')} and {option('values')} leave a total value of 0, "
            "or infinity."
        )
    active = users_in(found, campaign, "already_active")
    active = np.empty(0, np.int64) if active is None else active
    process, eligible = Process.of(found.multiplex, max_hops), np.ones(size, bool)
    if (immune := users_in(found, campaign, "immune")) is not None:
        process, eligible[immune] = process.with_immune(immune), False
        refuse_immune(found.multiplex, immune, active, option("already_active"))
    return Problem(process, eligible, active, values=values)


def refuse_immune(multiplex: Multiplex, immune: Ints, users: Ints, role: str) -> None:
    if len(both := np.intersect1d(users, immune)):
        raise MimError(
            f"An immune user never activates, but {option('immune')} and {role} both list "
            f"{listing(multiplex.ids_of(both))}. Take them out of one of the two."
        )


def refuse_costs_with_k(campaign: dict[str, Any], goal: Goal, others: str) -> None:
    if "costs" in campaign and goal.k is not None:
        raise MimError(
            f"{option('costs')} has no effect with {option('k')}. Give {others} instead."
        )


def build_constraints(
    found: Opened, campaign: dict[str, Any], max_hops: int | None, chosen: str = "seeded"
) -> Problem:
    """The objective, with who may be `chosen` and at what cost, but still with no goal."""
    problem = build_objective(found, campaign, max_hops)
    eligible = problem.eligible.copy()
    if (candidates := users_in(found, campaign, "candidates")) is not None:
        eligible[:] = False
        eligible[candidates] = problem.eligible[candidates]
    if (excluded := users_in(found, campaign, "exclude")) is not None:
        eligible[excluded] = False
    eligible[problem.active] = False
    costs = numbers_in(found, campaign, "costs")
    if costs is not None:
        if unpriced := int(np.isnan(costs[eligible]).sum()):
            progress.warn(f"{counted(unpriced, 'user')} without a cost will not be {chosen}.")
        eligible &= ~np.isnan(costs)
    if not eligible.any():
        raise MimError(
            f"Nobody may be {chosen}. Check {option('candidates')}, {option('exclude')}, "
            f"{option('already_active')}, {option('immune')} and {option('costs')}."
        )
    return replace(problem, eligible=eligible, costs=costs)


def build_problem(
    found: Opened, goal: Goal, campaign: dict[str, Any], max_hops: int | None
) -> Problem:
    refuse_costs_with_k(campaign, goal, f"{option('budget')} or {option('reach')}")
    problem, reach = build_constraints(found, campaign, max_hops), None
    if goal.reach is not None:
        reach = checks.amount_or_share(option("reach"), goal.reach, problem.total_value)
        if problem.values is None and reach < 1 and "%" not in str(goal.reach):
            raise MimError(
                f"{option('reach')} {reach:g} is less than one user. For a share, write "
                f"{reach:.0%}."
            )
    return limited(problem, goal) if reach is None else replace(problem, reach=reach)


def limited(problem: Problem, goal: Goal, chosen: str = "seeded") -> Problem:
    """`problem` under the goal's k or budget."""
    problem = replace(problem, k=goal.k, budget=goal.budget, reach=None)
    users = np.flatnonzero(problem.eligible)
    if goal.k is not None and goal.k > len(users):
        whom = "there are" if len(users) == problem.process.size else f"may be {chosen}"
        raise MimError(
            f"k is {goal.k:,}, more than the {counted(len(users), 'user')} that {whom}. "
            f"Choose k from 1 to {len(users):,}."
        )
    costs = problem.cost_of(users)
    if costs.min() > problem.limit:
        raise MimError(
            f"A budget of {goal.budget:g} buys nobody: the cheapest user costs {costs.min():g}. "
            f"Raise {option('budget')}."
        )
    eligible = problem.eligible.copy()
    eligible[users[costs > problem.limit]] = False
    return replace(problem, eligible=eligible)


def seed_ids(seeds: Users | Evaluation) -> list[str]:
    return listed_ids(seeds.seeds if isinstance(seeds, Evaluation) else seeds, "seeds")


def given_seeds(
    multiplex: Multiplex, problem: Problem, ids: list[str], role: str = "seeds"
) -> Ints:
    """The distinct users whom `ids` name, in order."""
    listed = multiplex.find_users(ids, f"the {role}")
    users = listed[np.sort(np.unique(listed, return_index=True)[1])]
    if len(users) < len(listed):
        progress.notice(f"Ignored {counted(len(listed) - len(users), 'repeat')} among the {role}.")
    refuse_immune(multiplex, problem.process.immune, users, f"the {role}")
    return users


def has_changed(multiplex: Multiplex, problem: Problem, fingerprint: str) -> bool:
    """Whether the data is not what a stored run saw."""
    if fingerprint_of(multiplex, problem) == fingerprint:
        return False
    # Some stored fingerprints count rows of value 0, which under these schemes carry nothing.
    zeroed = [layer.settings for layer in multiplex.layers if layer.zeros]
    if not zeroed or any(
        s.weights not in VALUE_SCHEMES or not s.diffusion_model.uses_weights for s in zeroed
    ):
        return True
    with progress.collecting(show=False):
        return (
            fingerprint_of(build_multiplex(multiplex.raw, keep_zeros=True), problem) != fingerprint
        )


def fingerprint_of(multiplex: Multiplex, problem: Problem) -> str:
    """A digest of the network and of the campaign, which node properties may have supplied."""
    digest = sha256(multiplex.fingerprint().encode())
    for array in (problem.eligible, problem.active, problem.values, problem.costs):
        numbers = np.empty(0) if array is None else np.nan_to_num(array.astype(float), nan=-1)
        digest.update(np.append(len(numbers), numbers).astype("<f8").data)
    digest.update(problem.process.immune.astype("<i8").data)
    return digest.hexdigest()[:16]
