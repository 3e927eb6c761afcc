"""What `select` and `evaluate` return. Field names are the keys of their JSON."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from mim_neo4j.algorithms.problem import Guarantee, Problem
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.network.multiplex import Multiplex

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Spread:
    """The expected number, or value, of active users, seeds included."""

    mean: float
    standard_error: float


@dataclass(frozen=True)
class Seed:
    rank: int
    user: str
    accounts: dict[str, str]  # id by layer
    gain: float  # what this seed adds to those ranked before it
    cost: float
    display: str | None = None  # a name to show beside the id, if the source gives one


@dataclass(frozen=True)
class Group:
    """Some users, how many of them are seeds, and the part of the spread that is theirs."""

    users: int
    seeds: int
    reached: float


@dataclass(frozen=True)
class Breakdown:
    """`only_in` and `overlapping` together hold every user once."""

    layers: dict[str, Group]  # everyone with an account in the layer
    only_in: dict[str, Group]  # those with no account in any other; also "(no layer)", if any
    overlapping: Group


@dataclass(frozen=True)
class Explanation:
    by_hop: list[float]  # spread gained on each hop; hop 0 is the seeds and those already active
    by_layer: dict[str, list[float]]  # the part of each hop that a layer's edges carried
    loss_if_dropped: list[float]  # per seed: what the spread would lose without that seed alone
    without_crossing: float  # the spread if nobody carried the message into another layer
    owed_to_crossing: float


@dataclass(frozen=True, eq=False)
class Scene:
    """The arrays behind a result. Private."""

    multiplex: Multiplex
    problem: Problem
    seeds: Ints
    activation: Floats


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """How far some seeds spread, from simulations that had no part in choosing them."""

    multiplex: str
    random_seed: int
    max_hops: int | None
    seeds: tuple[Seed, ...]
    spread: Spread
    simulations: int
    breakdown: Breakdown
    explanation: Explanation | None
    notices: tuple[str, ...] = ()  # all that was assumed, left out or warned of on the way
    _scene: Scene = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. Seeds have `display` only if the source gives names."""
        plain = {
            item.name: _plain(getattr(self, item.name))
            for item in fields(self)
            if not item.name.startswith("_")
        }
        for seed in () if self._scene.multiplex.has_display else plain["seeds"]:
            del seed["display"]
        return plain

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each seed: rank, user, gain, cost, and `account:LAYER` for each layer.

        Where the source gives names for display, a column `display` follows `user`.
        """
        import pandas as pd

        columns: dict[str, list[Any]] = {
            name: [getattr(seed, name) for seed in self.seeds]
            for name in ("rank", "user", "display", "gain", "cost")
            if name != "display" or self._scene.multiplex.has_display
        }
        for layer in self.breakdown.layers:
            columns[f"account:{layer}"] = [seed.accounts.get(layer) for seed in self.seeds]
        return pd.DataFrame(columns)

    def probabilities(self) -> "pd.DataFrame":
        """A row for each user who was ever reached, likeliest first: user, probability.

        Where the source gives names for display, a column `display` follows `user`.
        """
        import pandas as pd

        activation = self._scene.activation
        users = np.flatnonzero(activation)
        users = users[np.argsort(-activation[users], kind="stable")]
        multiplex = self._scene.multiplex
        names = {"display": multiplex.display_of(users)} if multiplex.has_display else {}
        return pd.DataFrame(
            {"user": multiplex.ids_of(users), **names, "probability": activation[users]}
        )


@dataclass(frozen=True)
class Timings:
    """Seconds."""

    load: float
    select: float
    evaluate: float
    write: float


@dataclass(frozen=True, kw_only=True)
class Selection(Evaluation):
    """Chosen seeds, and their evaluation."""

    algorithm: str
    guarantee: Guarantee | None
    stopped_by: str | None  # "time-limit" or "max-memory", if one cut the run short
    details: dict[str, Any]  # particular to the algorithm
    command: str | None  # repeats the run; None if it was given Python objects
    timings: Timings
    run: str | None  # its id in Neo4j, if it was written


def all_notices(*parts: Iterable[str]) -> tuple[str, ...]:
    """Each notice once, in the order in which they were first given."""
    return tuple(dict.fromkeys(chain(*parts)))


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
