"""Why seeds spread as they do: by hop, by layer, by seed, and by crossing between layers."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from mim_neo4j import progress
from mim_neo4j.diffusion.crew import Crew
from mim_neo4j.diffusion.scripts import Script
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.results.scoring import scoring_key
from mim_neo4j.results.types import Evaluation, Explanation

Scored = TypeVar("Scored", bound=Evaluation)

_MOST_HOPS = 1000  # later hops count as this one
_DECIMALS = 6  # sums of values round differently on different numbers of threads


def explained(result: Scored, simulator: Simulator, crew: Crew) -> Scored:
    """`result` with its explanation. Hops come from the worlds it was scored on, so they add up."""
    scene, key = result._scene, scoring_key(result.random_seed)
    problem, process = scene.problem, scene.problem.process
    starters = np.union1d(problem.active, scene.seeds)
    values = np.ones(process.size) if problem.values is None else problem.values

    with progress.task("Explaining", 3) as advance, progress.without_bars():
        table = simulator.trace(starters, key, result.simulations, min(_MOST_HOPS, process.size))
        hops = np.flatnonzero(table.any(axis=1)).max(initial=-1) + 1
        table = np.vstack((np.zeros(table.shape[1]), table[:hops]))
        by_hop = table.sum(axis=1)
        by_hop[0] = values[starters].sum()
        advance(1)

        # This script is several cascades long, so it gets fewer worlds.
        script, without = Script.leaving_out(scene.seeds)
        script = Script.of([problem.active]).then(script).then(Script.of([scene.seeds]))
        worlds = max(1, int(result.simulations / max(1, np.log2(1 + len(scene.seeds)))))
        means = simulator.estimate(script, key, worlds).means
        advance(1)

        # With no crossing the layers run independently, and a user is missed if all miss them.
        without_crossing = result.spread.mean
        if scene.multiplex.overlapping_users:
            missed = np.ones(process.size)
            missed[starters] = 0
            for index, channel in enumerate(process.channels):
                own = np.flatnonzero(np.isin(channel.members, starters))
                if len(own):
                    alone = Simulator(process.layer(index), None, crew)
                    run = alone.estimate(
                        Script.of([own]),
                        derive(key, process.draw_ranks[index]),
                        result.simulations,
                        tally=True,
                    )
                    missed[channel.members] *= 1 - run.activation
            without_crossing = min(without_crossing, float((1 - missed) @ values))

    explanation = Explanation(
        by_hop=by_hop.round(_DECIMALS).tolist(),
        by_layer={
            c.name: column.round(_DECIMALS).tolist()
            for c, column in zip(process.channels, table.T, strict=True)
        },
        loss_if_dropped=(means[-1] - means[without + 1]).tolist(),
        without_crossing=without_crossing,
        owed_to_crossing=result.spread.mean - without_crossing,
    )
    return replace(result, explanation=explanation)
