"""Who does the work: this process's threads, or (see `cluster`) a cluster's workers.

Samples are keyed by their numbers and summed as integers, so any crew gives the same result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from mim_neo4j import progress
from mim_neo4j.diffusion.threads import share
from mim_neo4j.memory import free_memory

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Seat:
    """A member's place in a team."""

    index: int
    members: int
    threads: int

    def part(self, size: int) -> tuple[int, int]:
        """The samples that this member takes, out of `size`."""
        return size * self.index // self.members, size * (self.index + 1) // self.members


class Team(Protocol):
    """Objects of one class, one on each worker."""

    def ask(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        """Call a method that changes nothing on every member, and return the answers."""

    def tell(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        """Like `ask`, for a method that changes the members: a replacement must repeat it."""


def added(answers: list[Any]) -> Any:
    """The sum of a team's answers. A single one is not copied."""
    return sum(answers[1:], answers[0])


class Crew(Protocol):
    @property
    def threads(self) -> int:
        """How many threads to use for work in this process."""

    def team(self, member: Callable[[Any, Seat], object], shared: object) -> Team:
        """Make `member(shared, seat)` on each worker."""

    def map(
        self, job: Callable[[Item, "Crew"], Result], items: Sequence[Item], description: str
    ) -> list[Result]:
        """Run `job` on the items in parallel. Each call gets a crew of its own."""

    def free_memory(self, limit: int | None) -> int:
        """Bytes left for samples, if no process may outgrow `limit`."""


@dataclass(frozen=True)
class LocalCrew:
    threads: int
    rivals: int = 1  # jobs that run side by side, this one included, and share the memory

    def team(self, member: Callable[[Any, Seat], object], shared: object) -> Team:
        return _LocalTeam(member(shared, Seat(0, 1, self.threads)))

    def map(
        self, job: Callable[[Item, Crew], Result], items: Sequence[Item], description: str
    ) -> list[Result]:
        # Layers differ greatly in size, so every job may use all threads, and the system evens out.
        crew = LocalCrew(self.threads, min(self.threads, len(items)))
        results: dict[int, Result] = {}

        def piece(thread: int, first: int, last: int) -> int:
            results[first] = job(items[first], crew)
            return first + 1

        with progress.task(description, len(items)) as advance:
            share(piece, 0, len(items), self.threads, advance=advance)
        return [results[index] for index in range(len(items))]

    def free_memory(self, limit: int | None) -> int:
        return free_memory(limit) // self.rivals


@dataclass(frozen=True)
class _LocalTeam:
    member: object

    def ask(
        self, method: str, *arguments: Any, advance: progress.Advance | None = None
    ) -> list[Any]:
        options = {"advance": advance} if advance else {}
        return [getattr(self.member, method)(*arguments, **options)]

    tell = ask
