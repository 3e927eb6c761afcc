"""Load the kernels before the clock starts, so that compiling cannot use up a time limit."""

from functools import cache

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.effort import Effort
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.algorithms.ris import ris
from mim_neo4j.diffusion.crew import LocalCrew
from mim_neo4j.diffusion.process import Channel, Process, Rule
from mim_neo4j.diffusion.scripts import Script
from mim_neo4j.diffusion.simulator import Simulator


@cache
def warm_up() -> None:
    """Sample and simulate a ring of three users. The first time on a machine, this compiles."""
    users = np.arange(3, dtype=np.int32)
    ring = (users, np.roll(users, 1), users, np.full(3, 0.9))
    process = Process(3, (Channel("ic", Rule.IC, *ring), Channel("lt", Rule.LT, *ring)))
    with progress.task("Loading kernels"), progress.without_bars():
        ris(Problem.plain(process, 1), Effort(0, LocalCrew(1), samples=40_000))
        Simulator(process, None, LocalCrew(1)).each(Script.of([users[:1]]), 0, 1)
