"""Fill the page. Jinja escapes every value, and every list has a cap, so the size is bounded."""

from functools import cache
from importlib.metadata import version

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from mim_neo4j.errors import counted
from mim_neo4j.html_report import bridges
from mim_neo4j.html_report.growth import growth_chart
from mim_neo4j.html_report.histogram import histogram
from mim_neo4j.network.direction import example_edge
from mim_neo4j.network.raw import NO_LAYER
from mim_neo4j.progress import WARNING
from mim_neo4j.results import wording
from mim_neo4j.results.report_figures import ReportFigures
from mim_neo4j.results.types import ResultContext, Selection

_MOST_SEEDS, _MOST_LAYERS, _MOST_HOPS, _MOST_CHARACTERS = 500, 50, 12, 120
_MOST_NOTICES = 100


def render(result: Selection, context: ResultContext, figures: ReportFigures, changed: bool) -> str:
    """`result` must have its explanation. `changed` says that the graph is not the run's."""
    multiplex, problem = context.multiplex, context.problem
    names = [layer.name for layer in figures.main_layers]
    by_reach = sorted(
        multiplex.layers, key=lambda layer: -result.breakdown.layers[layer.name].reached
    )
    return _template().render(
        result=result,
        problem=problem,
        multiplex=multiplex,
        changed=changed,
        warnings=[
            text.removeprefix(WARNING) for text in result.notices if text.startswith(WARNING)
        ],
        notices=[text for text in result.notices if not text.startswith(WARNING)],
        no_layer=NO_LAYER,
        most_notices=_MOST_NOTICES,
        examples={
            layer.name: example_edge(multiplex.raw_of(layer)) for layer in by_reach[:_MOST_LAYERS]
        },
        untouched=result.breakdown.only_in[NO_LAYER] if len(multiplex.users_in_no_layer) else None,
        seeds=result.seeds[:_MOST_SEEDS],
        layers=by_reach[:_MOST_LAYERS],
        colours={name: f"c{index}" for index, name in enumerate(names)},
        chart=growth_chart(figures.growth, priced=problem.costs is not None),
        histogram=histogram(
            context.cascades, result.spread.mean, problem.reach or result.spread.mean
        ),
        always_picked=_always_picked(result),
        hops=_hop_rows(result, names),
        figures=figures,
        picture=bridges.picture(figures, result.breakdown),
        models=dict.fromkeys(layer.settings.diffusion_model for layer in by_reach[:_MOST_LAYERS]),
        picture_width=bridges.WIDTH,
        eligible=int(problem.eligible.sum()),
        wording=wording,
        version=version("mim-neo4j"),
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


def _shortened(text: str, most: int = _MOST_CHARACTERS) -> str:
    """The end is kept too, because long names often differ only there."""
    end = most // 3
    return text if len(text) <= most else f"{text[: most - end - 1]}\u2026{text[-end:]}"


def _brief(value: float) -> str:
    """For a narrow place: from 100,000 up, in thousands, millions, billions or trillions."""
    if value < 100_000:
        return wording.amount(value)
    for size, unit in ((1e3, "k"), (1e6, "M"), (1e9, "B"), (1e12, "T")):
        if value < 999.5 * size:
            return f"{value / size:.3g}{unit}"
    return f"{value:.3g}"


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("mim_neo4j", "html_report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        amount=wording.amount, brief=_brief, counted=counted, short=_shortened
    )
    return environment.get_template("page.html")
