"""Fill the report on a selection."""

import numpy as np

from mim_neo4j.html_report import bridges
from mim_neo4j.html_report.growth import growth_chart
from mim_neo4j.html_report.histogram import histogram
from mim_neo4j.html_report.templates import MOST_USERS, filled
from mim_neo4j.network.raw import NO_LAYER
from mim_neo4j.results.report_figures import ReportFigures
from mim_neo4j.results.types import ResultContext, Selection

_MOST_HOPS = 12


def render(result: Selection, context: ResultContext, figures: ReportFigures, changed: bool) -> str:
    """`result` must have its explanation. `changed` says that the graph is not the run's."""
    multiplex, problem, mean = context.multiplex, context.problem, result.spread.mean
    names = [layer.name for layer in figures.main_layers]
    return filled(
        "page.html",
        result,
        context,
        result.breakdown,
        changed=changed,
        no_layer=NO_LAYER,
        untouched=result.breakdown.only_in[NO_LAYER] if len(multiplex.users_in_no_layer) else None,
        seeds=result.seeds[:MOST_USERS],
        colours={name: f"c{index}" for index, name in enumerate(names)},
        chart=growth_chart(figures.growth, priced=problem.costs is not None),
        histogram=histogram(context.cascades, mean, problem.reach or mean),
        always_picked=_always_picked(result),
        hops=_hop_rows(result, names),
        figures=figures,
        picture=bridges.picture(figures, result.breakdown),
        picture_width=bridges.WIDTH,
    )


def _always_picked(result: Selection) -> list[str]:
    """The names of the seeds whom every scenario picks."""
    common = set(result.stress.always_picked if result.stress else ())
    return [seed.display or seed.user for seed in result.seeds if seed.user in common]


def _hop_rows(result: Selection, coloured: list[str]) -> list[tuple[str, float, list[float]]]:
    """For each hop from 1: its label, its reach, and the parts of each colour."""
    assert result.explanation is not None
    table = np.array([result.explanation.by_layer[name] for name in coloured]).T
    totals = np.array(result.explanation.by_hop)
    table = np.column_stack((table, np.maximum(0, totals - table.sum(axis=1))))
    rows = [(str(hop), table[hop]) for hop in range(1, min(len(table), _MOST_HOPS))]
    if len(table) > _MOST_HOPS:
        rows.append((f"{_MOST_HOPS}+", table[_MOST_HOPS:].sum(axis=0)))
    return [(label, float(parts.sum()), parts.tolist()) for label, parts in rows]
