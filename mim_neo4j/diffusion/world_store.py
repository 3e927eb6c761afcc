"""One worker's share of the simulated worlds, on the compiled path."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.cascade import Scratch, trace
from mim_neo4j.diffusion.crew import Seat
from mim_neo4j.diffusion.packing import Forward
from mim_neo4j.diffusion.records import most_draws
from mim_neo4j.diffusion.scripts import Script, run_script
from mim_neo4j.diffusion.threads import share
from mim_neo4j.progress import Advance


@dataclass(frozen=True, eq=False)
class Stage:
    """All that a worker needs to simulate; see `scripts.run_script`."""

    graph: Forward
    max_hops: int
    values: Ints

    @property
    def users(self) -> int:
        return len(self.graph.start) - 1

    @property
    def slots(self) -> int:
        return len(self.graph.feed_start) - 1

    @property
    def fuel_type(self) -> np.dtype[np.unsignedinteger]:
        return np.dtype(np.uint8 if self.max_hops < 255 else np.uint32)

    @property
    def bytes_per_world(self) -> int:
        return self.users * self.fuel_type.itemsize + 8 * self.slots


class Job(NamedTuple):
    """A script, and the worlds to run it in: those numbered `first` to `last` under `key`."""

    script: Script
    key: int
    first: int
    last: int
    each: bool = False  # answer for each world, instead of their sum
    tally: bool = False  # also count the worlds in which each user ends up active
    held: int = 0  # start from the state held for this many worlds, not from no one active
    keep: bool = False  # leave the script's pushes in the held state


class Outcome(NamedTuple):
    answers: Ints  # (worlds or 1, steps)
    tally: Ints
    visits: int


class _Lane:
    """One thread's buffers, and a world in which no one is active."""

    def __init__(self, stage: Stage, fuel_type: np.dtype[np.unsignedinteger]) -> None:
        self.fuels = np.zeros((1, stage.users), fuel_type)
        self.loads = np.zeros((1, stage.slots), np.int64)
        late = stage.users + 1 if stage.slots else 0
        self.scratch = Scratch(
            log=np.empty(stage.users + 1, np.uint32),
            was=np.empty(stage.users + 1, fuel_type),
            due=np.zeros(late, fuel_type),
            waiting=np.empty(late, np.uint32),
            found=np.empty(most_draws(stage.graph.start), np.uint64),
        )

    def lengthen_log(self) -> None:
        log, was = (np.empty(2 * len(old), old.dtype) for old in self.scratch[:2])
        self.scratch = self.scratch._replace(log=log, was=was)


class WorldStore:
    def __init__(self, stage: Stage, seat: Seat) -> None:
        self._stage, self._seat = stage, seat
        self._lanes = [_Lane(stage, stage.fuel_type) for _ in range(seat.threads)]

    def hold(self, worlds: int) -> None:
        """Begin to hold the state of this worker's part of `worlds`, with no one active."""
        first, last = self._seat.part(worlds)
        self._fuels = np.zeros((last - first, self._stage.users), self._stage.fuel_type)
        self._loads = np.zeros((last - first, self._stage.slots), np.int64)

    def run(self, job: Job, advance: Advance | None = None) -> Outcome:
        stage, steps, threads = self._stage, len(job.script.steps), len(self._lanes)
        base, end = own_worlds(job, self._seat)
        begin = max(base, job.first)
        answers = np.zeros((max(0, end - begin) if job.each else threads, steps), np.int64)
        tallies = np.zeros((threads, stage.users if job.tally else 0), np.uint32)
        visits = [0] * threads

        def piece(thread: int, first: int, last: int) -> int:
            lane, rows = self._lanes[thread], slice(first - base, last - base)
            reached, visited, cramped = run_script(
                stage.graph,
                job.key,
                first,
                last,
                job.script,
                stage.max_hops,
                stage.values,
                job.keep,
                self._fuels[rows] if job.held else lane.fuels,
                self._loads[rows] if job.held else lane.loads,
                lane.scratch,
                np.empty((steps, 2), np.int64),
                np.empty(steps, np.int64),
                answers[first - begin : last - begin] if job.each else answers[thread : thread + 1],
                tallies[thread],
            )
            visits[thread] += visited
            if cramped:
                lane.lengthen_log()
            return reached

        share(piece, begin, end, threads, advance=advance)
        answers = answers if job.each else answers.sum(axis=0, keepdims=True)
        return Outcome(answers, tallies.sum(axis=0, dtype=np.uint32), sum(visits))

    def trace(
        self, key: int, worlds: int, seeds: Ints, values: Floats, shape: tuple[int, int]
    ) -> Floats:
        """The value activated at each hop by each layer, summed over this worker's worlds."""
        stage = self._stage
        hops = stage.users if stage.max_hops < 0 else stage.max_hops
        lanes = [_Lane(stage, np.dtype(np.uint32)) for _ in self._lanes]
        carriers = np.zeros((len(lanes), stage.users), np.int64)
        tables = np.zeros((len(lanes), *shape))

        def piece(thread: int, first: int, last: int) -> None:
            lane = lanes[thread]
            state = lane.fuels[0], lane.loads[0], lane.scratch, carriers[thread]
            trace(stage.graph, key, first, last, seeds, hops, values, *state, tables[thread])

        share(piece, *self._seat.part(worlds), len(lanes))
        return tables.sum(axis=0)


def own_worlds(job: Job, seat: Seat) -> tuple[int, int]:
    """Where a member's worlds begin, and where its part of the job ends."""
    if job.held:
        first, last = seat.part(job.held)
        return first, min(last, job.last)
    first, last = seat.part(job.last - job.first)
    return job.first + first, job.first + last
