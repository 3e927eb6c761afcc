"""What `compare` returns, and its plot."""

import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mim_neo4j.errors import counted
from mim_neo4j.files.writing import check_writable, replacing
from mim_neo4j.results import notebook
from mim_neo4j.results.parts import Breakdown, Spread

if TYPE_CHECKING:
    import pandas as pd

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MARKERS = "os^Dv<>PX*h"


@dataclass(frozen=True)
class Trial:
    """One algorithm's result at one budget, in a `Comparison`.

    Attributes
    ----------
    algorithm : str
        The name of the algorithm, or of your own ranking.
    budget : float
        The number of seeds, or the sum to spend if the campaign has costs.
    seeds : list of str
        The seeds' ids, in rank order.
    spread : Spread
        How far they spread.
    seconds : float
        The time that choosing them took.
    breakdown : Breakdown
        The seeds and the spread by layer.
    stopped_by : str or None
        "time-limit" or "max-memory", if that limit cut the run short.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> trial = mim.compare(mail, budgets=[2], algorithms=["degree"]).results[0]
    >>> trial.seeds, trial.spread.mean
    (['ann', 'dee'], 5.0)
    """

    algorithm: str
    budget: float
    seeds: list[str]
    spread: Spread
    seconds: float
    breakdown: Breakdown
    stopped_by: str | None


@dataclass(frozen=True)
class Comparison:
    """Algorithms over a range of budgets, all scored on the same fresh simulations.

    `compare` returns one.

    Attributes
    ----------
    multiplex : str
        The name of the multiplex.
    random_seed : int
        As it was given.
    simulations : int
        How many simulations each spread comes from.
    results : list of Trial
        One for each algorithm and budget.
    notices : list of str
        All that was assumed or left out. Warnings among them start with "Warning: ".

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> comparison = mim.compare(mail, k=2, algorithms=["ris"])
    >>> [(trial.budget, trial.spread.mean) for trial in comparison.results]
    [(1, 3.0), (2, 5.0)]
    """

    multiplex: str
    random_seed: int
    simulations: int
    results: list[Trial]
    notices: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain JSON values.

        Returns
        -------
        dict
            The object that the command line prints as JSON.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> mim.compare(mail, k=1, algorithms=["degree"]).to_dict()["results"][0]["seeds"]
        ['ann']
        """
        return asdict(self)

    def to_pandas(self) -> "pd.DataFrame":
        """The comparison as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each algorithm and budget, with `spread`, `standard_error` and `seconds`.
            Further columns split the seeds and the spread by layer and by overlap.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> mim.compare(mail, k=2, algorithms=["degree"]).to_pandas()[["budget", "spread"]]
           budget  spread
        0       1     3.0
        1       2     5.0
        """
        import pandas as pd

        rows = []
        for trial in self.results:
            row = {
                "algorithm": trial.algorithm,
                "budget": trial.budget,
                "spread": trial.spread.mean,
                "standard_error": trial.spread.standard_error,
                "seconds": trial.seconds,
            }
            groups = {f"only:{name}": group for name, group in trial.breakdown.only_in.items()}
            for name, group in {**groups, "overlapping": trial.breakdown.overlapping}.items():
                row |= {f"seeds:{name}": group.seeds, f"reached:{name}": group.reached}
            rows.append(row)
        return pd.DataFrame(rows)

    def _repr_html_(self) -> str:
        table = self.to_pandas()[["algorithm", "budget", "spread", "standard_error", "seconds"]]
        scored = f"All are scored on the same {counted(self.simulations, 'simulation')}."
        return notebook.as_html(f"Comparison on {self.multiplex}", [scored], [table], self.notices)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw spread and time against budget, and save the picture.

        Parameters
        ----------
        path : str or path
            The file to write. Its ending, .png, .svg or .pdf, sets the format.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> mim.compare(mail, k=2, algorithms=["ris", "degree"]).plot("comparison.png")
        """
        check_writable(Path(path), PLOT_SUFFIXES)
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator

        figure = Figure(figsize=(10, 4.2), layout="constrained")
        spread_axes, time_axes = figure.subplots(1, 2, width_ratios=(3, 2))
        for index, algorithm in enumerate(dict.fromkeys(trial.algorithm for trial in self.results)):
            trials = [trial for trial in self.results if trial.algorithm == algorithm]
            budgets = [trial.budget for trial in trials]
            style: dict[str, Any] = {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}
            spread_axes.errorbar(
                budgets,
                [trial.spread.mean for trial in trials],
                [2 * trial.spread.standard_error for trial in trials],
                label=f" {algorithm}",  # a label that starts with _ would be hidden
                **style,
            )
            time_axes.plot(budgets, [trial.seconds for trial in trials], **style)
        spread_axes.set(
            xlabel="budget", ylabel="spread (bars: two standard errors)", ylim=(0, None)
        )
        time_axes.set(xlabel="budget", ylabel="seconds to choose", yscale="log")
        for axes in (spread_axes, time_axes):
            axes.grid(alpha=0.3)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.spines[["top", "right"]].set_visible(False)
        for text in figure.legend(loc="outside right upper", frameon=False).get_texts():
            text.set_parse_math(False)
        figure.suptitle(self.multiplex, parse_math=False)
        with replacing(Path(path)) as draft:
            figure.savefig(draft, dpi=130)
