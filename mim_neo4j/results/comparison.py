"""What `compare` returns, and its plot."""

import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mim_neo4j.files.writing import check_writable, replacing
from mim_neo4j.results.types import Breakdown, Spread

if TYPE_CHECKING:
    import pandas as pd

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MARKERS = "os^Dv<>P"


@dataclass(frozen=True)
class Trial:
    """One algorithm at one budget."""

    algorithm: str
    budget: float
    seeds: list[str]
    spread: Spread
    seconds: float  # to choose the seeds
    breakdown: Breakdown
    stopped_by: str | None


@dataclass(frozen=True)
class Comparison:
    """Algorithms over a range of budgets, all scored on the same fresh simulations."""

    multiplex: str
    random_seed: int
    simulations: int
    results: list[Trial]
    notices: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return asdict(self)

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each algorithm and budget, with seeds and reach split by layer and overlap."""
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

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw spread and time against budget, as PNG, SVG or PDF."""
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
                label=algorithm,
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
        figure.legend(loc="outside right upper", frameon=False)
        figure.suptitle(self.multiplex, parse_math=False)
        with replacing(Path(path)) as draft:
            figure.savefig(draft, dpi=130)
