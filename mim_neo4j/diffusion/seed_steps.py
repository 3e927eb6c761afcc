"""Questions about a world, written as steps that each add seeds or undo the last addition.

The answer is the value of the active users after each step. Marginal gains, prefixes of a seed list
and leave-one-out losses can all be asked this way, so one kernel serves them all.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mim_neo4j.arrays import Int64s, Ints, UInt32s
from mim_neo4j.diffusion.cascade import INACTIVE, SPREADING, Scratch, World, activate, undo
from mim_neo4j.diffusion.compiling import ZERO, kernel
from mim_neo4j.diffusion.packing import ForwardGraph
from mim_neo4j.diffusion.streams import keyed

UNDO = -1
_MOST_VISITS = 1 << 21  # in one call, which keeps Ctrl-C prompt


class SeedSteps(NamedTuple):
    sizes: Int64s  # (steps,) how many of `users` each step adds, or UNDO
    users: UInt32s  # those of all steps, one after another

    @classmethod
    def of(cls, steps: Iterable[Ints | None]) -> "SeedSteps":
        """A step that adds the users of each array, and one that undoes for each None."""
        steps = list(steps)
        sizes = np.array([UNDO if step is None else len(step) for step in steps], np.int64)
        added = [np.empty(0, np.uint32), *(step for step in steps if step is not None)]
        return cls(sizes, np.concatenate(added).astype(np.uint32))

    @classmethod
    def prefixes(cls, users: Ints) -> "SeedSteps":
        """Add `users` one after another."""
        return cls(np.ones(len(users), np.int64), np.asarray(users).astype(np.uint32))

    @classmethod
    def trials(cls, users: Ints) -> "SeedSteps":
        """Add each of `users`, and undo that before the next."""
        sizes = np.tile(np.array([1, UNDO], np.int64), len(users))
        return cls(sizes, np.asarray(users).astype(np.uint32))

    @classmethod
    def leaving_out(cls, users: Ints) -> tuple["SeedSteps", Ints]:
        """Steps, and for each of `users` the step after which all the others are seeds.

        Halving the list shares the work, so each user is added about log2(len(users)) times.
        """
        steps: list[Ints | None] = [users[:0]]
        without: list[int] = []

        def leave_out_each(group: Ints) -> None:
            if len(group) == 1:
                without.append(len(steps) - 1)
                return
            low, high = group[: len(group) // 2], group[len(group) // 2 :]
            for left_out, added in ((low, high), (high, low)):
                steps.append(added)
                leave_out_each(left_out)
                steps.append(None)

        if len(users):
            leave_out_each(users)
        return cls.of(steps), np.array(without, np.int64)

    def then(self, other: "SeedSteps") -> "SeedSteps":
        return SeedSteps(
            np.concatenate((self.sizes, other.sizes)), np.concatenate((self.users, other.users))
        )


class SimulationInput(NamedTuple):
    """All that a worker needs to simulate."""

    graph: ForwardGraph
    max_hops: int  # -1 for no limit
    values: Int64s  # (users,), or empty if every user is worth 1


class WorldRange(NamedTuple):
    """The worlds numbered `first` to `last` under `key`, and the state that each starts in.

    The arrays are those of `cascade.World`, with a row for each world or one row that all share.
    """

    key: int
    first: int
    last: int
    hops_left: Ints
    load: Int64s


class StepBuffers(NamedTuple):
    """Where `run_steps` writes."""

    answers: Int64s  # (worlds or 1, steps): the value gained after each step is added to it
    # (0 to 2, users): the worlds in which each user ends up active, and those in which they also
    # have hops left to pass influence on.
    tally: UInt32s
    gained: Int64s  # (steps,) scratch for one world's answers
    undo_stack: Int64s  # (steps, 2) scratch: the log's top and the value before each addition


@kernel
def run_steps(
    simulation: SimulationInput,
    worlds: WorldRange,
    steps: SeedSteps,
    keep: bool,
    scratch: Scratch,
    buffers: StepBuffers,
) -> tuple[int, int, bool]:
    """Run `steps` in each of the `worlds`, and then undo them unless `keep`.

    It may stop early. Returns the next world to run, the number of users visited, and whether it
    stopped because the log needs more room.
    """
    graph, max_hops, values = simulation
    answers, tally, gained, undo_stack = buffers
    visits = 0
    for number in range(worlds.first, worlds.last):
        if visits > _MOST_VISITS:
            return number, visits, False
        row = number - worlds.first
        state = min(row, len(worlds.hops_left) - 1)
        world = World(keyed(worlds.key, number), worlds.hops_left[state], worlds.load[state])
        top = value = depth = taken = visited = ZERO
        for step in range(len(steps.sizes)):
            size = steps.sizes[step]
            if size == UNDO:
                depth -= 1
                undo(graph, world, scratch, top, undo_stack[depth, 0])
                top, value = undo_stack[depth, 0], undo_stack[depth, 1]
            elif max_hops >= 0 and top + len(world.hops_left) >= len(scratch.log):
                undo(graph, world, scratch, top, ZERO)
                return number, visits, True
            else:
                undo_stack[depth, 0], undo_stack[depth, 1] = top, value
                seeds, bottom = steps.users[taken : taken + size], top
                depth, taken = depth + 1, taken + size
                top = activate(graph, world, seeds, max_hops, scratch, top, None)
                visited += top - bottom + 1
                for entry in range(bottom, top):
                    worth = values[scratch.log[np.uint64(entry)]] if len(values) else 1
                    value += worth * (scratch.previous[np.uint64(entry)] == INACTIVE)
            gained[step] = value
        visits += visited
        answer = answers[min(row, len(answers) - 1)]
        for step in range(len(gained)):
            answer[step] += gained[step]
        if len(tally):
            for entry in range(top):
                user = scratch.log[np.uint64(entry)]
                newly_active = scratch.previous[np.uint64(entry)] == INACTIVE
                tally[0, user] += newly_active
                if len(tally) > 1:
                    tally[1, user] += newly_active & (world.hops_left[user] >= SPREADING)
        if not keep:
            undo(graph, world, scratch, top, ZERO)
    return worlds.last, visits, False
