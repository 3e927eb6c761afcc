"""What `block` returns. Field names are the keys of its JSON."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import counted
from mim_neo4j.results import notebook, wording
from mim_neo4j.results.parts import Outcomes, Spread
from mim_neo4j.results.types import Evaluation, context_of, plain_fields

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class BlockingContext:
    """The question and the evaluations behind a `Blocking`, which are not public."""

    problem: Problem  # its active users are the sources
    blocked: Ints
    before: Evaluation
    after: Evaluation


@dataclass(frozen=True, kw_only=True, repr=False)
class Blocking:
    """The users whom `block` would make immune, and what that saves. There is no guarantee.

    Attributes
    ----------
    multiplex : str
        The name of the multiplex.
    random_seed, max_hops
        As they were given.
    sources : tuple of str
        The ids of the users from whom the cascade starts.
    blocked : tuple of str
        The ids of the users to make immune, with the most important first.
    cost : float
        What they cost together. Each costs 1 unless the campaign has costs.
    spread_before, spread : Spread
        The expected number of active users, sources included, without and with the blocking. Both
        come from the same fresh simulations.
    outcomes_before, outcomes : Outcomes
        How much a single cascade may differ from those means.
    weights_assumed : bool
        Whether some layer's weights come from a scheme, and were not given or learned.
    simulations : int
        How many simulations the spreads come from.
    stopped_by : str or None
        "time-limit", if that cut the search short.
    notices : tuple of str
        All that was assumed or left out. Warnings among them start with "Warning: ".

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "cy": ["dee", "eve"]})
    >>> plan = mim.block(mail, ["ann"], k=1)
    >>> plan.blocked, plan.spread_before.mean, plan.spread.mean
    (('cy',), 5.0, 2.0)
    """

    multiplex: str
    random_seed: int
    max_hops: int | None
    sources: tuple[str, ...]
    blocked: tuple[str, ...]
    cost: float
    spread_before: Spread
    spread: Spread
    outcomes_before: Outcomes
    outcomes: Outcomes
    weights_assumed: bool
    simulations: int
    stopped_by: str | None
    notices: tuple[str, ...]
    _context: BlockingContext = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values.

        Returns
        -------
        dict
            The object that the command line prints as JSON.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "cy": ["dee", "eve"]})
        >>> mim.block(mail, ["ann"], k=1).to_dict()["blocked"]
        ['cy']
        """
        return plain_fields(self)

    def to_pandas(self) -> "pd.DataFrame":
        """The blocked users as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each, with `rank`, `user`, `cost`, and their `probability` of being reached if
            nobody is blocked. If the source gives names, a column `display` follows `user`.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "cy": ["dee", "eve"]})
        >>> mim.block(mail, ["ann"], k=1).to_pandas()
           rank user  cost  probability
        0     1   cy   1.0          1.0
        """
        import pandas as pd

        return pd.DataFrame(blocked_columns(self))

    def __repr__(self) -> str:
        return f"<Blocking on {self.multiplex!r}: {' '.join(headline(self))}>"

    def _repr_html_(self) -> str:
        title = f"Blocking on {self.multiplex}"
        return notebook.as_html(title, headline(self), [self.to_pandas()], self.notices)


def blocking_context(result: Blocking) -> BlockingContext:
    return result._context


def blocked_columns(result: Blocking) -> dict[str, list[Any]]:
    context = blocking_context(result)
    users, costs, before = context.blocked, context.problem.costs, context_of(context.before)
    multiplex = before.multiplex
    return {
        "rank": list(range(1, len(users) + 1)),
        "user": list(result.blocked),
        **({"display": multiplex.display_of(users)} if multiplex.has_display else {}),
        "cost": (np.ones(len(users)) if costs is None else costs[users]).tolist(),
        "probability": before.activation[users].tolist(),
    }


def headline(result: Blocking) -> list[str]:
    """The saving first, and then how far to trust it."""
    problem, amount = blocking_context(result).problem, wording.amount
    before, after = result.spread_before, result.spread
    whom = counted(len(result.blocked), "user")
    whom += "" if problem.costs is None else f" at a cost of {result.cost:,.10g}"
    hops = "" if result.max_hops is None else f" within {counted(result.max_hops, 'hop')}"
    sentences = [
        f"Blocking {whom} takes the reach of {counted(len(result.sources), 'source')}{hops} from "
        f"{amount(before.mean)} to {amount(after.mean)} {wording.unit(problem)}, on average.",
        wording.NO_FORECAST if result.weights_assumed else "",
        f"Standard errors {amount(before.standard_error, 2)} and "
        f"{amount(after.standard_error, 2)}, from {counted(result.simulations, 'simulation')}.",
        "Cut short by the time limit." if result.stopped_by else "",
        "No guarantee: what one blocked user saves can grow as others are blocked, so the greedy "
        "bound does not hold.",
    ]
    return list(filter(None, sentences))
