"""A crew of Ray workers, one on each node.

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
from mim_neo4j.diffusion.crew import Crew, Item, LocalCrew, Result, Seat, Team
from mim_neo4j.errors import MimError
from mim_neo4j.memory import free_memory

_MOST_LOSSES = 5  # of one worker within one call, or of one task

_Call = tuple[str, tuple[Any, ...]]


class _Host:
    """The process on one node that holds its members of all teams."""

    def __init__(self) -> None:
        self._members: dict[int, object] = {}

    def join(self, team: int, member: Any, shared: object, seat: Seat, past: list[_Call]) -> None:
        self._members[team] = member(shared, seat)
        for method, arguments in past:
            self.call(team, method, arguments)

    def call(self, team: int, method: str, arguments: tuple[Any, ...], after: None = None) -> Any:
        """`after` is an earlier call's answer, so that its failure becomes this one's."""
        return getattr(self._members[team], method)(*arguments)

    def dismiss(self, teams: list[int]) -> None:
        for team in teams:
            self._members.pop(team, None)

    def free_memory(self, limit: int | None) -> int:
        return free_memory(limit)

    def version(self) -> str:
        return version("mim-neo4j")


class RayCrew:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        nodes = [
            node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU", 0) >= 1
        ]
        if not nodes:
            raise MimError("The Ray cluster has no node with a CPU. Add one with `ray start`.")
        self._nodes = [node["NodeID"] for node in nodes]
        self.seats = [
            Seat(i, len(nodes), int(node["Resources"]["CPU"])) for i, node in enumerate(nodes)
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

    def team(self, member: Callable[[Any, Seat], object], shared: object) -> Team:
        finished = [self._finished.pop() for _ in list(self._finished)]
        for host in self.hosts:
            host.dismiss.remote(finished)
        number = next(self._numbers)
        team = _RayTeam(self, number, member, ray.put(shared))
        weakref.finalize(team, self._finished.append, number)
        return team

    def map(
        self, job: Callable[[Item, Crew], Result], items: Sequence[Item], description: str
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
        """Each seat's answer to `submit(seat)`, which is called again for a replaced worker."""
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
        """A worker on the seat's node; if `movable`, on another should that one be gone."""
        # It reserves no CPU: it is idle while tasks run, and they would wait for it for ever.
        there = NodeAffinitySchedulingStrategy(self._nodes[index], soft=movable)
        return ray.remote(num_cpus=0, scheduling_strategy=there)(_Host).remote()


class _RayTeam:
    def __init__(self, crew: RayCrew, number: int, member: Any, shared: Any) -> None:
        self._crew, self._number, self._member, self._shared = crew, number, member, shared
        self._past: list[_Call] = []
        self._joined: dict[int, Any] = {}  # by seat: the host that has our member

    def ask(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        def submit(index: int) -> Any:
            host, seat = self._crew.hosts[index], self._crew.seats[index]
            joining = None
            if self._joined.get(index) is not host:
                joining = host.join.remote(
                    self._number, self._member, self._shared, seat, self._past
                )
                self._joined[index] = host
            return host.call.remote(self._number, method, arguments, joining)

        return self._crew.gather(submit)

    def tell(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        answers = self.ask(method, *arguments)
        self._past.append((method, arguments))
        return answers


def _run_alone(job: Callable[[Item, Crew], Result], item: Item) -> Result:
    return job(item, LocalCrew(1))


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
