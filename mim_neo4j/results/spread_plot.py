"""The plot of predicted against real spread, for the items that `learn` held out."""

from typing import TYPE_CHECKING, NamedTuple

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.errors import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_VECTOR_POINTS = 5000


class ItemSpreads(NamedTuple):
    """A number for each held-out item. Both spreads include the seeds."""

    seeds: Ints
    real: Ints
    predicted: Floats


def spread_figure(name: str, items: ItemSpreads) -> "Figure":
    """Two panels. The second leaves out the seeds, which are given and so flatter the first."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import StrMethodFormatter

    figure = Figure(figsize=(9, 5), layout="constrained")
    panels = {
        "All adopters": 0 * items.seeds,
        "Only those who adopted after a contact": items.seeds,
    }
    for axes, (title, given) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        real, predicted = items.real - given, items.predicted - given
        limits = -0.2, 1.5 * max(real.max(), predicted.max(), 2)
        axes.plot(limits, limits, color="0.4", linewidth=1, label="predicted = real")
        many = len(real) > _MOST_VECTOR_POINTS
        axes.scatter(real, predicted, s=16, alpha=0.45, linewidths=0, rasterized=many)
        axes.set(xscale="symlog", yscale="symlog", xlim=limits, ylim=limits, box_aspect=1)
        axes.set_xlabel(f"real spread ({real.sum():,} in all)")
        axes.set_ylabel(f"predicted spread ({predicted.sum():,.0f} in all)")
        axes.set_title(title, fontsize="medium")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].legend(loc="upper left", frameon=False)
    figure.suptitle(f"{name}: {counted(len(items.real), 'held-out item')}", parse_math=False)
    return figure
