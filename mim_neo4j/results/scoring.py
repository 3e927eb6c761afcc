"""Score seeds by forward simulation: spread, gains, probabilities and who is reached."""

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.rare_cascades import checked_estimate, has_rough_error
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.estimates import Estimate
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.raw import NO_LAYER
from mim_neo4j.results.parts import Breakdown, Group, Outcomes, Seed, Spread
from mim_neo4j.results.types import Evaluation, ResultContext, all_notices
from mim_neo4j.spelling import option


def scoring_key(random_seed: int) -> int:
    """The key of the worlds that results are scored on. No algorithm ever sees them."""
    return derive(random_seed, "evaluate")


def growth_steps(problem: Problem, seeds: Ints) -> SeedSteps:
    """Step 0 is those already active, and step j adds the j-th seed."""
    return SeedSteps.of([problem.active]).then(SeedSteps.prefixes(seeds))


def score(
    multiplex: Multiplex,
    problem: Problem,
    seeds: Ints,
    simulator: Simulator,
    random_seed: int,
    simulations: int | None,
) -> Evaluation:
    """Simulate `seeds` in fresh worlds: as many as precision needs, if `simulations` is None."""
    steps = growth_steps(problem, seeds)
    estimate = checked_estimate(simulator, steps, scoring_key(random_seed), simulations)
    warn_of_rare_cascades(estimate)
    context = ResultContext(multiplex, problem, seeds, estimate.activation, estimate.outcomes)
    costs = np.ones(len(seeds)) if problem.costs is None else problem.costs[seeds]
    rows = zip(
        multiplex.ids_of(seeds),
        multiplex.accounts_of(seeds),
        np.diff(estimate.means).tolist(),
        costs.tolist(),
        multiplex.display_of(seeds),
        strict=True,
    )
    return Evaluation(
        multiplex=multiplex.name,
        random_seed=random_seed,
        max_hops=problem.process.max_hops,
        seeds=tuple(Seed(rank, *row) for rank, row in enumerate(rows, 1)),
        spread=Spread(float(estimate.means[-1]), float(estimate.errors[-1])),
        outcomes=outcomes_of(estimate.outcomes, problem.reach, simulator.rounding),
        weights_assumed=multiplex.weights_assumed,
        simulations=estimate.worlds,
        breakdown=_break_down(context),
        explanation=None,
        notices=all_notices(multiplex.notices, progress.notices_so_far()),
        _context=context,
    )


def outcomes_of(cascades: Floats, reach: float | None = None, rounding: float = 0.0) -> Outcomes:
    """Each percentile is the size of one of the `cascades`, and never a blend of two."""
    p05, p50, p95 = np.quantile(cascades, (0.05, 0.5, 0.95), method="inverted_cdf").tolist()
    chance = None if reach is None else float((cascades + rounding >= reach).mean())
    return Outcomes(p05, p50, p95, chance)


def warn_of_rare_cascades(estimate: Estimate, subject: str = "The spread") -> None:
    if has_rough_error(estimate):
        progress.warn(
            f"{subject} depends on rare, large cascades, and the simulations held too few of "
            "those. Its standard error is itself only a rough figure. Raise "
            f"{option('simulations')} well above {estimate.worlds:,} for a reliable one."
        )


def _break_down(context: ResultContext) -> Breakdown:
    multiplex, values = context.multiplex, context.problem.values
    reached = context.activation if values is None else context.activation * values
    seeded = np.zeros(multiplex.size, bool)
    seeded[context.seeds] = True
    shared = multiplex.layer_counts > 1

    def group(users: Ints) -> Group:
        return Group(len(users), int(seeded[users].sum()), float(reached[users].sum()))

    only_in = {
        layer.name: group(layer.members[~shared[layer.members]]) for layer in multiplex.layers
    }
    if len(multiplex.users_in_no_layer):
        only_in[NO_LAYER] = group(multiplex.users_in_no_layer)
    return Breakdown(
        layers={layer.name: group(layer.members) for layer in multiplex.layers},
        only_in=only_in,
        overlapping=group(np.flatnonzero(shared)),
    )
