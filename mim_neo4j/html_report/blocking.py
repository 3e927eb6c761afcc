"""Fill the report on a blocking."""

from mim_neo4j.html_report.growth import growth_chart
from mim_neo4j.html_report.templates import MOST_USERS, filled
from mim_neo4j.results.blocking import Blocking, blocked_columns, blocking_context, headline
from mim_neo4j.results.report_figures import Growth
from mim_neo4j.results.types import context_of


def render_blocking(result: Blocking, curves: dict[str, Growth]) -> str:
    context, columns = blocking_context(result), blocked_columns(result)
    before, after = context.before.breakdown, context.after.breakdown
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return filled(
        "blocking.html",
        result,
        context_of(context.before),
        before,
        headline=headline(result),
        chart=growth_chart(curves, priced=context.problem.costs is not None),
        reached={
            name: (one.reached, after.layers[name].reached) for name, one in before.layers.items()
        },
        rows=rows[:MOST_USERS],
    )
