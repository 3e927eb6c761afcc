"""What `select` and `evaluate` return. Field names are the keys of their JSON."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from mim_neo4j.algorithms.problem import Guarantee, Problem
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.results import notebook, wording
from mim_neo4j.results.parts import Breakdown, Explanation, Outcomes, Seed, Spread, Timings
from mim_neo4j.results.stress import StressTest

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class ResultContext:
    """The question and the arrays behind a result, which are not public.

    Code that needs them takes this as an argument. Where a caller hands a result back to us,
    `context_of` gets it.
    """

    multiplex: Multiplex
    problem: Problem
    seeds: Ints  # user numbers, in rank order
    activation: Floats  # each user's probability of ending up active
    cascades: Floats  # the size of each simulated cascade


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation:
    """How far some seeds spread, from simulations that had no part in choosing them.

    `evaluate` returns one.

    Attributes
    ----------
    multiplex : str
        The name of the multiplex.
    random_seed, max_hops
        As they were given.
    seeds : tuple of Seed
        The seeds in rank order, each with its gain.
    spread : Spread
        The expected number of active users, with its standard error.
    outcomes : Outcomes
        How much a single cascade may differ from that mean.
    weights_assumed : bool
        Whether some layer's weights come from a scheme, and were not given or learned. The spread
        then compares plans, and is no forecast.
    simulations : int
        How many simulations the spread comes from.
    breakdown : Breakdown
        The seeds and the spread by layer.
    explanation : Explanation or None
        The spread by hop, layer and seed, if `explain` was true.
    notices : tuple of str
        All that was assumed or left out. Warnings among them start with "Warning: ".

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> result = mim.evaluate(mail, ["ann", "dee"])
    >>> result.spread.mean, [seed.gain for seed in result.seeds]
    (5.0, [3.0, 2.0])
    """

    multiplex: str
    random_seed: int
    max_hops: int | None
    seeds: tuple[Seed, ...]
    spread: Spread
    outcomes: Outcomes
    weights_assumed: bool
    simulations: int
    breakdown: Breakdown
    explanation: Explanation | None
    notices: tuple[str, ...] = ()
    _context: ResultContext = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values.

        Returns
        -------
        dict
            The object that the command line prints as JSON. Seeds have `display` only if the source
            gives names.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> mim.evaluate(mail, ["ann"]).to_dict()["spread"]
        {'mean': 3.0, 'standard_error': 0.0}
        """
        plain = plain_fields(self)
        for seed in () if self._context.multiplex.has_display else plain["seeds"]:
            del seed["display"]
        return plain

    def to_pandas(self) -> "pd.DataFrame":
        """The seeds as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each seed, with `rank`, `user`, `gain`, `cost`, and `account:LAYER` for each
            layer. If the source gives names, a column `display` follows `user`.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> mim.select({"mail": mail}, k=2).to_pandas()
           rank user  gain  cost account:mail
        0     1  ann   3.0   1.0          ann
        1     2  dee   2.0   1.0          dee
        """

        import pandas as pd

        columns: dict[str, list[Any]] = {
            name: [getattr(seed, name) for seed in self.seeds]
            for name in ("rank", "user", "display", "gain", "cost")
            if name != "display" or self._context.multiplex.has_display
        }
        for layer in self.breakdown.layers:
            columns[f"account:{layer}"] = [seed.accounts.get(layer) for seed in self.seeds]
        return pd.DataFrame(columns)

    def probabilities(self) -> "pd.DataFrame":
        """Each user's probability of being reached.

        Returns
        -------
        pandas.DataFrame
            A row for each user who was reached in any simulation, likeliest first, with `user` and
            `probability`. If the source gives names, a column `display` follows `user`.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> mim.evaluate(mail, ["dee"]).probabilities()
          user  probability
        0  dee          1.0
        1  eve          1.0
        """

        import pandas as pd

        activation, multiplex = self._context.activation, self._context.multiplex
        users = np.flatnonzero(activation)
        users = users[np.argsort(-activation[users], kind="stable")]
        names = {"display": multiplex.display_of(users)} if multiplex.has_display else {}
        return pd.DataFrame(
            {"user": multiplex.ids_of(users), **names, "probability": activation[users]}
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on {self.multiplex!r}: {' '.join(self._summary())}>"

    def _repr_html_(self) -> str:
        title = f"{type(self).__name__} on {self.multiplex}"
        return notebook.as_html(title, self._summary(), [self.to_pandas()], self.notices)

    def _summary(self) -> list[str]:
        return wording.headline(self, self._context.problem)


@dataclass(frozen=True, kw_only=True, repr=False)
class Selection(Evaluation):
    """The seeds that `select` chose, how far they spread, and how good they are known to be.

    It has the attributes and methods of an `Evaluation`, and these besides.

    Attributes
    ----------
    algorithm : str
        The algorithm that ran, which is never "auto".
    guarantee : Guarantee or None
        How close to the best possible seeds these are proven to be, if anything is proven.
    stopped_by : str or None
        "time-limit" or "max-memory", if that limit cut the run short.
    details : dict
        Figures that are particular to the algorithm, such as its number of `samples`.
    command : str or None
        A shell command that repeats the run, or None if the run was given Python objects.
    timings : Timings
        The seconds that each step took.
    run : str or None
        The run's id in Neo4j, if it was written there.
    stress : StressTest or None
        How the seeds fare in each scenario, if `scenarios` or `robust` was given.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> result = mim.select(mail, k=1)
    >>> result.seeds[0].user, result.spread.mean, result.algorithm
    ('ann', 3.0, 'ris')
    """

    algorithm: str
    guarantee: Guarantee | None
    stopped_by: str | None
    details: dict[str, Any]
    command: str | None
    timings: Timings
    run: str | None
    stress: StressTest | None = None

    def _summary(self) -> list[str]:
        guarantee = wording.guarantee_sentence(self, self._context.problem)
        stress = wording.stress_sentences(self.stress) if self.stress else []
        return [*super()._summary(), guarantee, *stress]


def context_of(result: Evaluation) -> ResultContext:
    return result._context


def all_notices(*parts: Iterable[str]) -> tuple[str, ...]:
    """Each notice once, in the order in which they were first given."""
    return tuple(dict.fromkeys(chain(*parts)))


def plain_fields(result: Any) -> dict[str, Any]:
    """The public fields of a result, as JSON values."""
    names = [item.name for item in fields(result) if not item.name.startswith("_")]
    return {name: _plain(getattr(result, name)) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
