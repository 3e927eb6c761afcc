"""Forward simulation, reverse sampling and exact enumeration must agree."""

import random

import numpy as np
import pytest
from scipy.stats import binom

import mim_neo4j as mim
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.coverage import Coverage
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.rr_pool import RRPool, make_sampler
from tests.oracle import ALL_MODELS, Exact, Net, multiplex, random_nets

NOBODY = np.empty(0, np.int64)


def close(estimate, exact, samples):
    """Whether a share is a plausible draw from the binomial distribution with the exact mean."""
    low, high = binom.interval(1 - 1e-5, samples, min(1, round(exact, 12)))
    return low <= round(estimate * samples) <= high


def pool_of(graph, hops=None, values=None, threads=2):
    sampler = make_sampler(Process.of(graph, hops), values, threads)
    return RRPool(sampler, np.ones(graph.size, bool), NOBODY, 5, LocalBackend(threads))


@pytest.mark.parametrize("hops", [None, 1, 2])
@pytest.mark.parametrize("seed", range(15))
def test_forward_probabilities(seed, hops):
    nets = random_nets(seed, ALL_MODELS, layers=2 + seed % 2, edges=5 - seed % 2)
    seeds = random.Random(seed).sample("abcdef", 2)
    tuning = mim.Tuning(simulations=30_000)
    result = mim.evaluate(multiplex(*nets), seeds, max_hops=hops, tuning=tuning, random_seed=seed)
    found = dict(result.probabilities().values)
    for user, exact in Exact(nets, hops).probabilities(seeds).items():
        assert close(found.get(user, 0), exact, 30_000), user


@pytest.mark.parametrize("hops", [None, 0, 1, 2])
@pytest.mark.parametrize("seed", range(10))
def test_reverse_sampling(seed, hops):
    nets = random_nets(seed)
    values = np.random.default_rng(seed).integers(0, 5, 6) + 0.0 if seed % 2 else np.ones(6)
    exact = Exact(nets, hops, dict(zip("abcdef", values / values.sum(), strict=True)))
    pool, size = pool_of(multiplex(*nets), hops, values if seed % 2 else None), 60_001
    pool.grow(size)
    counts = pool.counts()
    for number, user in enumerate("abcdef"):
        assert close(counts[number] / size, exact.spread(user), size)
    trio = np.array([0, 2, 5])
    assert close(pool.probe(trio, size, "test").hits / size, exact.spread("acf"), size)
    coverage = Coverage(pool.sets_among(np.arange(6)), np.arange(6), counts, np.ones(6))
    assert close(coverage.add(trio).sum() / size, exact.spread("acf"), size)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["ic", "lt"])
@pytest.mark.parametrize("even", [True, False])
def test_every_edge_of_a_hub_is_live_with_its_own_probability(model, even):
    """Long lists use alias tables, and heavy ones are split into several groups."""
    chances = (
        np.full(150, 0.2)
        if even
        else np.append(np.random.default_rng(1).random(147) ** 3, [0, 1, 0.3])
    )
    chances = chances if model == "ic" else 0.9 * chances / chances.sum()
    leaves, size = [f"leaf{i:03}" for i in range(150)], 200_000

    inward = multiplex(
        Net(model, [(leaf, "hub", p) for leaf, p in zip(leaves, chances, strict=True)])
    )
    pool = pool_of(inward, values=np.append(1.0, np.zeros(150)))
    pool.grow(size)
    assert all(
        close(count / size, p, size) for count, p in zip(pool.counts()[1:], chances, strict=True)
    )

    outward = multiplex(
        Net(model, [("hub", leaf, p) for leaf, p in zip(leaves, chances, strict=True)])
    )
    result = mim.evaluate(outward, ["hub"], tuning=mim.Tuning(simulations=size // 4))
    found = dict(result.probabilities().values)
    assert all(
        close(found.get(leaf, 0), p, size // 4) for leaf, p in zip(leaves, chances, strict=True)
    )
    # Variances add up only if the edges are independent.
    variance = result.spread.standard_error**2 * result.simulations
    assert variance == pytest.approx((chances * (1 - chances)).sum(), rel=0.04)


@pytest.mark.parametrize("threads", [1, 2])
def test_sets_too_large_to_grow_side_by_side(threads):
    users = 20_000
    ring = multiplex(Net("ic", [(str(i), str((i + 1) % users), 1) for i in range(users)]))
    pool = pool_of(ring, threads=threads)
    pool.grow(130)
    assert (pool.counts() == 130).all()
    assert pool.words == pool.visits == 130 * users


@pytest.mark.slow
@pytest.mark.parametrize("hops", [None, 2])
@pytest.mark.parametrize("seed", range(10))
def test_explanation(seed, hops):
    nets = random_nets(seed, ALL_MODELS, edges=6, users=5)
    values = dict(zip("abcde", (1, 2, 0.5, 1, 3), strict=True))
    exact, seeds = Exact(nets, hops, values), ["a", "b"]
    options = {"campaign": mim.Campaign(values=values), "tuning": mim.Tuning(simulations=40_000)}
    result = mim.evaluate(multiplex(*nets), seeds, max_hops=hops, explain=True, **options)
    why, carried = result.explanation, exact.carried(seeds)

    assert why.by_hop[0] == 3
    assert sum(why.by_hop) == pytest.approx(result.spread.mean)
    for layer, column in enumerate(why.by_layer.values()):
        padded = column + [0] * 6
        assert padded[:6] == pytest.approx([carried[hop, layer] for hop in range(6)], abs=0.04)
    losses = [exact.spread("ab") - exact.spread(other) for other in "ba"]
    assert why.loss_if_dropped == pytest.approx(losses, abs=0.06)
    alone = [Exact([net], hops).probabilities(seeds) for net in nets]
    apart = sum(
        v * (1 - (1 - alone[0].get(u, 0)) * (1 - alone[1].get(u, 0))) for u, v in values.items()
    )
    assert why.owed_to_crossing == pytest.approx(exact.spread(seeds) - apart, abs=0.07)
