"""Score seeds by forward simulation: spread, gains, probabilities and who is reached."""

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.scripts import Script
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.raw import NO_LAYER
from mim_neo4j.results.types import Breakdown, Evaluation, Group, Scene, Seed, Spread, all_notices


def scoring_key(random_seed: int) -> int:
    """The key of the worlds that results are scored on. No algorithm ever sees them."""
    return derive(random_seed, "evaluate")


def growth_script(problem: Problem, seeds: Ints) -> Script:
    """Step 0 is those already active, and step j adds the j-th seed."""
    return Script.of([problem.active]).then(Script.prefixes(seeds))


def score(
    multiplex: Multiplex,
    problem: Problem,
    seeds: Ints,
    simulator: Simulator,
    random_seed: int,
    simulations: int | None,
) -> Evaluation:
    script = growth_script(problem, seeds)
    estimate = simulator.estimate(script, scoring_key(random_seed), simulations, tally=True)
    scene = Scene(multiplex, problem, seeds, estimate.activation)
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
        simulations=estimate.worlds,
        breakdown=_break_down(scene),
        explanation=None,
        notices=all_notices(multiplex.notices, progress.notices_so_far()),
        _scene=scene,
    )


def _break_down(scene: Scene) -> Breakdown:
    multiplex, values = scene.multiplex, scene.problem.values
    reached = scene.activation if values is None else scene.activation * values
    seeded = np.zeros(multiplex.size, bool)
    seeded[scene.seeds] = True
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
