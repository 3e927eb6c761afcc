"""Who may be seeded, who counts and what it costs: from files, objects or node properties."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mim_neo4j import progress
from mim_neo4j.api.sources import Opened
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.errors import MimError, unknown
from mim_neo4j.files.tables.ids import id_text
from mim_neo4j.files.tables.table import position_of
from mim_neo4j.files.tables.typed import from_frame
from mim_neo4j.files.user_lists import read_ids, read_user_values, user_ids, user_values
from mim_neo4j.results.parts import Seed
from mim_neo4j.spelling import option

Users: TypeAlias = str | os.PathLike[str] | Iterable[object]
Numbers: TypeAlias = str | os.PathLike[str] | Mapping[Any, float]

PROPERTY = "property:"
_NUMBERS = {"values": "value", "costs": "cost"}


@dataclass(frozen=True, kw_only=True)
class Campaign:
    """Who may be seeded, who counts, and what each user costs.

    Each argument takes a file, Python values, or the text "property:NAME", which reads a node
    property in Neo4j or a column of a table of nodes.

    Parameters
    ----------
    candidates : ids, optional
        Only these users may be seeded.
    exclude : ids, optional
        These users may not be seeded, but still pass influence on.
    already_active : ids, optional
        These users are active from the start, for free, and count in the spread.
    immune : ids, optional
        These users never activate and pass nothing on. All weights stay as they were.
    audience : ids, optional
        Only these users count in the spread.
    values : mapping or Series, optional
        What each user is worth. Users who are left out are worth 0.
    costs : mapping or Series, optional
        What each user costs to seed. Users who are left out cannot be seeded.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> campaign = mim.Campaign(costs={"ann": 10, "dee": 4, "bob": 3})
    >>> [seed.user for seed in mim.select(mail, budget=8, campaign=campaign).seeds]
    ['dee', 'bob']
    """

    candidates: Users | None = None
    exclude: Users | None = None
    already_active: Users | None = None
    audience: Users | None = None
    values: Numbers | None = None
    costs: Numbers | None = None
    immune: Users | None = None

    def __post_init__(self) -> None:
        for name, given in list(vars(self).items()):
            if isinstance(given, Iterator):  # it would be empty the second time
                object.__setattr__(self, name, tuple(given))


def recorded(campaign: Campaign) -> dict[str, Any]:
    """The fields that are set, as JSON values. Files are read, so a repeat does not need them."""
    record: dict[str, Any] = {}
    for field in fields(campaign):
        given = getattr(campaign, field.name)
        if given is None:
            continue
        what = _NUMBERS.get(field.name)
        if isinstance(given, str) and given.startswith(PROPERTY):
            record[field.name] = given
        elif what is None:
            record[field.name] = listed_ids(given, option(field.name))
        elif isinstance(given, str | os.PathLike):
            record[field.name] = read_user_values(Path(given), what)
        else:
            record[field.name] = _numbers(given, field.name, what)
    return record


def listed_ids(given: Users, role: str) -> list[str]:
    """The ids in a file or a collection."""
    if isinstance(given, str | os.PathLike):
        return read_ids(Path(given))
    if hasattr(given, "columns"):
        return user_ids(from_frame(given, f"The DataFrame for {role}"))  # type: ignore[arg-type]
    if hasattr(given, "items") and _says_yes_or_no(given, role):
        given = [user for user, answer in given.items() if answer]
    if not isinstance(given, Iterable):
        raise MimError(f"{role} must be a file or a collection of ids, not {given!r}.")
    return [item.user if isinstance(item, Seed) else id_text(item) for item in given]


def _says_yes_or_no(given: Any, role: str) -> bool:
    """Whether a mapping or a Series gives each user an answer, and so is more than a list."""
    answers = [answer for _, answer in given.items()]
    if all(isinstance(answer, bool | np.bool_) for answer in answers):
        return True
    if not all(isinstance(answer, Real | np.bool_) and answer in (0, 1) for answer in answers):
        return False
    if isinstance(given, Mapping):
        return True
    unclear = f"The Series for {role} holds only 0 and 1, which could be ids, or no and yes."
    fix = "Pass series.tolist() for ids, or series.astype(bool) for answers."
    if len(set(answers)) < len(answers):
        raise MimError(f"{unclear} {fix}")
    progress.warn(f"{unclear} They were read as ids. {fix}")
    return False


def users_in(found: Opened, record: dict[str, Any], field: str) -> Ints | None:
    """The sorted users whom a field lists. A property lists those for whom it is true or not 0."""
    given = record.get(field)
    if given is None:
        return None
    if isinstance(given, str):
        return np.flatnonzero(np.nan_to_num(property_numbers(found, given, field)))
    return np.unique(found.multiplex.find_users(given, option(field)))


def numbers_in(found: Opened, record: dict[str, Any], field: str) -> Floats | None:
    """A field's number for each user; NaN for those who have none."""
    given, multiplex = record.get(field), found.multiplex
    if given is None:
        return None
    if isinstance(given, str):
        numbers = property_numbers(found, given, field)
    else:
        users = multiplex.find_users(list(given), option(field))
        listed = np.array(list(given.values()), float)
        numbers = np.full(multiplex.size, np.nan)
        numbers[users] = listed
        clashes = np.flatnonzero((numbers[users] != listed) & ~np.isnan(listed))
        if len(clashes):
            raise MimError(
                f"{option(field)} gives {multiplex.ids_of(users[clashes[:1]])[0]!r} two different "
                "numbers, under two of their accounts. Keep one."
            )
    bad = np.flatnonzero((numbers < 0) | np.isinf(numbers))
    if len(bad):
        raise MimError(
            f"{option(field)} gives {multiplex.ids_of(bad[:1])[0]!r} the {_NUMBERS[field]} "
            f"{numbers[bad[0]]:g}. Each must be a finite number, 0 or more."
        )
    return numbers


