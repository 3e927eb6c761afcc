"""What `stress` returns. Field names are the keys of its JSON."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from mim_neo4j.results import notebook, wording
from mim_neo4j.results.parts import Spread

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Scenario:
    """How some seeds fare under one set of assumptions, in a `StressTest`.

    Attributes
    ----------
    name : str
        "stated" for the multiplex as it was given, or else the scenario's name or text.
    settings : str
        How it differs from the stated one, as text that `scenarios` takes.
    spread : Spread
        How far the seeds spread there.
    best_spread : Spread
        How far the best seeds that were found for it spread.
    share : float
        The first of those spreads over the second. It is at most 1.
    best_seeds : list of str
        The ids of those best seeds.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee"], "eve": ["fay"]})
    >>> stated = mim.stress(mail, ["eve"], scenarios=["weights=0.1"]).scenarios[0]
    >>> stated.name, stated.share, stated.best_seeds
    ('stated', 0.5, ['ann'])
    """

    name: str
    settings: str
    spread: Spread
    best_spread: Spread
    share: float
    best_seeds: list[str]


@dataclass(frozen=True)
class StressTest:
    """One set of seeds under several scenarios. `stress` returns one.

    Attributes
    ----------
    multiplex : str
        The name of the multiplex.
    random_seed : int
        As it was given.
    seeds : list of str
        The ids of the seeds that were tested.
    scenarios : list of Scenario
        The stated scenario first, and then the others.
    worst_share : float
        The lowest of their shares.
    always_picked : list of str
        The users who are among the best seeds of every scenario.
    notices : list of str
        All that was assumed or left out. Warnings among them start with "Warning: ".

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee"], "eve": ["fay"]})
    >>> test = mim.stress(mail, ["ann"], scenarios=["weights=0.5"])
    >>> test.worst_share, test.always_picked
    (1.0, ['ann'])
    """

    multiplex: str
    random_seed: int
    seeds: list[str]
    scenarios: list[Scenario]
    worst_share: float
    always_picked: list[str]
    notices: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The test as plain JSON values.

        Returns
        -------
        dict
            The object that the command line prints as JSON.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee"], "eve": ["fay"]})
        >>> mim.stress(mail, ["eve"], scenarios=["weights=1"]).to_dict()["worst_share"]
        0.5
        """
        return asdict(self)

    def to_pandas(self) -> "pd.DataFrame":
        """The scenarios as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each, with `scenario`, `spread`, `standard_error`, `best_spread`, `share` and
            `settings`.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee"], "eve": ["fay"]})
        >>> mim.stress(mail, ["eve"], scenarios=["weights=0"]).to_pandas()[["scenario", "share"]]
            scenario  share
        0     stated    0.5
        1  weights=0    1.0
        """
        import pandas as pd

        return pd.DataFrame(
            {
                "scenario": scenario.name,
                "spread": scenario.spread.mean,
                "standard_error": scenario.spread.standard_error,
                "best_spread": scenario.best_spread.mean,
                "share": scenario.share,
                "settings": scenario.settings,
            }
            for scenario in self.scenarios
        )

    def _repr_html_(self) -> str:
        title, sentences = f"Stress test on {self.multiplex}", wording.stress_sentences(self)
        return notebook.as_html(title, sentences, [self.to_pandas()], self.notices)
