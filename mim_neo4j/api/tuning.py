"""How hard to work, and where."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import time

from mim_neo4j.algorithms.problem import GREEDY_RATIO
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.api import checks
from mim_neo4j.diffusion.backend import Backend, LocalBackend
from mim_neo4j.diffusion.rr_pool import MOST_SETS
from mim_neo4j.diffusion.simulator import MOST_WORLDS
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.diffusion.threads import available_threads
from mim_neo4j.errors import MimError
from mim_neo4j.spelling import option

_MOST_THREADS = 512


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Trade quality for time and memory. Whatever is left out is decided from the data.

    Parameters
    ----------
    epsilon : float, optional
        Stop sampling once the seeds are certified to 1 - 1/e - epsilon. It is IMM's epsilon too.
    samples : int, optional
        Choose the seeds on exactly this many RR sets or simulated worlds.
    simulations : int, optional
        Score the seeds on exactly this many simulations.
    time_limit : float, optional
        The most seconds to spend on choosing the seeds.
    max_memory : int or str, optional
        The most memory for the whole process, in bytes or as text such as "2GB".
    threads : int, optional
        How many threads to use. The default is one for each core. It never changes the result.
    cluster : str, optional
        The address of a Ray cluster to work on. The result is the same there.
    certify : float, optional
        Go on sampling until the certificate reaches this ratio, such as 0.97. If it cannot, a
        warning says what it reached.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> result = mim.select(mail, k=1, tuning=mim.Tuning(samples=5000, simulations=100))
    >>> result.details["samples"], result.simulations
    (5000, 100)
    """

    epsilon: float | None = None
    samples: int | None = None
    simulations: int | None = None
    time_limit: float | None = None
    max_memory: int | str | None = None
    threads: int | None = None
    cluster: str | None = None
    certify: float | None = None

    def __post_init__(self) -> None:
        checked = {
            "epsilon": lambda value: checks.positive(option("epsilon"), value, GREEDY_RATIO),
            "certify": lambda value: checks.positive(option("certify"), value, 1),
            "samples": lambda value: checks.whole(option("samples"), value, 1, MOST_SETS),
            "simulations": lambda value: checks.whole(option("simulations"), value, 2, MOST_WORLDS),
            "time_limit": lambda value: checks.positive(option("time_limit"), value),
            "max_memory": lambda value: checks.byte_count(option("max_memory"), value),
            "threads": lambda value: checks.whole(option("threads"), value, 1, _MOST_THREADS),
        }
        for name, check in checked.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name)))
        rules = [name for name in ("epsilon", "samples", "certify") if getattr(self, name)]
        if len(rules) > 1:
            raise MimError(
                f"{option(rules[0])} and {option(rules[1])} both say when to stop sampling. Give "
                "one."
            )


def refuse_tuning(tuning: Tuning, names: Iterable[str], reason: str) -> None:
    """Refuse those of `names` that are set. `reason` completes "OPTION has no effect ..."."""
    for name in names:
        if getattr(tuning, name) is not None:
            raise MimError(f"{option(name)} has no effect {reason}. Leave it out.")


@contextmanager
def backend_for(tuning: Tuning) -> Iterator[Backend]:
    threads = tuning.threads or available_threads()
    if tuning.cluster is None:
        yield LocalBackend(threads)
        return
    from mim_neo4j.cluster.session import cluster_backend

    with cluster_backend(tuning.cluster, threads) as backend:
        yield backend


def resolve_tuning(tuning: Tuning, random_seed: int, backend: Backend) -> ResolvedTuning:
    """The time limit runs from this call."""
    assert not isinstance(tuning.max_memory, str)
    deadline = time() + (tuning.time_limit or math.inf)
    key = derive(random_seed, "select")
    return ResolvedTuning(
        key, backend, tuning.samples, tuning.epsilon, deadline, tuning.max_memory, tuning.certify
    )