def property_numbers(found: Opened, given: str, field: str) -> Floats:
    """Per user: the largest value on any of their nodes."""
    name, layers = given.removeprefix(PROPERTY), found.multiplex.raw.layers
    if found.db is not None and found.graph is not None:
        from mim_neo4j.store.reading import read_account_values

        by_account = read_account_values(found.db, found.graph, name)
    elif known := list(dict.fromkeys(key for layer in layers for key in layer.properties)):
        if (position := position_of(name, known)) is None:
            raise unknown("node column", name, known)
        sizes = [len(layer.user_of) for layer in found.multiplex.all_layers]
        columns = zip(
            (layer.properties.get(known[position]) for layer in layers), sizes, strict=True
        )
        by_account = np.concatenate(
            [read() if read else np.full(size, np.nan) for read, size in columns]
        )
    else:
        raise MimError(
            f"{option(field)} {given} reads a node property, but this source is not in Neo4j and "
            f"has no table of nodes. Add one with {option('nodes')}, or give a file instead."
        )
    numbers = np.full(found.multiplex.size, np.nan)
    np.fmax.at(numbers, found.multiplex.user_of_account, by_account)
    return numbers


def _numbers(given: Any, field: str, what: str) -> dict[str, float]:
    if hasattr(given, "columns"):
        return user_values(from_frame(given, f"The DataFrame of {field}"), what)
    if not hasattr(given, "items"):
        raise MimError(f"{field} must be a file, or map each user to a {what}.")
    numbers: dict[str, float] = {}
    for user, number in given.items():
        if not isinstance(number, Real) or math.isnan(number):
            raise MimError(f"{field} gives {user!r} the {what} {number!r}, which is not a number.")
        if numbers.setdefault(id_text(user), float(number)) != number:
            raise MimError(f"{field} gives {user!r} two different numbers. Keep one.")
    return numbers
