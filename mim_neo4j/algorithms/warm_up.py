"""Load the kernels before the clock starts, so that compiling cannot use up a time limit."""

from functools import cache

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.ris import ris
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.process import DiffusionLayer, Process
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.network.models import Mechanism


@cache
def warm_up() -> None:
    """Sample and simulate a ring of three users. The first time on a machine, this compiles."""
    users = np.arange(3, dtype=np.int32)
    ring = (users, np.roll(users, 1), users, np.full(3, 0.9))
    ic = DiffusionLayer("ic", Mechanism.INDEPENDENT_EDGES, *ring)
    process = Process(3, (ic, DiffusionLayer("lt", Mechanism.ONE_EDGE, *ring)))
    with progress.task("Loading kernels"), progress.without_bars():
        ris(Problem.plain(process, 1), ResolvedTuning(0, LocalBackend(1), samples=40_000))
        Simulator(process, None, LocalBackend(1)).each(SeedSteps.of([users[:1]]), 0, 1)
