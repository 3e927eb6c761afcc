"""One worker's shard of the simulated worlds, run by the kernels."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from mim_neo4j.arrays import Float64s, Int64s, Ints, UInt32s
from mim_neo4j.diffusion.backend import Shard
from mim_neo4j.diffusion.cascade import Attribution, Scratch, World, trace
from mim_neo4j.diffusion.dominators import LiveGraph, Tree, add_savings
from mim_neo4j.diffusion.packing import ForwardGraph
from mim_neo4j.diffusion.records import most_live_edges
from mim_neo4j.diffusion.seed_steps import (
    SeedSteps,
    SimulationInput,
    StepBuffers,
    WorldRange,
    run_steps,
)
from mim_neo4j.diffusion.threads import run_in_threads
from mim_neo4j.progress import Advance


class Job(NamedTuple):
    """Steps, and the worlds to run them in: those numbered `first` to `last` under `key`."""

    steps: SeedSteps
    key: int
    first: int
    last: int
    each: bool = False  # answer for each world, instead of giving their sum
    tally: bool = False  # also count the worlds in which each user ends up active
    held: int = 0  # start from the state held for this many worlds, and not from nobody active
    keep: bool = False  # leave the seeds active in the held state
    immune: Ints = np.empty(0, np.int64)  # these users never activate; not for held worlds

    def worlds_of(self, shard: Shard) -> tuple[int, int]:
        """The number of a shard's first world, and where its part of this job stops."""
        if self.held:
            first, last = shard.part(self.held)
            return first, min(last, self.last)
        first, last = shard.part(self.last - self.first)
        return self.first + first, self.first + last


class Outcome(NamedTuple):
    answers: Int64s  # (worlds or 1, steps)
    tally: UInt32s  # as in `StepBuffers`; the second row is only there under a hop limit
    visits: int


def bytes_per_world(simulation: SimulationInput) -> int:
    """The memory that holding one world's state takes."""
    return sum(array.nbytes for array in _inactive(simulation.graph, simulation.max_hops, 1))


def _inactive(graph: ForwardGraph, max_hops: int, worlds: int) -> tuple[np.ndarray, Int64s]:
    """`hops_left` and `load` for worlds in which nobody is active, with a row for each."""
    hops_left = np.zeros((worlds, len(graph.start) - 1), np.uint8 if max_hops < 255 else np.uint32)
    return hops_left, np.zeros((worlds, len(graph.slot_start) - 1), np.int64)


class _ThreadState:
    """One thread's buffers, and a world in which nobody is active."""

    def __init__(self, graph: ForwardGraph, max_hops: int) -> None:
        self.hops_left, self.load = _inactive(graph, max_hops, 1)
        users, hops_type = self.hops_left.size, self.hops_left.dtype
        may_wait = users + 1 if self.load.size else 0
        self.scratch = Scratch(
            log=np.empty(users + 1, np.uint32),
            previous=np.empty(users + 1, hops_type),
            due=np.zeros(may_wait, hops_type),
            waiting=np.empty(may_wait, np.uint32),
            found=np.empty(most_live_edges(graph.start), np.uint64),
        )

    def lengthen_log(self) -> None:
        size = 2 * len(self.scratch.log)
        self.scratch = self.scratch._replace(
            log=np.empty(size, np.uint32), previous=np.empty(size, self.hops_left.dtype)
        )


