"""Forward simulation on a crew: fresh worlds for estimates, held worlds for greedy search."""

import math
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.crew import Crew, added
from mim_neo4j.diffusion.custom_store import CustomStage, CustomStore
from mim_neo4j.diffusion.packing import pack_forward
from mim_neo4j.diffusion.process import Process, Rule
from mim_neo4j.diffusion.scripts import Script
from mim_neo4j.diffusion.world_store import Job, Outcome, Stage, WorldStore

MOST_WORLDS = 10_000_000
_VALUE_BITS = 38  # all users' values add to less than 2**38, so MOST_WORLDS sums fit an int64
_MOST_ANSWERS = 1 << 22  # held at once, over worlds and steps

# Unless told how many, simulate until the standard error is this part of the mean...
_PRECISION = 0.002
_PILOT, _USUAL_LEAST, _MOST = 100, 1000, 100_000
# ...within these amounts of work, in users visited: the least, the most to spend on precision, and
# the most to spend on getting to the usual least number of worlds.
_LEAST_VISITS, _PRECISION_VISITS, _MOST_VISITS = 200_000, 15_000_000, 200_000_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """The value active after each step of a script."""

    means: Floats
    errors: Floats  # standard errors
    worlds: int
    activation: Floats  # per user, the probability of ending up active; empty unless asked for


class Simulator:
    def __init__(self, process: Process, values: Floats | None, crew: Crew) -> None:
        self.process, self._values = process, values
        self.visits = 0  # a measure of the work so far that no clock affects
        # Whole-numbered values make sums exact, and so independent of threads.
        self._unit, whole = 1.0, np.empty(0, np.int64)
        if values is not None:
            self._unit = 2.0 ** (math.frexp(values.sum())[1] - _VALUE_BITS)
            whole = np.rint(values / self._unit).astype(np.int64)
        self.rounding = len(whole) * self._unit / 2  # the most that this can change a spread by
        stage: Stage | CustomStage
        if any(channel.rule is Rule.CUSTOM for channel in process.channels):
            stage = CustomStage(process, whole)
            self._team = crew.team(CustomStore, stage)
        else:
            stage = Stage(pack_forward(process, crew.threads), process.hop_limit, whole)
            self._team = crew.team(WorldStore, stage)
        self.compiled = isinstance(stage, Stage)
        self.bytes_per_world = stage.bytes_per_world

    def estimate(
        self,
        script: Script,
        key: int,
        worlds: int | None = None,
        *,
        tally: bool = False,
        precision: float = _PRECISION,
    ) -> Estimate:
        """Run `script` in fresh worlds: as many as `precision` needs, if `worlds` is None."""
        steps = len(script.steps)
        sums, squares = np.zeros(steps), np.zeros(steps)
        active = np.zeros(self.process.size if tally else 0)
        origin, done, before = np.zeros(steps, np.int64), 0, self.visits

        def run_to(total: int, advance: progress.Advance | None) -> Estimate:
            nonlocal origin, done
            while done < total:
                last = min(total, done + max(1, _MOST_ANSWERS // steps))
                outcome = self._run(Job(script, key, done, last, each=True, tally=tally), advance)
                # Measuring from the first world's answers keeps the variance free of cancellation.
                origin = origin if done else outcome.answers[0]
                shifted = (outcome.answers - origin).astype(float)
                sums[:] += shifted.sum(axis=0)
                squares[:] += np.square(shifted).sum(axis=0)
                active[:] += outcome.tally
                done = last
            variance = np.maximum(squares - sums**2 / done, 0) / max(1, done - 1)
            means, errors = origin + sums / done, np.sqrt(variance / done)
            return Estimate(means * self._unit, errors * self._unit, done, active / done)

        if worlds is None:
            pilot = run_to(_PILOT, None)
            worlds = _enough_worlds(pilot, max(1, self.visits - before) / _PILOT, precision)
        with progress.task("Simulating", worlds - done) as advance:
            return run_to(worlds, advance)

    def each(self, script: Script, key: int, worlds: int) -> Floats:
        """The answers to `script` in each fresh world: shape (worlds, steps)."""
        return self._run(Job(script, key, 0, worlds, each=True)).answers * self._unit

    def trace(self, seeds: Ints, key: int, worlds: int, most_hops: int) -> Floats:
        """The mean value activated at each hop from 1 (rows) by each layer (columns)."""
        values = np.ones(self.process.size) if self._values is None else self._values
        shape = most_hops, len(self.process.channels)
        table = added(self._team.ask("trace", key, worlds, seeds.astype(np.uint32), values, shape))
        return table[:, self.process.draw_ranks] / worlds

    def hold(self, key: int, worlds: int, seeds: Ints) -> None:
        """Fix `worlds` common random worlds, with `seeds` active, for `add` and `gains`."""
        self._team.tell("hold", worlds)
        self._held_key, self.held, self.level = key, worlds, 0.0
        self.add(seeds)

    def add(self, seeds: Ints) -> None:
        """Make `seeds` active in the held worlds. `level` is then the mean value active."""
        job = Job(Script.of([seeds]), self._held_key, 0, self.held, held=self.held, keep=True)
        self.level += float(self._run(job).answers[0, 0]) * self._unit / self.held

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
        opening = Script.of([] if after is None else [np.array([after])])
        gains, done, size = np.zeros(len(users)), 0, 64
        while done < len(users):  # in blocks, since one world's script cannot be interrupted
            block, began = users[done : done + size], perf_counter()
            script = opening.then(Script.trials(block))
            job = Job(script, self._held_key, worlds.start, worlds.stop, held=self.held)
            answers = self._run(job).answers[0]
            trials = answers[len(opening.steps) :]
            gains[done : done + size] = (trials[::2] - trials[1::2]) * self._unit / len(worlds)
            done += len(block)
            size = max(16, int(size * min(8, 0.3 / (perf_counter() - began))))
            if advance:
                advance(len(block))
        return gains

    def _run(self, job: Job, advance: progress.Advance | None = None) -> Outcome:
        call = self._team.tell if job.keep else self._team.ask
        parts: list[Outcome] = call("run", job, advance=advance)
        answers = np.concatenate([part.answers for part in parts])
        visits = sum(part.visits for part in parts)
        self.visits += visits
        return Outcome(
            answers if job.each else answers.sum(axis=0, keepdims=True),
            added([part.tally for part in parts]),
            visits,
        )


def _enough_worlds(pilot: Estimate, visits_per_world: float, precision: float) -> int:
    top = pilot.means.argmax()
    error = pilot.errors[top] / pilot.means[top] if pilot.means[top] else 0
    precise = min(_PILOT * (error / precision) ** 2, _PRECISION_VISITS / visits_per_world)
    usual = min(_USUAL_LEAST * (_PRECISION / precision) ** 2, _MOST_VISITS / visits_per_world)
    needed = min(_MOST, max(precise, usual, _LEAST_VISITS / visits_per_world))
    return _PILOT * max(1, math.ceil(needed / _PILOT))
