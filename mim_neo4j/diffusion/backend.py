"""Where work runs: on this process's threads, or on a Ray cluster (see the package `cluster`).

Samples are keyed by their numbers and summed as integers, so every backend gives the same result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from mim_neo4j import progress
from mim_neo4j.diffusion.threads import run_in_threads

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Shard:
    """The part of the samples that falls to one worker."""

    index: int
    count: int  # of all shards
    threads: int  # that this worker may use

    def part(self, size: int) -> tuple[int, int]:
        """The start and the stop of this shard's samples, out of `size`."""
        return size * self.index // self.count, size * (self.index + 1) // self.count


class WorkerGroup(Protocol):
    """Objects of one class, one for each shard, which keep their samples between calls."""

    def query(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        """Call a method that changes nothing on every worker, and return their answers."""

    def update(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        """Like `query`, for a method that changes the workers.

        A cluster records these calls, and repeats them on a worker that replaces a lost one.
        """


def summed(answers: list[Any]) -> Any:
    """The sum of the workers' answers. A single answer is not copied."""
    return sum(answers[1:], answers[0])


class Backend(Protocol):
    @property
    def threads(self) -> int:
        """How many threads to use for work in this process."""

    def start_workers(self, worker: Callable[[Any, Shard], object], shared: object) -> WorkerGroup:
        """Make the object `worker(shared, shard)` for each shard."""

    def map(
        self, job: Callable[[Item, "Backend"], Result], items: Sequence[Item], description: str
    ) -> list[Result]:
        """Run `job` on the items in parallel. Each call gets a backend of its own."""

    def free_memory(self, limit: int | None) -> int:
        """The bytes that are left for samples, if no process may outgrow `limit`."""


@dataclass(frozen=True)
class LocalBackend:
    """One worker, in this process, with several threads."""

    threads: int
    concurrent_jobs: int = 1  # that share the free memory, this one included

    def start_workers(self, worker: Callable[[Any, Shard], object], shared: object) -> WorkerGroup:
        return _LocalWorker(worker(shared, Shard(0, 1, self.threads)))

    def map(
        self, job: Callable[[Item, Backend], Result], items: Sequence[Item], description: str
    ) -> list[Result]:
        # Layers differ greatly in size, so every job may use all threads. The operating system
        # then balances the load.
        backend = LocalBackend(self.threads, min(self.threads, len(items)))
        results: dict[int, Result] = {}

        def run_one(thread: int, first: int, last: int) -> int:
            results[first] = job(items[first], backend)
            return first + 1

        with progress.task(description, len(items)) as advance:
            run_in_threads(run_one, 0, len(items), self.threads, advance=advance)
        return [results[index] for index in range(len(items))]

    def free_memory(self, limit: int | None) -> int:
        from mim_neo4j.memory import free_memory  # a small run never asks, and psutil delays it

        return free_memory(limit) // self.concurrent_jobs


@dataclass(frozen=True)
class _LocalWorker:
    worker: object

    def query(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        options = {"advance": advance} if advance else {}
        return [getattr(self.worker, method)(*arguments, **options)]

    update = query
