"""Results as a terminal shows them."""

from mim_neo4j.cli.terminal import printable, show, show_table
from mim_neo4j.errors import counted
from mim_neo4j.network.direction import direction_sentence
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.raw import NO_LAYER
from mim_neo4j.results import wording
from mim_neo4j.results.comparison import Comparison
from mim_neo4j.results.parts import Breakdown, Explanation
from mim_neo4j.results.stress import StressTest
from mim_neo4j.results.types import Evaluation, ResultContext, Selection

_MOST_HOPS, _MOST_BUDGETS, _MOST_LAYER_NAMES, _MOST_EXAMPLES = 12, 10, 4, 5


def show_evaluation(result: Evaluation, context: ResultContext) -> None:
    _show_seeds(result, context)
    _show_breakdown(result.breakdown)
    if result.explanation:
        _show_explanation(result.explanation, result.spread.mean)
    if isinstance(result, Selection) and "profits" in result.details:
        _show_profits(result)
    if isinstance(result, Selection) and result.stress:
        _show_scenarios(result.stress)
    for sentence in wording.headline(result, context.problem):
        show(sentence)


def show_selection(result: Selection, context: ResultContext) -> None:
    show_evaluation(result, context)
    show(wording.guarantee_sentence(result, context.problem))
    for sentence in wording.stress_sentences(result.stress) if result.stress else ():
        show(printable(sentence))
    show(
        f"Chosen by {result.algorithm} in {result.timings.select:.2f} s, with random seed "
        f"{result.random_seed}."
    )


def show_stress(stress: StressTest) -> None:
    _show_scenarios(stress)
    for sentence in wording.stress_sentences(stress):
        show(printable(sentence))
    if stress.always_picked:
        show(f"The users whom every scenario picks: {printable(', '.join(stress.always_picked))}.")


def _show_scenarios(stress: StressTest) -> None:
    show_table(
        ["scenario", "spread", "error", "best found", "share (%)", "settings"],
        (
            [
                scenario.name,
                scenario.spread.mean,
                scenario.spread.standard_error,
                scenario.best_spread.mean,
                100 * scenario.share,
                scenario.settings if scenario.settings != scenario.name else None,
            ]
            for scenario in stress.scenarios
        ),
    )
    show()


def show_layers(multiplex: Multiplex) -> None:
    """What is assumed of each layer, and what cleaning did to it."""
    header = [
        "layer",
        "model",
        "weights",
        "direction",
        "accounts",
        "edges",
        "loops dropped",
        "repeats merged",
    ]
    rows: list[list[object]] = [
        [
            layer.name,
            wording.describe_model(layer),
            wording.describe_weights(layer),
            layer.settings.direction,
            len(layer.user_of),
            len(layer.source),
            layer.self_loops,
            layer.merged,
        ]
        for layer in multiplex.layers
    ]
    if untouched := len(multiplex.users_in_no_layer):
        rows.append([NO_LAYER, None, None, None, untouched, 0, None, None])
    show_table(header, rows)
    for layer in multiplex.layers[:_MOST_EXAMPLES]:
        if not multiplex.raw.own_graph and (
            sentence := direction_sentence(multiplex.raw_of(layer))
        ):
            show(printable(sentence))  # on an own graph, it has been given as a notice
    show(
        f"{printable(multiplex.name)}: {counted(multiplex.size, 'user')}, "
        f"{multiplex.overlapping_users:,} of them in more than one layer."
    )


def show_comparison(comparison: Comparison) -> None:
    show_table(
        [
            "budget",
            "algorithm",
            "spread",
            "error",
            "seconds",
            "overlapping seeds",
            "overlapping reached",
            "",
        ],
        (
            [
                trial.budget,
                trial.algorithm,
                trial.spread.mean,
                trial.spread.standard_error,
                round(trial.seconds, 2),
                trial.breakdown.overlapping.seeds,
                trial.breakdown.overlapping.reached,
                trial.stopped_by and f"cut short by --{trial.stopped_by}",
            ]
            for trial in sorted(comparison.results, key=lambda t: (t.budget, -t.spread.mean))
        ),
    )
    show(f"\nAll scored on the same {counted(comparison.simulations, 'simulation')}.")


def _show_seeds(result: Evaluation, context: ResultContext) -> None:
    named = ["display"] if context.multiplex.has_display else []
    columns: dict[str, list[object]] = {
        name: [getattr(seed, name) for seed in result.seeds]
        for name in ("rank", "user", *named, "gain")
    }
    if context.problem.costs is not None:
        columns["cost"] = [seed.cost for seed in result.seeds]
    if result.explanation:
        columns["loss if dropped"] = list(result.explanation.loss_if_dropped)
    if len(result.breakdown.layers) > 1:
        columns["accounts"] = [_accounts(seed.user, seed.accounts) for seed in result.seeds]
    show_table(list(columns), zip(*columns.values(), strict=True))
    show()


def _accounts(user: str, accounts: dict[str, str]) -> str:
    names = [layer if id_ == user else f"{layer}:{id_}" for layer, id_ in accounts.items()]
    rest = len(names) - _MOST_LAYER_NAMES
    return ", ".join(names[:_MOST_LAYER_NAMES]) + (f" and {rest} more" if rest > 0 else "")


def _show_breakdown(breakdown: Breakdown) -> None:
    if len(breakdown.only_in) > 1:
        groups = [(f"only in {name}", breakdown.only_in[name]) for name in breakdown.layers]
        if len(breakdown.layers) > 1:
            groups.append(("in several layers", breakdown.overlapping))
        if NO_LAYER not in breakdown.layers and NO_LAYER in breakdown.only_in:
            groups.append(("in no layer", breakdown.only_in[NO_LAYER]))
        show_table(
            ["who", "users", "seeds", "reached"],
            ([n, g.users, g.seeds, g.reached] for n, g in groups),
        )
        show()


def _show_explanation(explanation: Explanation, spread: float) -> None:
    columns = [explanation.by_hop, *explanation.by_layer.values()]
    hops = len(explanation.by_hop)
    rows = [
        [str(hop), *(column[hop] for column in columns)] for hop in range(min(hops, _MOST_HOPS))
    ]
    if hops > _MOST_HOPS:
        rows.append([f"{_MOST_HOPS}+", *(sum(column[_MOST_HOPS:]) for column in columns)])
    rows.append(["all", *map(sum, columns)])
    show_table(["hop", "reached", *(f"via {name}" for name in explanation.by_layer)], rows)
    owed = explanation.owed_to_crossing
    show(
        f"\nCrossing between layers adds {wording.amount(owed)} "
        f"({owed / spread if spread else 0:.0%} of the spread).\n"
    )


def _show_profits(result: Selection) -> None:
    profits, split = result.details["profits"], result.details["split"]
    most = max(map(len, profits.values())) - 1
    sizes = sorted({max(1, most * step // _MOST_BUDGETS) for step in range(_MOST_BUDGETS + 1)})
    show(f"Profit of j seeds in each layer ({result.details['profit']} profit), and the split:")
    show_table(
        ["layer", "takes", *(f"j={size}" for size in sizes)],
        (
            [name, split[name], *(row[size] if size < len(row) else None for size in sizes)]
            for name, row in profits.items()
        ),
    )
    show()
