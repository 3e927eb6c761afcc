"""Dominator trees must give exactly what blocking each user in the same worlds does."""

import numpy as np
import pandas as pd
import pytest

import mim_neo4j as mim
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.dominators import SAVED
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator


@pytest.mark.parametrize("seed", range(6))
def test_savings_equal_those_of_blocking_one_user_at_a_time(seed):
    rng = np.random.default_rng(seed)
    frames = {
        name: pd.DataFrame(rng.integers(60, size=(40 + 25 * seed, 2)), columns=["source", "target"])
        for name in ("ic", "lt", "sir")
    }
    settings = {
        "ic": {"weights": 0.6},
        "lt": {"model": "lt"},
        "sir": {"model": "sir", "weights": 0.1},
    }
    graph = mim.load(frames, layers=settings)
    values = rng.integers(5, size=graph.size).astype(float) if seed % 2 else None
    simulator = Simulator(Process.of(graph), values, LocalBackend(2))
    sources, blocked = np.array([0, 1]), np.array([2, 3])

    def spread(immune):
        simulator.blocked = immune
        return simulator.each(SeedSteps.of([sources]), seed, 20).mean()

    slow = [spread(blocked) - spread(np.append(blocked, user)) for user in range(2, graph.size)]
    simulator.blocked = blocked
    assert simulator.savings(sources, seed, 20)[SAVED, 2:] == pytest.approx(slow, abs=1e-9)
    assert max(slow) > 1
