"""Rerun the paper's experiments. Prints their figures, and draws the plots of docs/paper.md."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import mim_neo4j as mim
from benchmarks.harness import fresh, print_table, run_parts

_PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
_HOPS = 4
_BUDGETS = (5, 20, 35, 50)
_ALGORITHMS = ("isf", "ksn", "even-seed", "best-single", "auto")
# Cascades on the synthetic multiplexes hold most users and vary little, so few worlds are enough.
_FEW_WORLDS = mim.Tuning(samples=32, simulations=1000)
_KSN_AS_PUBLISHED: dict[str, Any] = {"layer_algorithm": "celf++", "profit": "multiplex"}


def _compare(graph: mim.Multiplex, algorithms: Sequence[str], tuning: mim.Tuning) -> pd.DataFrame:
    options = _KSN_AS_PUBLISHED if "ksn" in algorithms else {}
    return mim.compare(
        graph, budgets=_BUDGETS, algorithms=algorithms, max_hops=_HOPS, tuning=tuning, **options
    ).to_pandas()


def _lines(
    axes: Any, table: pd.DataFrame, x: str, y: str, by: str, title: str, **style: Any
) -> None:
    for (name, rows), marker in zip(table.groupby(by, sort=False), "os^Dv", strict=False):
        axes.plot(rows[x], rows[y], marker=marker, markersize=4, label=str(name))
    if style.get("ylim") == (0, None):
        style["ylim"] = (0, 1.08 * table[y].max())
    axes.set(title=title, xlabel="seeds" if x == "budget" else x, ylabel=y, **style)
    axes.grid(alpha=0.3)
    _legend_beside(axes, by)


def _legend_beside(axes: Any, title: str) -> None:
    axes.legend(title=title, fontsize=8, title_fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def _figure(rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(5.6 * columns, 3.5 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def _save(figure: Figure, number: int) -> None:
    _PICTURES.mkdir(exist_ok=True)
    figure.savefig(_PICTURES / f"figure-{number}.png", dpi=90)


def _print(title: str, table: pd.DataFrame, by: str, values: str) -> None:
    wide = table.pivot_table(values, by, "budget", sort=False).reset_index()
    print_table(
        f"{title}: {values}", list(map(str, wide.columns)), wide.astype(object).values.tolist()
    )


def figure_6(data: Path) -> None:
    figure, axes = _figure(2, 2)
    for column, overlap in enumerate((0, 500)):
        graph, title = mim.generate("scale-free", overlap=overlap), f"Scale-free, overlap {overlap}"
        table = _compare(graph, _ALGORITHMS, _FEW_WORLDS)
        _lines(axes[0, column], table, "budget", "spread", "algorithm", title, ylim=(0, None))
        _lines(axes[1, column], table, "budget", "seconds", "algorithm", title, yscale="log")
        for values in ("spread", "seconds"):
            _print(title, table, "algorithm", values)
    _save(figure, 6)


def figure_7(data: Path) -> None:
    def sweep(algorithm: str, graphs: dict[int, mim.Multiplex]) -> pd.DataFrame:
        return pd.concat(
            _compare(graph, [algorithm], _FEW_WORLDS).assign(
                overlap=overlap,
                **{"% of users": lambda table, graph=graph: 100 * table.spread / graph.size},
            )
            for overlap, graph in graphs.items()
        )

    figure, axes = _figure(1, 2)
    uniform = {"*": {"weights": "uniform", "overweight": "saturate"}}
    random = {
        o: mim.load(mim.generate("erdos-renyi", layers=2, overlap=o), layers=uniform)
        for o in (50, 200, 400)
    }
    table = sweep("isf", random)
    _lines(
        axes[0], table, "budget", "spread", "overlap", "ISF, two Erdos-Renyi layers", ylim=(0, None)
    )
    _print("ISF on Erdos-Renyi", table, "overlap", "spread")
    table = sweep("ksn", {o: mim.generate("scale-free", overlap=o) for o in (0, 100, 250, 500)})
    _lines(axes[1], table, "budget", "% of users", "overlap", "KSN, scale-free", ylim=(0, 100))
    _print("KSN on scale-free", table, "overlap", "% of users")
    _save(figure, 7)


def figure_8(data: Path) -> None:
    tuning = mim.Tuning(simulations=5000)
    graph = mim.load(data / "coauthors")
    table = pd.concat(
        _compare(graph, names, effort)
        for names, effort in (
            (_ALGORITHMS[:-1], mim.Tuning(samples=200, simulations=5000)),
            (["auto"], tuning),
        )
    )
    figure, axes = _figure(2, 2)
    _lines(axes[0, 0], table, "budget", "spread", "algorithm", "coauthors", ylim=(0, None))
    _lines(axes[0, 1], table, "budget", "seconds", "algorithm", "coauthors", yscale="log")
    isf = table[table.algorithm == "isf"].set_index("budget")
    for each, kind in zip(axes[1], ("reached", "seeds"), strict=True):
        parts = isf.filter(like=f"{kind}:").rename(
            columns=lambda name: " ".join(name.split(":")[1:])
        )
        parts.plot.bar(ax=each, stacked=True, rot=0, xlabel="seeds", title=f"ISF: {kind}")
        _legend_beside(each, "accounts")
        print_table(
            f"ISF: {kind}",
            ["seeds", *parts.columns],
            parts.reset_index().astype(object).values.tolist(),
        )
    for values in ("spread", "seconds"):
        _print("coauthors", table, "algorithm", values)
    _save(figure, 8)


def _time_ksn(layers: int, size: int) -> tuple[int, float, float, float]:
    graph = mim.generate("erdos-renyi", layers=layers, size=size)
    began = time.process_time()
    result = mim.select(graph, 100, algorithm="ksn", layer_algorithm="imm", profit="multiplex")
    return graph.size, result.timings.select, time.process_time() - began, result.spread.mean


def figure_9(data: Path) -> None:
    figure, axes = _figure(1, 2)
    sweeps = {
        "layers": [(layers, 100_000) for layers in (5, 17)],
        "layer size": [(10, size) for size in (2048, 16_384, 65_536)],
    }
    columns = ["layers", "layer size", "users", "wall clock", "CPU", "spread", "MB"]
    for each, (varied, shapes) in zip(axes, sweeps.items(), strict=True):
        runs = [(shape, *fresh(_time_ksn, *shape)) for shape in shapes]
        rows = [[*shape, *facts, round(peak)] for shape, facts, peak in runs]
        print_table("KSN with IMM, k = 100, in seconds", columns, rows)
        table = pd.DataFrame(rows, columns=columns).melt(
            varied, ["wall clock", "CPU"], "time", "seconds"
        )
        title = "100,000 accounts in each layer" if varied == "layers" else "10 layers"
        _lines(each, table, varied, "seconds", "time", title, ylim=(0, None), xlim=(0, None))
    _save(figure, 9)


if __name__ == "__main__":
    run_parts(__doc__, {"6": figure_6, "7": figure_7, "8": figure_8, "9": figure_9})
