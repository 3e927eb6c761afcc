"""A caller's own seed lists and rankings, for `compare`."""

import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.api.campaign import PROPERTY, Numbers, Users, listed_ids, property_numbers
from mim_neo4j.api.sources import Opened
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files.tables.typed import from_frame
from mim_neo4j.files.user_lists import ranking_in, read_ranking
from mim_neo4j.results.types import Evaluation
from mim_neo4j.spelling import option

Rankings: TypeAlias = Mapping[str, Users | Numbers | Evaluation] | None


def checked_rankings(given: Rankings, taken: tuple[str, ...]) -> dict[str, list[str] | str]:
    """Each ranking as its ids, best first, or as "property:NAME". No name may be `taken`."""
    if not isinstance(given, Mapping | None):
        raise MimError("rankings must map names to lists, such as {'ours': ['ann', 'bob']}.")
    for name in given or ():
        if name in taken:
            raise MimError(
                f"The ranking {name!r} has the name of an algorithm. Give it another in "
                f"{option('rankings')}, such as my-{name}."
            )
    return {str(name): _listed(one, f"the ranking {name!r}") for name, one in (given or {}).items()}


def _listed(given: Any, role: str) -> list[str] | str:
    if isinstance(given, str) and given.startswith(PROPERTY):
        return given
    if isinstance(given, str | os.PathLike):
        return read_ranking(Path(given))
    if hasattr(given, "to_pandas"):
        if "user" not in (table := given.to_pandas()):
            raise MimError(
                f"A {type(given).__name__} cannot be {role}. Give a list of ids, or the result of "
                "select, rank or block."
            )
        return table["user"].tolist()
    if hasattr(given, "columns"):
        return ranking_in(from_frame(given, f"The DataFrame for {role}"))
    if hasattr(given, "items") and _holds_scores(given, role):
        given = [user for user, _ in sorted(given.items(), key=lambda item: -item[1])]
    return listed_ids(given, role)


def _holds_scores(given: Any, role: str) -> bool:
    """Whether a mapping or a Series gives each user a score. A Series may also list ids."""
    numeric = all(isinstance(value, Real) and value == value for _, value in given.items())
    if isinstance(given, Mapping) and not numeric:
        raise MimError(f"Each user in {role} needs a number as their score.")
    if (
        numeric
        and not isinstance(given, Mapping)
        and given.dtype.kind == given.index.dtype.kind == "i"
    ):
        raise MimError(
            f"The Series for {role} holds whole numbers, which could be ids or scores. Pass "
            "series.tolist() for ids, or series.to_dict() for scores."
        )
    return numeric


def ranked_users(found: Opened, problem: Problem, name: str, listed: list[str] | str) -> Ints:
    """The distinct users of a ranking who may be seeded, best first."""
    users: Ints
    if isinstance(listed, str):
        scores = property_numbers(found, listed, "rankings")
        users = np.argsort(-scores, kind="stable")[: np.count_nonzero(~np.isnan(scores))]
    else:
        users = found.multiplex.find_users(listed, f"the ranking {name!r}")
        users = users[np.sort(np.unique(users, return_index=True)[1])]
    allowed = users[problem.eligible[users]]
    if not len(allowed):
        raise MimError(f"The ranking {name!r} has nobody who may be seeded. Check it.")
    if len(allowed) < len(users):
        skipped = counted(len(users) - len(allowed), "user")
        progress.notice(f"The ranking {name!r} has {skipped} who may not be seeded.")
    if problem.k is not None and len(allowed) < problem.k:
        progress.warn(
            f"The ranking {name!r} has only {counted(len(allowed), 'user')}, so at larger budgets "
            "it has fewer seeds than the others."
        )
    return allowed
