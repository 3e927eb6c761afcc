"""The backend that runs on a Ray cluster, with one shard on each node.

The graph goes into the object store once, and samples stay on the worker that drew them. Samples
depend only on their numbers, so a lost worker's replacement gets them back by repeating its calls.
"""

import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from itertools import count
from typing import Any

import ray
from ray.exceptions import RayActorError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from mim_neo4j import progress
from mim_neo4j.diffusion.backend import Backend, Item, LocalBackend, Result, Shard, WorkerGroup
from mim_neo4j.errors import MimError
from mim_neo4j.memory import free_memory

_MOST_LOSSES = 5  # of one worker within one call, or of one task

_Call = tuple[str, tuple[Any, ...]]


class _Host:
    """The process on one node that holds that node's worker of every group."""

    def __init__(self) -> None:
        self._workers: dict[int, object] = {}

    def join(
        self, group: int, worker: Any, shared: object, shard: Shard, past: list[_Call]
    ) -> None:
        self._workers[group] = worker(shared, shard)
        for method, arguments in past:
            self.call(group, method, arguments)

    def call(self, group: int, method: str, arguments: tuple[Any, ...], after: None = None) -> Any:
        """`after` is an earlier call's answer, so that its failure becomes this one's."""
        return getattr(self._workers[group], method)(*arguments)

    def dismiss(self, groups: list[int]) -> None:
        for group in groups:
            self._workers.pop(group, None)

    def free_memory(self, limit: int | None) -> int:
        return free_memory(limit)

    def version(self) -> str:
        return version("mim-neo4j")


class RayBackend:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        nodes = [
            node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU", 0) >= 1
        ]
        if not nodes:
            raise MimError("The Ray cluster has no node with a CPU. Add one with `ray start`.")
        self._nodes = [node["NodeID"] for node in nodes]
        self.shards = [
            Shard(i, len(nodes), int(node["Resources"]["CPU"])) for i, node in enumerate(nodes)
        ]
        self.hosts = [self._new_host(index, movable=False) for index in range(len(nodes))]
        self._numbers = count()
        self._finished: list[int] = []
        versions = self.gather(lambda index: self.hosts[index].version.remote())
        if set(versions) != {version("mim-neo4j")}:
            raise MimError(
                f"The cluster's nodes have mim-neo4j {', '.join(sorted(set(versions)))}, and "
                f"this is {version('mim-neo4j')}. Install the same version on every node."
            )

    def start_workers(self, worker: Callable[[Any, Shard], object], shared: object) -> WorkerGroup:
        finished = [self._finished.pop() for _ in list(self._finished)]
        for host in self.hosts:
            host.dismiss.remote(finished)
        number = next(self._numbers)
        group = _RayWorkers(self, number, worker, ray.put(shared))
        weakref.finalize(group, self._finished.append, number)
        return group

    def map(
        self, job: Callable[[Item, Backend], Result], items: Sequence[Item], description: str
    ) -> list[Result]:
        task = ray.remote(num_cpus=1, max_retries=_MOST_LOSSES)(_run_alone)
        with progress.task(description, len(items)) as advance, _clear_errors():
            waiting = answers = [task.remote(job, item) for item in items]
            try:
                while waiting:
                    done, waiting = ray.wait(waiting)
                    ray.get(done)
                    advance(1)
            finally:
                for abandoned in waiting:
                    ray.cancel(abandoned, force=True)
            return ray.get(answers)

    def free_memory(self, limit: int | None) -> int:
        """Samples are shared out evenly, so the fullest worker decides."""
        return len(self.hosts) * min(self.gather(lambda i: self.hosts[i].free_memory.remote(limit)))

    def gather(self, submit: Callable[[int], Any]) -> list[Any]:
        """Each shard's answer to `submit(shard)`, which is called again for a replaced worker."""
        pending = [submit(index) for index in range(len(self.hosts))]
        with _clear_errors():
            return [self._answer(index, answer, submit) for index, answer in enumerate(pending)]

    def _answer(self, index: int, answer: Any, submit: Callable[[int], Any]) -> Any:
        for _ in range(_MOST_LOSSES):
            try:
                return ray.get(answer)
            except RayActorError:
                progress.status("A Ray worker was lost; another is drawing its samples again.")
                self.hosts[index] = self._new_host(index, movable=True)
                answer = submit(index)
        return ray.get(answer)

    def _new_host(self, index: int, movable: bool) -> Any:
        """A worker on the shard's node; if `movable`, on another should that one be gone."""
        # It reserves no CPU: it is idle while tasks run, and they would wait for it for ever.
        there = NodeAffinitySchedulingStrategy(self._nodes[index], soft=movable)
        return ray.remote(num_cpus=0, scheduling_strategy=there)(_Host).remote()


class _RayWorkers:
    def __init__(self, backend: RayBackend, number: int, worker: Any, shared: Any) -> None:
        self._backend, self._number, self._worker, self._shared = backend, number, worker, shared
        self._past: list[_Call] = []
        self._joined: dict[int, Any] = {}  # by shard: the host that has our worker

    def query(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        def submit(index: int) -> Any:
            host, shard = self._backend.hosts[index], self._backend.shards[index]
            joining = None
            if self._joined.get(index) is not host:
                joining = host.join.remote(
                    self._number, self._worker, self._shared, shard, self._past
                )
                self._joined[index] = host
            return host.call.remote(self._number, method, arguments, joining)

        return self._backend.gather(submit)

    def update(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        answers = self.query(method, *arguments)
        self._past.append((method, arguments))
        return answers


def _run_alone(job: Callable[[Item, Backend], Result], item: Item) -> Result:
    return job(item, LocalBackend(1))


@contextmanager
def _clear_errors() -> Iterator[None]:
    try:
        yield
    except RayError as error:
        if isinstance(error, RayTaskError) and isinstance(error.cause, MimError | MemoryError):
            raise error.cause from None
        cause = str(error).strip().splitlines()[-1]
        raise MimError(
            f"The Ray cluster failed: {cause} Check that every node has mim-neo4j installed, and "
            "memory for the graph."
        ) from error
