"""Why seeds spread as they do: by hop, by layer, by seed, and by crossing between layers."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from mim_neo4j import progress
from mim_neo4j.diffusion.backend import Backend
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.results.parts import Explanation
from mim_neo4j.results.scoring import scoring_key
from mim_neo4j.results.types import Evaluation, context_of

Scored = TypeVar("Scored", bound=Evaluation)

_MOST_HOPS = 1000  # later hops count as this one
_DECIMALS = 6  # sums of values round differently on different numbers of threads


def explained(result: Scored, simulator: Simulator, backend: Backend) -> Scored:
    """`result` with its explanation. Hops come from the worlds it was scored on, so they add up."""
    context, key = context_of(result), scoring_key(result.random_seed)
    problem, process = context.problem, context.problem.process
    starters = np.union1d(problem.active, context.seeds)
    values = np.ones(process.size) if problem.values is None else problem.values

    with progress.task("Explaining", 3) as advance, progress.without_bars():
        table = simulator.trace(starters, key, result.simulations, min(_MOST_HOPS, process.size))
        hops = np.flatnonzero(table.any(axis=1)).max(initial=-1) + 1
        table = np.vstack((np.zeros(table.shape[1]), table[:hops]))
        by_hop = table.sum(axis=1)
        by_hop[0] = values[starters].sum()
        advance(1)

        # These steps run several cascades in each world, so they get fewer worlds.
        steps, without = SeedSteps.leaving_out(context.seeds)
        steps = SeedSteps.of([problem.active]).then(steps).then(SeedSteps.of([context.seeds]))
        worlds = max(1, int(result.simulations / max(1, np.log2(1 + len(context.seeds)))))
        means = simulator.estimate(steps, key, worlds).means
        advance(1)

        # With no crossing the layers run independently, and a user is missed if all miss them.
        without_crossing = result.spread.mean
        if context.multiplex.overlapping_users:
            missed = np.ones(process.size)
            missed[starters] = 0
            for index, layer in enumerate(process.layers):
                own = np.flatnonzero(np.isin(layer.members, starters))
                if len(own):
                    alone = Simulator(process.single_layer(index), None, backend)
                    run = alone.estimate(
                        SeedSteps.of([own]),
                        derive(key, process.draw_ranks[index]),
                        result.simulations,
                        tally=True,
                    )
                    missed[layer.members] *= 1 - run.activation
            without_crossing = min(without_crossing, float((1 - missed) @ values))

    explanation = Explanation(
        by_hop=by_hop.round(_DECIMALS).tolist(),
        by_layer={
            layer.name: column.round(_DECIMALS).tolist()
            for layer, column in zip(process.layers, table.T, strict=True)
        },
        loss_if_dropped=(means[-1] - means[without + 1]).tolist(),
        without_crossing=without_crossing,
        owed_to_crossing=result.spread.mean - without_crossing,
    )
    return replace(result, explanation=explanation)
