"""Questions about a world, as a list of steps: push seeds, or pop the last push.

The answer is the value of the active users after each step. Gains, prefixes of a seed list and
leave-one-out losses are all scripts, so one kernel serves them all.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mim_neo4j.arrays import Ints
from mim_neo4j.diffusion.cascade import Scratch, push, undo
from mim_neo4j.diffusion.compiling import ZERO, kernel
from mim_neo4j.diffusion.packing import Forward
from mim_neo4j.diffusion.streams import keyed

POP = -1
_MOST_VISITS = 1 << 21  # in one call, which keeps Ctrl-C prompt


class Script(NamedTuple):
    steps: Ints  # int64 for each step: how many of `users` it pushes, or POP
    users: Ints  # uint32

    @classmethod
    def of(cls, steps: Iterable[Ints | None]) -> "Script":
        """A push for each array, and a pop for each None."""
        steps = list(steps)
        sizes = np.array([POP if step is None else len(step) for step in steps], np.int64)
        pushed = [np.empty(0, np.uint32), *(step for step in steps if step is not None)]
        return cls(sizes, np.concatenate(pushed).astype(np.uint32))

    @classmethod
    def prefixes(cls, users: Ints) -> "Script":
        """Push `users` one after another."""
        return cls(np.ones(len(users), np.int64), np.asarray(users).astype(np.uint32))

    @classmethod
    def trials(cls, users: Ints) -> "Script":
        """Push and pop each of `users`."""
        return cls(
            np.tile(np.array([1, POP], np.int64), len(users)), np.asarray(users).astype(np.uint32)
        )

    @classmethod
    def leaving_out(cls, users: Ints) -> tuple["Script", Ints]:
        """A script, and for each of `users` the step after which all the others are pushed.

        Halving the list shares the work, so each user is pushed about log2(len(users)) times.
        """
        steps: list[Ints | None] = [users[:0]]
        without: list[int] = []

        def leave_out_each(group: Ints) -> None:
            if len(group) == 1:
                without.append(len(steps) - 1)
                return
            low, high = group[: len(group) // 2], group[len(group) // 2 :]
            for left_out, pushed in ((low, high), (high, low)):
                steps.append(pushed)
                leave_out_each(left_out)
                steps.append(None)

        if len(users):
            leave_out_each(users)
        return cls.of(steps), np.array(without, np.int64)

    def then(self, other: "Script") -> "Script":
        return Script(
            np.concatenate((self.steps, other.steps)), np.concatenate((self.users, other.users))
        )


@kernel
def run_script(
    graph: Forward,
    key: int,
    first: int,
    last: int,
    script: Script,
    max_hops: int,
    values: Ints,
    keep: bool,
    fuels: Ints,
    loads: Ints,
    scratch: Scratch,
    marks: Ints,
    levels: Ints,
    answers: Ints,
    tally: Ints,
) -> tuple[int, int, bool]:
    """Run `script` in worlds `first` to `last`, and undo it in each unless `keep`.

    `fuels`, `loads` and `answers` have a row for each of these worlds, or one row that all share.
    The value gained since the script began is added to `answers[world, step]`; every user is worth
    1 if `values` is empty. Unless `tally` is empty, it counts the users activated at the end.
    `marks` (steps, 2) and `levels` (steps) are scratch.

    Returns the next world to run, the users visited, and whether the log needs more room.
    """
    visits = 0
    for number in range(first, last):
        if visits > _MOST_VISITS:
            return number, visits, False
        row = number - first
        fuel, load = fuels[min(row, len(fuels) - 1)], loads[min(row, len(loads) - 1)]
        world = keyed(key, number)
        top = level = depth = taken = pushed = ZERO
        for step in range(len(script.steps)):
            size = script.steps[step]
            if size == POP:
                depth -= 1
                undo(graph, fuel, load, scratch, top, marks[depth, 0])
                top, level = marks[depth, 0], marks[depth, 1]
            elif max_hops >= 0 and top + len(fuel) >= len(scratch.log):
                undo(graph, fuel, load, scratch, top, ZERO)
                return number, visits, True
            else:
                marks[depth, 0], marks[depth, 1] = top, level
                depth += 1
                seeds = script.users[taken : taken + size]
                taken += size
                below, top = (
                    top,
                    push(graph, world, seeds, max_hops, fuel, load, scratch, top, None),
                )
                pushed += top - below + 1
                for index in range(below, top):
                    worth = values[scratch.log[np.uint64(index)]] if len(values) else 1
                    level += worth * (scratch.was[np.uint64(index)] == 0)
            levels[step] = level
        visits += pushed
        answer = answers[min(row, len(answers) - 1)]
        for step in range(len(levels)):
            answer[step] += levels[step]
        if len(tally):
            for index in range(top):
                tally[scratch.log[np.uint64(index)]] += scratch.was[np.uint64(index)] == 0
        if not keep:
            undo(graph, fuel, load, scratch, top, ZERO)
    return last, visits, False
