"""Load the kernels before the clock starts, so that compiling cannot use up a time limit."""

from functools import cache

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.ris import ris
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.process import DiffusionLayer, Process
from mim_neo4j.diffusion.rr_pool import RRPool, make_sampler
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
    backend = LocalBackend(1)
    with progress.task("Loading kernels"), progress.without_bars():
        ris(Problem.plain(process, 1), ResolvedTuning(0, backend, samples=100))
        pool = RRPool(make_sampler(process, None, 1), np.ones(3, bool), users[:0], 0, backend)
        pool.grow(16)
        pool.covered_by_stage(users, [users[:1]])
        Simulator(process, None, backend).each(SeedSteps.of([users[:1]]), 0, 1)
