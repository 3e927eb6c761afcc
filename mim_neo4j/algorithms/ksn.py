"""KSN, the paper's Algorithm 2: seed each layer alone, then split the budget by a knapsack."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from mim_neo4j.algorithms.by_layer import (
    LayerAlgorithm,
    LayerSeeds,
    distinct_seeds,
    seed_layers,
    spreads_of,
)
from mim_neo4j.algorithms.knapsack import best_split
from mim_neo4j.algorithms.problem import Choice, Guarantee, Problem
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Floats
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.diffusion.streams import derive

Profit = Literal["multiplex", "layer"]


def ksn(
    problem: Problem,
    tuning: ResolvedTuning,
    algorithm: LayerAlgorithm = None,
    profit: Profit | None = None,
) -> Choice:
    """`profit` is a set's spread on the whole multiplex (Algorithm 2) or in its layer (Figure 5).

    The knapsack adds profits up. Multiplex profits then count twice whoever two layers' seeds both
    reach, and layer profits miss whatever crosses. So with no `profit`, this tries both, and
    returns the set with the larger spread.
    """
    # Theorem 2 needs every user to be in some layer.
    problem = replace(problem, process=problem.process.covering_all_users())
    assert problem.k is not None
    process, key = problem.process, derive(tuning.key, "profit")

    # Lines 1 to 3: seed sets T_i1 ... T_il for every layer i.
    layers = seed_layers(problem, tuning, algorithm, score=profit != "multiplex")

    # Line 4: T_ij costs j, and its profit is its spread.
    tables: dict[Profit, list[Floats]] = {}
    if profit != "layer":
        simulator = Simulator(process, None, tuning.backend)
        tables["multiplex"] = [spreads_of(layer.sets, simulator, key) for layer in layers]
    if profit != "multiplex":
        tables["layer"] = [layer.spreads for layer in layers]

    # Lines 5 and 6: one set from each layer at a total cost of at most l, and their union.
    splits = {kind: best_split(table, problem.k) for kind, table in tables.items()}
    unions = {
        kind: distinct_seeds(layers, splits[kind], tables[kind], problem.k) for kind in tables
    }
    if profit is None:
        spreads = spreads_of([problem.active, *unions.values()], simulator, derive(key, "union"))
        profit = list(unions)[spreads[1:].argmax()]
    profits, split, seeds = tables[profit], splits[profit], unions[profit]

    names = [layer.name for layer in process.layers]
    details: dict[str, Any] = {
        "profit": profit,
        "profits": {name: row.tolist() for name, row in zip(names, profits, strict=True)},
        "split": dict(zip(names, split, strict=True)),
        "layer_algorithms": {
            name: layer.algorithm for name, layer in zip(names, layers, strict=True)
        },
    }
    stopped_by = next((layer.stopped_by for layer in layers if layer.stopped_by), None)
    return Choice(seeds, theorem_2(problem, layers), stopped_by, details)


def theorem_2(problem: Problem, layers: list[LayerSeeds]) -> Guarantee | None:
    """alpha / ((o + 1) k), for o overlapping users and k layers. The knapsack loses nothing."""
    process = problem.process
    guarantees = [layer.guarantee for layer in layers if len(layer.sets) > 1]
    ratios = [guarantee.ratio for guarantee in guarantees if guarantee]
    overlapping = np.bincount(np.concatenate([layer.members for layer in process.layers])) > 1
    # The proof bounds what crosses by what each overlapping user would reach as a seed.
    provable = process.submodular and problem.eligible[overlapping].all()
    if len(ratios) < len(guarantees) or not provable:
        return None
    # The profits are simulated, so no confidence can be stated even where the layers have one.
    return Guarantee(min(ratios) / ((int(overlapping.sum()) + 1) * len(layers)), None)
