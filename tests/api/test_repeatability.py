from dataclasses import replace

import numpy as np
import pytest

import mim_neo4j as mim
from mim_neo4j.network.build import build_multiplex
from tests.oracle import users_of

GENERATED = mim.generate("scale-free", size=400, overlap=100, degree=3)
LIVE_EDGE = mim.load(
    GENERATED, layers={"*": {"weights": "weighted-cascade"}, "layer3": {"model": "ic"}}
)
THRESHOLDS = mim.load(
    GENERATED, layers={"*": {"weights": 0.1}, "layer2": {"weights": "trivalency"}}
)


def shuffled(graph):
    rng, layers = np.random.default_rng(1), []
    for layer in graph.raw.layers:
        rows, accounts = rng.permutation(len(layer.source)), rng.permutation(len(layer.ids))
        moved = np.argsort(accounts).astype(np.int32)
        ends = {"source": moved[layer.source[rows]], "target": moved[layer.target[rows]]}
        layers.append(
            replace(layer, ids=layer.ids.take(accounts), values=layer.values[rows], **ends)
        )
    return build_multiplex(replace(graph.raw, layers=tuple(layers)))


def outcome(graph, threads, **options):
    tuning = mim.Tuning(threads=threads, samples=options.pop("samples", None))
    result = mim.select(graph, tuning=tuning, explain=True, **options).to_dict()
    return {key: value for key, value in result.items() if key != "timings"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (LIVE_EDGE, {"k": 10}),
        (LIVE_EDGE, {"reach": "20%"}),
        (LIVE_EDGE, {"k": 5, "campaign": mim.Campaign(values={str(i): i / 7 for i in range(300)})}),
        (LIVE_EDGE, {"k": 5, "algorithm": "isf", "samples": 50, "max_hops": 3}),
        (LIVE_EDGE, {"k": 5, "algorithm": "ksn"}),
        (LIVE_EDGE, {"k": 5, "algorithm": "random"}),
        (THRESHOLDS, {"k": 3, "samples": 32}),
    ],
)
def test_one_random_seed_gives_one_result_on_any_threads_and_in_any_row_order(graph, options):
    assert (
        outcome(graph, 1, **options)
        == outcome(graph, 2, **options)
        == outcome(shuffled(graph), 3, **options)
    )


@pytest.mark.slow
def test_another_random_seed_draws_other_samples():
    results = [mim.select(LIVE_EDGE, 5, algorithm="random", random_seed=seed) for seed in (1, 2)]
    assert users_of(results[0]) != users_of(results[1])


def test_evaluating_a_selection_gives_its_spread():
    result = mim.select(LIVE_EDGE, 5, random_seed=4)
    assert mim.evaluate(LIVE_EDGE, result, random_seed=4).spread == result.spread
    assert sum(seed.gain for seed in result.seeds) == pytest.approx(result.spread.mean)
    assert result.probabilities().probability.sum() == pytest.approx(result.spread.mean)