class CompiledWorlds:
    def __init__(self, simulation: SimulationInput, shard: Shard) -> None:
        self._simulation, self._shard = simulation, shard
        graph, max_hops, _ = simulation
        self._threads = [_ThreadState(graph, max_hops) for _ in range(shard.threads)]
        self._dominators: list[tuple[LiveGraph, Tree]] = []

    def hold(self, worlds: int) -> None:
        """Begin to hold the state of this shard's part of `worlds`, with nobody active."""
        first, last = self._shard.part(worlds)
        graph, max_hops, _ = self._simulation
        self._hops_left, self._load = _inactive(graph, max_hops, last - first)

    def run(self, job: Job, advance: Advance | None = None) -> Outcome:
        """Run this shard's part of `job`."""
        steps, threads = len(job.steps.sizes), len(self._threads)
        first_held, end = job.worlds_of(self._shard)
        begin = max(first_held, job.first)
        answers = np.zeros((max(0, end - begin) if job.each else threads, steps), np.int64)
        users = self._threads[0].hops_left.size
        tallies = np.zeros(
            (threads, job.tally * (1 + (self._simulation.max_hops >= 0)), users), np.uint32
        )
        visits = [0] * threads

        def run_some(thread: int, first: int, last: int) -> int:
            own, held = self._threads[thread], slice(first - first_held, last - first_held)
            state = own.hops_left, own.load
            if job.held:
                state = self._hops_left[held], self._load[held]
            rows = slice(first - begin, last - begin) if job.each else slice(thread, thread + 1)
            buffers = StepBuffers(
                answers[rows],
                tallies[thread],
                np.empty(steps, np.int64),
                np.empty((steps, 2), np.int64),
            )
            worlds = WorldRange(job.key, first, last, *state)
            reached, visited, log_is_full = run_steps(
                self._simulation, worlds, job.steps, job.keep, own.scratch, buffers
            )
            visits[thread] += visited
            if log_is_full:
                own.lengthen_log()
            return reached

        with self._immunised(job.immune):
            run_in_threads(run_some, begin, end, threads, advance=advance)
        answers = answers if job.each else answers.sum(axis=0, keepdims=True)
        return Outcome(answers, tallies.sum(axis=0, dtype=np.uint32), sum(visits))

    def savings(self, key: int, worlds: int, sources: UInt32s, immune: Ints) -> tuple[Int64s, int]:
        """The totals of `add_savings` over this shard's worlds, and the users visited."""
        users, threads = self._threads[0].hops_left.size, len(self._threads)
        self._dominators = self._dominators or [
            (LiveGraph.make(users, users), Tree.make(users)) for _ in self._threads
        ]
        totals, visits = np.zeros((threads, 2, users), np.int64), [0] * threads

        def add_some(thread: int, first: int, last: int) -> int:
            own, (live, tree) = self._threads[thread], self._dominators[thread]
            some = WorldRange(key, first, last, own.hops_left, own.load)
            reached, visited, is_full = add_savings(
                self._simulation, some, sources, own.scratch, live, tree, totals[thread]
            )
            visits[thread] += visited
            if is_full:
                self._dominators[thread] = LiveGraph.make(users, 2 * len(live.ends)), tree
            return reached

        with self._immunised(immune):
            run_in_threads(add_some, *self._shard.part(worlds), threads)
        return totals.sum(axis=0), sum(visits)

    @contextmanager
    def _immunised(self, users: Ints) -> Iterator[None]:
        """With the most `hops_left`, a user is never raised, and so never logged or fired."""
        for own in self._threads:
            own.hops_left[0, users] = np.iinfo(own.hops_left.dtype).max
        try:
            yield
        finally:
            for own in self._threads:
                own.hops_left[0, users] = 0

    def trace(
        self, key: int, worlds: int, seeds: UInt32s, values: Float64s, shape: tuple[int, int]
    ) -> Float64s:
        """The value activated at each hop by each layer, summed over this shard's worlds."""
        graph, max_hops, _ = self._simulation
        max_hops = len(values) if max_hops < 0 else max_hops
        # One type of `hops_left` for every limit means one compiled kernel.
        threads = [_ThreadState(graph, 1 << 31) for _ in self._threads]
        results = [
            Attribution(values, np.zeros(len(values), np.int64), np.zeros(shape)) for _ in threads
        ]

        def trace_some(thread: int, first: int, last: int) -> None:
            own = threads[thread]
            inactive = World(np.uint64(key), own.hops_left[0], own.load[0])
            trace(graph, inactive, first, last, seeds, max_hops, own.scratch, results[thread])

        run_in_threads(trace_some, *self._shard.part(worlds), len(threads))
        return np.sum([result.table for result in results], axis=0)
