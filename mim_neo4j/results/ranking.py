"""What `rank` returns. Field names are the keys of its JSON."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from mim_neo4j.errors import counted
from mim_neo4j.results import notebook, wording

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RankedUser:
    """One user of a `Ranking`.

    Attributes
    ----------
    rank : int
        Their place, from 1.
    user : str
        The user's id.
    display : str or None
        A name to show beside the id, if the source gives one.
    spread, standard_error : float
        How far a message spreads from this user alone, and the sampling error of that figure.
    best_layer : str or None
        The layer in which the user would rank highest if it were the only one. It is None for a
        multiplex of one layer.
    best_layer_rank : int or None
        Their rank there. It comes from a smaller sample, and so is rougher.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> second = mim.rank(mail).users[1]
    >>> second.user, second.spread
    ('dee', 2.0)
    """

    rank: int
    user: str
    display: str | None
    spread: float
    standard_error: float
    best_layer: str | None
    best_layer_rank: int | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Ranking:
    """Users in the order of their own spread. `rank` returns one.

    Attributes
    ----------
    multiplex : str
        The name of the multiplex.
    random_seed, max_hops
        As they were given.
    users : tuple of RankedUser
        All who were ranked, or the first `top`, with the best first.
    risers : tuple of RankedUser
        Leading users who rank at least twice as high on the multiplex as in any one layer. Those
        who rise most come first.
    weights_assumed : bool
        Whether some layer's weights come from a scheme, and were not given or learned.
    samples : int
        How many RR sets, or simulations of the leading users, the spreads come from.
    stopped_by : str or None
        "time-limit", if that cut the sampling short.
    written : str or None
        The node property that holds the spreads in Neo4j, if they were written there.
    notices : tuple of str
        All that was assumed or left out. Warnings among them start with "Warning: ".

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> [one.user for one in mim.rank(mail, top=2).users]
    ['ann', 'dee']
    """

    multiplex: str
    random_seed: int
    max_hops: int | None
    users: tuple[RankedUser, ...]
    risers: tuple[RankedUser, ...]
    weights_assumed: bool
    samples: int
    stopped_by: str | None
    written: str | None
    notices: tuple[str, ...]
    _has_display: bool = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The ranking as plain JSON values.

        Returns
        -------
        dict
            The object that the command line prints as JSON. Users have `display` only if the source
            gives names.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> mim.rank(mail).to_dict()["users"][0]["spread"]
        3.0
        """
        keys = [
            item.name for item in fields(RankedUser) if item.name != "display" or self._has_display
        ]
        plain = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        for name in ("users", "risers"):
            plain[name] = [{key: getattr(one, key) for key in keys} for one in plain[name]]
        return plain | {"notices": list(self.notices)}

    def to_pandas(self) -> "pd.DataFrame":
        """The users as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each user, with the attributes of a `RankedUser`. Columns that would be empty
            are left out.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> mim.rank(mail, top=2).to_pandas()
           rank user  spread  standard_error
        0     1  ann     3.0             0.0
        1     2  dee     2.0             0.0
        """
        import pandas as pd

        table = pd.DataFrame(map(vars, self.users)).astype({"best_layer_rank": "Int64"})
        return table.dropna(axis="columns", how="all")

    def __repr__(self) -> str:
        first = self.users[0]
        return (
            f"<Ranking of {counted(len(self.users), 'user')} on {self.multiplex!r}: {first.user!r} "
            f"leads, with a spread of {wording.amount(first.spread)}.>"
        )

    def _repr_html_(self) -> str:
        sentences = [wording.RANKS_NO_FORECAST] if self.weights_assumed else []
        title = f"Ranking on {self.multiplex}"
        return notebook.as_html(title, sentences, [self.to_pandas()], self.notices)
