"""The public `Tuning`, in the form that an algorithm gets it."""

import math
from dataclasses import dataclass, replace
from time import time

from mim_neo4j.diffusion.backend import Backend
from mim_neo4j.diffusion.streams import derive

TIME_LIMIT, MAX_MEMORY = "time-limit", "max-memory"


@dataclass(frozen=True)
class ResolvedTuning:
    """A `Tuning` for one run: its workers are started, its clock runs, and it has a random key."""

    key: int
    backend: Backend
    samples: int | None = None  # RR sets or simulated worlds; None: the algorithm decides
    epsilon: float | None = None
    deadline: float = math.inf  # on the wall clock, which a cluster's machines share
    max_memory: int | None = None  # bytes for the whole process; None: what the machine has
    certify: float | None = None

    def part(self, *purpose: object) -> "ResolvedTuning":
        """The same tuning, with random draws that are independent of any other purpose's."""
        return replace(self, key=derive(self.key, *purpose))

    @property
    def seconds_left(self) -> float:
        return self.deadline - time()

    def bytes_left(self) -> int:
        return self.backend.free_memory(self.max_memory)
