"""What all reports share. Jinja escapes every value, and every list has a cap."""

from functools import cache
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from mim_neo4j.errors import counted
from mim_neo4j.network.direction import example_edge
from mim_neo4j.progress import WARNING
from mim_neo4j.results import wording
from mim_neo4j.results.blocking import Blocking
from mim_neo4j.results.parts import Breakdown
from mim_neo4j.results.types import ResultContext, Selection

MOST_USERS = 500
_MOST_LAYERS, _MOST_NOTICES, _MOST_CHARACTERS = 50, 100, 120


def filled(
    template: str,
    result: Selection | Blocking,
    context: ResultContext,
    breakdown: Breakdown,
    **values: object,
) -> str:
    """The template, with `values` and with what its notices and assumptions need."""
    multiplex, notices = context.multiplex, result.notices
    layers = sorted(multiplex.layers, key=lambda layer: -breakdown.layers[layer.name].reached)
    layers = layers[:_MOST_LAYERS]
    return (
        _environment()
        .get_template(template)
        .render(
            result=result,
            problem=context.problem,
            multiplex=multiplex,
            warnings=[text.removeprefix(WARNING) for text in notices if text.startswith(WARNING)],
            notices=[text for text in notices if not text.startswith(WARNING)],
            most_notices=_MOST_NOTICES,
            layers=layers,
            examples={layer.name: example_edge(multiplex.raw_of(layer)) for layer in layers},
            models=dict.fromkeys(layer.settings.diffusion_model for layer in layers),
            eligible=int(context.problem.eligible.sum()),
            wording=wording,
            version=version("mim-neo4j"),
            **values,
        )
    )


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
def _environment() -> Environment:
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
    return environment
