"""Standard errors must cover the truth, and no two random streams may share their draws."""

from itertools import combinations

import numpy as np
import pytest

import mim_neo4j as mim
from benchmarks.certificates import rare_hub
from mim_neo4j.diffusion import streams
from tests.oracle import Net, multiplex


def covered(graph, seed, truth, runs, **options):
    results = [mim.evaluate(graph, [seed], random_seed=run, **options) for run in range(runs)]
    return np.mean([abs(r.spread.mean - truth) <= 2 * r.spread.standard_error for r in results])


@pytest.mark.slow
def test_a_rare_hub_earns_more_simulations():
    graph, truth = rare_hub(0.001, 50_000)
    for seed in range(3):
        spread = mim.evaluate(graph, ["0"], random_seed=seed).spread
        assert 2 < spread.standard_error < 8
        assert spread.mean == pytest.approx(truth, abs=3 * spread.standard_error)


@pytest.mark.slow
@pytest.mark.parametrize("chance", [0.0002, 0.002, 0.02])
def test_errors_cover_the_truth_even_if_the_hub_is_seldom_seen(chance):
    graph, truth = rare_hub(chance, 2000)
    assert covered(graph, "0", truth, 100, tuning=mim.Tuning(simulations=500, threads=1)) >= 0.9


def test_an_unseen_hub_counts_in_the_error_and_is_warned_of():
    graph, _ = rare_hub(1e-7, 20_000)
    result = mim.evaluate(graph, ["0"], tuning=mim.Tuning(simulations=100))
    assert result.spread.mean == 201
    assert result.spread.standard_error == pytest.approx(20_001 * (1e-7 / 100) ** 0.5)
    graph, _ = rare_hub(1e-4, 20_000)
    result = mim.evaluate(graph, ["0"], tuning=mim.Tuning(simulations=100))
    assert "rare, large cascades" in result.notices[-1]


def test_an_edge_beyond_the_hop_limit_adds_no_error():
    graph = multiplex(Net("ic", [("a", "b", 1), ("b", "c", 0.001), ("c", "d", 1)]))
    assert mim.evaluate(graph, ["a"], max_hops=1).spread == mim.Spread(2, 0)


@pytest.mark.parametrize("ends", [("a", "b"), ("b", "a")])
@pytest.mark.parametrize("model", ["ic", "lt"])
def test_layers_that_tie_share_the_credit_evenly(ends, model):
    graph = multiplex(Net(model, [(*ends, 0.5)]), Net(model, [(*ends, 1)]))
    tuning = mim.Tuning(simulations=40_000)
    by_layer = mim.evaluate(graph, ends[:1], explain=True, tuning=tuning).explanation.by_layer
    assert by_layer["L1"][1] == pytest.approx(0.25, abs=0.01)


def test_no_two_kinds_of_draw_coincide():
    def plain(function):
        return getattr(function, "py_func", function)

    with pytest.MonkeyPatch.context() as patch:
        for name in ("mix", "keyed"):  # run as numpy, over whole arrays
            patch.setattr(streams, name, plain(getattr(streams, name)))
        keyed = streams.keyed
        samples, first, second = np.indices((12, 40, 40), np.uint64).reshape(3, -1)
        worlds = keyed(streams.derive(0, "evaluate"), samples)
        draws = {
            "world keys": np.unique(worlds),
            "out-edges": keyed(plain(streams.out_edge_stream)(worlds, first), second + 1),
            "in-edges": keyed(plain(streams.in_edge_stream)(worlds, first + 1), second + 1),
            "thresholds": keyed(plain(streams.threshold_stream)(worlds, first), second),
            "ties": keyed(plain(streams.tie_stream)(worlds, first), second),
        }
    for name, bits in draws.items():
        assert len(np.unique(bits)) == len(bits), name
    for one, other in combinations(draws, 2):
        assert not len(np.intersect1d(draws[one], draws[other])), (one, other)
