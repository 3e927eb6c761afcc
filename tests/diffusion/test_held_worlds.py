"""Extending and undoing a cascade must give exactly what running it afresh gives."""

import numpy as np
import pytest

from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from tests.oracle import ALL_MODELS, Exact, multiplex, random_nets


@pytest.mark.parametrize("hops", [None, 1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(10))
def test_gains_equal_differences_of_fresh_cascades(seed, hops):
    graph = multiplex(*random_nets(seed, ALL_MODELS, users=12, layers=3, edges=16))
    simulator, worlds = Simulator(Process.of(graph, hops), None, LocalBackend(2)), 32

    def afresh(*users):
        return simulator.each(SeedSteps.of([np.array(users)]), seed, worlds).mean()

    first, second, leader, *others = np.random.default_rng(seed).permutation(12)
    simulator.hold(seed, worlds, np.array([first]))
    simulator.add(np.array([second]))
    held = afresh(first, second)
    assert simulator.held_spread == held
    assert simulator.gains(np.array(others)).tolist() == [
        afresh(first, second, u) - held for u in others
    ]
    led = afresh(first, second, leader)
    after = simulator.gains(np.array(others), after=leader)
    assert after.tolist() == [afresh(first, second, leader, u) - led for u in others]


@pytest.mark.parametrize("hops", [None, 1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(25))
def test_thresholds_under_hop_limits_step_by_step(seed, hops):
    """A later seed can bring an activation forward, or complete a load that arrives late."""
    nets = random_nets(seed, ("threshold", "majority"), users=12, edges=18 + seed)
    exact, order = Exact(nets, hops), np.random.default_rng(seed).permutation(12)[:7]
    simulator = Simulator(Process.of(multiplex(*nets), hops), None, LocalBackend(1))
    names = [exact.users[user] for user in order]

    levels = simulator.each(SeedSteps.prefixes(order), 0, 1)[0]
    assert levels.tolist() == [exact.spread(names[: size + 1]) for size in range(7)]
    steps, without = SeedSteps.leaving_out(order)
    assert simulator.each(steps, 0, 1)[0, without].tolist() == [
        exact.spread(set(names) - {n}) for n in names
    ]
