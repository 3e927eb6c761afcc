"""How hard to work, and where."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import time

from mim_neo4j.algorithms.effort import Effort
from mim_neo4j.algorithms.problem import GREEDY_RATIO
from mim_neo4j.api import checks
from mim_neo4j.diffusion.crew import Crew, LocalCrew
from mim_neo4j.diffusion.rr_pool import MOST_SETS
from mim_neo4j.diffusion.simulator import MOST_WORLDS
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.diffusion.threads import available_threads
from mim_neo4j.errors import MimError

_MOST_THREADS = 512


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Trade quality for time and memory. Whatever is left out is decided from the data.

    epsilon: stop once the certificate passes 1 - 1/e - epsilon. IMM's epsilon too.
    samples: choose seeds on exactly this many RR sets or simulated worlds.
    simulations: score the seeds on exactly this many simulations.
    time_limit: seconds for choosing the seeds.
    max_memory: for the whole process, in bytes or as text such as "2GB".
    threads: default, all cores. The result is the same on any number.
    cluster: the address of a Ray cluster to work on. The result is the same there.
    """

    epsilon: float | None = None
    samples: int | None = None
    simulations: int | None = None
    time_limit: float | None = None
    max_memory: int | str | None = None
    threads: int | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        checked = {
            "epsilon": lambda value: checks.positive("--epsilon", value, GREEDY_RATIO),
            "samples": lambda value: checks.whole("--samples", value, 1, MOST_SETS),
            "simulations": lambda value: checks.whole("--simulations", value, 2, MOST_WORLDS),
            "time_limit": lambda value: checks.positive("--time-limit", value),
            "max_memory": lambda value: checks.byte_count("--max-memory", value),
            "threads": lambda value: checks.whole("--threads", value, 1, _MOST_THREADS),
        }
        for name, check in checked.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name)))
        if self.epsilon is not None and self.samples is not None:
            raise MimError("--epsilon and --samples both say when to stop sampling. Give one.")


@contextmanager
def crew_for(tuning: Tuning) -> Iterator[Crew]:
    threads = tuning.threads or available_threads()
    if tuning.cluster is None:
        yield LocalCrew(threads)
        return
    from mim_neo4j.cluster.session import cluster_crew

    with cluster_crew(tuning.cluster, threads) as crew:
        yield crew


def effort_for(tuning: Tuning, random_seed: int, crew: Crew) -> Effort:
    """The time limit runs from this call."""
    assert not isinstance(tuning.max_memory, str)
    deadline = time() + (tuning.time_limit or math.inf)
    key = derive(random_seed, "select")
    return Effort(key, crew, tuning.samples, tuning.epsilon, deadline, tuning.max_memory)
