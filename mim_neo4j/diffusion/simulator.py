"""Forward simulation: fresh worlds for estimates, held worlds for greedy search."""

import math
from collections.abc import Callable
from time import perf_counter

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.backend import Backend, summed
from mim_neo4j.diffusion.compiled_worlds import CompiledWorlds, Job, Outcome, bytes_per_world
from mim_neo4j.diffusion.estimates import PILOT_WORLDS, PRECISION, Estimate, Totals
from mim_neo4j.diffusion.packing import pack_forward
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.python_worlds import PythonInput, PythonWorlds
from mim_neo4j.diffusion.seed_steps import SeedSteps, SimulationInput

MOST_WORLDS = 10_000_000
_VALUE_BITS = 38  # all users' values add to less than 2**38, so MOST_WORLDS sums fit an int64
_MOST_ANSWERS = 1 << 22  # held at once, over worlds and steps


class Simulator:
    """Runs `SeedSteps` in random worlds. Users count by their `values`, or else 1 each."""

    def __init__(self, process: Process, values: Floats | None, backend: Backend) -> None:
        self.process, self.values = process, values
        self.visits = 0  # a measure of the work so far that no clock affects
        self.blocked: Ints = np.empty(0, np.int64)  # further immune users, in fresh worlds
        # Whole-numbered values make sums exact, and so independent of threads.
        self._unit, whole = 1.0, np.empty(0, np.int64)
        if values is not None:
            self._unit = 2.0 ** (math.frexp(values.sum())[1] - _VALUE_BITS)
            whole = np.rint(values / self._unit).astype(np.int64)
        self.rounding = len(whole) * self._unit / 2  # the most that this can change a spread by
        self.compiled = all(layer.python_model is None for layer in process.layers)
        if self.compiled:
            graph = pack_forward(process, backend.threads)
            simulation = SimulationInput(graph, process.hop_limit, whole)
            self._workers = backend.start_workers(CompiledWorlds, simulation)
            self.bytes_per_world = bytes_per_world(simulation)
        else:
            self._workers = backend.start_workers(PythonWorlds, PythonInput(process, whole))
            self.bytes_per_world = 0

    def estimate(
        self,
        steps: SeedSteps,
        key: int,
        worlds: int | None = None,
        *,
        tally: bool = False,
        precision: float = PRECISION,
        unseen_variance: Callable[[Estimate], float] | None = None,
    ) -> Estimate:
        """Run `steps` in fresh worlds: as many as `precision` needs, if `worlds` is None.

        `unseen_variance` gives the variance of the last step that the worlds so far have missed.
        It then counts in that step's error, and in the number of worlds.
        """
        totals = Totals(len(steps.sizes), self._unit)

        def run_to(total: int) -> Estimate:
            with progress.task("Simulating", total - totals.worlds) as advance:
                while (first := totals.worlds) < total:
                    last = min(total, first + max(1, _MOST_ANSWERS // len(steps.sizes)))
                    totals.add(
                        self._run(Job(steps, key, first, last, each=True, tally=tally), advance)
                    )
            return totals.estimate()

        estimate, unseen = run_to(worlds or PILOT_WORLDS), 0.0
        while True:
            while worlds is None and (more := totals.worlds_needed(precision, unseen)):
                estimate = run_to(more)
            if unseen_variance is None:
                return estimate
            unseen = unseen_variance(estimate)
            if worlds is not None or not totals.worlds_needed(precision, unseen):
                return totals.estimate(unseen)

    def each(self, steps: SeedSteps, key: int, worlds: int) -> Floats:
        """The answers to `steps` in each fresh world: shape (worlds, steps)."""
        return self._run(Job(steps, key, 0, worlds, each=True)).answers * self._unit

    def trace(self, seeds: Ints, key: int, worlds: int, most_hops: int) -> Floats:
        """The mean value activated at each hop from 1 (rows) by each layer (columns)."""
        values = np.ones(self.process.size) if self.values is None else self.values
        shape = most_hops, len(self.process.layers)
        table = summed(
            self._workers.query("trace", key, worlds, seeds.astype(np.uint32), values, shape)
        )
        return table[:, self.process.draw_ranks] / worlds

    def savings(self, sources: Ints, key: int, worlds: int) -> Floats:
        """The mean value that each user dominates, and carries: shape (2, users).

        See `dominators.add_savings`. The process must be `compiled`.
        """
        parts = self._workers.query("savings", key, worlds, sources.astype(np.uint32), self.blocked)
        self.visits += sum(visits for _, visits in parts)
        return summed([totals for totals, _ in parts]) * (self._unit / worlds)

    def hold(self, key: int, worlds: int, seeds: Ints) -> None:
        """Fix `worlds` common random worlds, with `seeds` active, for `add` and `gains`."""
        self._workers.update("hold", worlds)
        self._held_key, self.held, self.held_spread = key, worlds, 0.0
        self.add(seeds)

    def add(self, seeds: Ints) -> None:
        """Make `seeds` active in the held worlds. `held_spread` is then their mean value."""
        job = Job(SeedSteps.of([seeds]), self._held_key, 0, self.held, held=self.held, keep=True)
        self.held_spread += float(self._run(job).answers[0, 0]) * self._unit / self.held

    def gains(
        self,
        users: Ints,
        *,
        after: int | None = None,
        worlds: range | None = None,
        advance: progress.Advance | None = None,
    ) -> Floats:
        """What each of `users` alone would add in the held worlds, or in some of them.

        With `after`, what each would add if that user were made a seed first.
        """
        worlds = range(self.held) if worlds is None else worlds
        opening = SeedSteps.of([] if after is None else [np.array([after])])
        gains, done, size = np.zeros(len(users)), 0, 64
        while done < len(users):  # in blocks, since one world's steps cannot be interrupted
            block, began = users[done : done + size], perf_counter()
            steps = opening.then(SeedSteps.trials(block))
            job = Job(steps, self._held_key, worlds.start, worlds.stop, held=self.held)
            answers = self._run(job).answers[0]
            trials = answers[len(opening.sizes) :]
            gains[done : done + size] = (trials[::2] - trials[1::2]) * self._unit / len(worlds)
            done += len(block)
            size = max(16, int(size * min(8, 0.3 / (perf_counter() - began))))
            if advance:
                advance(len(block))
        return gains

    def joint_gains(self, groups: list[Ints], worlds: range) -> Floats:
        """What each of `groups` would add as a whole, in some of the held worlds."""
        steps = SeedSteps.of(step for group in groups for step in (group, None))
        job = Job(steps, self._held_key, worlds.start, worlds.stop, held=self.held)
        return self._run(job).answers[0, ::2] * self._unit / len(worlds)

    def _run(self, job: Job, advance: progress.Advance | None = None) -> Outcome:
        job = job if job.held else job._replace(immune=self.blocked)
        call = self._workers.update if job.keep else self._workers.query
        parts: list[Outcome] = call("run", job, advance=advance)
        answers = np.concatenate([part.answers for part in parts])
        visits = sum(part.visits for part in parts)
        self.visits += visits
        return Outcome(
            answers if job.each else answers.sum(axis=0, keepdims=True),
            summed([part.tally for part in parts]),
            visits,
        )
