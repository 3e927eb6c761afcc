"""What an algorithm may spend: randomness, workers, time and memory."""

import math
from dataclasses import dataclass, replace
from time import time

from mim_neo4j.diffusion.crew import Crew
from mim_neo4j.diffusion.streams import derive

TIME_LIMIT, MAX_MEMORY = "time-limit", "max-memory"


@dataclass(frozen=True)
class Effort:
    key: int
    crew: Crew
    samples: int | None = None  # RR sets or simulated worlds; None: the algorithm decides
    epsilon: float | None = None
    deadline: float = math.inf  # on the wall clock, which a cluster's machines share
    max_memory: int | None = None  # bytes for the whole process; None: what the machine has

    def part(self, *purpose: object) -> "Effort":
        """The same effort with random draws of its own."""
        return replace(self, key=derive(self.key, *purpose))

    @property
    def seconds_left(self) -> float:
        return self.deadline - time()

    def bytes_left(self) -> int:
        return self.crew.free_memory(self.max_memory)
