"""The algorithms by name, what each can honour, and the one way in."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from mim_neo4j.algorithms import baselines
from mim_neo4j.algorithms.by_layer import LayerAlgorithm, algorithm_for
from mim_neo4j.algorithms.effort import Effort
from mim_neo4j.algorithms.isf import isf
from mim_neo4j.algorithms.ksn import PROFITS, ksn
from mim_neo4j.algorithms.problem import Choice, Problem
from mim_neo4j.algorithms.reach import reach
from mim_neo4j.algorithms.ris import ris
from mim_neo4j.algorithms.search import search
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError, unknown

_ALGORITHMS: dict[str, Callable[..., Choice]] = {
    "ris": ris,
    "search": search,
    "isf": isf,
    "ksn": ksn,
    "even-seed": baselines.even_seed,
    "best-single": baselines.best_single,
    "degree": baselines.degree,
    "random": baselines.random,
}
NAMES = ("auto", *_ALGORITHMS)
BY_LAYER = ("ksn", "even-seed", "best-single")
_BLIND = ("degree", "random")


@dataclass(frozen=True)
class Method:
    """An algorithm's name, and the options that only some algorithms take."""

    name: str = "auto"
    layer_algorithm: LayerAlgorithm = None
    profit: str | None = None

    def __post_init__(self) -> None:
        if self.name not in NAMES:
            raise unknown("algorithm", self.name, NAMES)
        if self.profit is not None and self.profit not in PROFITS:
            raise unknown("profit", self.profit, PROFITS)
        if self.profit is not None and self.name != "ksn":
            raise MimError("--profit is an option of KSN. Add --algorithm ksn, or leave it out.")
        if self.layer_algorithm is not None and self.name not in BY_LAYER:
            raise MimError(
                "--layer-algorithm is an option of ksn, even-seed and best-single. Choose one of "
                "those with --algorithm, or leave it out."
            )

    def resolved(self, problem: Problem) -> str:
        """The name, with `auto` decided."""
        if self.name != "auto":
            return self.name
        return "ris" if problem.process.live_edge else "search"

    def objection(self, problem: Problem, effort: Effort) -> str | None:
        """Why this algorithm cannot do what is asked, if it cannot."""
        name = self.resolved(problem)
        if name == "ris" and not problem.process.live_edge:
            channel = next(c for c in problem.process.channels if not c.live_edge)
            return (
                f"ris samples in reverse, which is wrong for layer {channel.name!r} "
                f"({channel.rule.value}). Use --algorithm auto or isf, which simulate."
            )
        asked = {
            "--already-active": len(problem.active) > 0,
            "--audience or --values": problem.values is not None,
            "--budget": problem.budget is not None,
            "--reach": problem.reach is not None,
        }
        if name in BY_LAYER and any(asked.values()):
            return (
                f"{name} splits k seeds over layers that are solved alone, so it cannot honour "
                f"{next(flag for flag, given in asked.items() if given)}. "
                "Use --algorithm auto or isf."
            )
        workers = {name}
        if name in BY_LAYER:
            channels = problem.process.channels
            workers = {str(algorithm_for(channel, self.layer_algorithm)) for channel in channels}
        what = name if name not in BY_LAYER else f"{name} with this layer algorithm"
        if effort.epsilon is not None and (not workers & {"ris", "imm"} or asked["--reach"]):
            what = "--reach" if asked["--reach"] else what
            return f"--epsilon sets a certified ratio, and {what} has none. Use --samples instead."
        if effort.samples is not None and workers == {"imm"}:
            return "IMM works out its own number of samples. Use --epsilon in place of --samples."
        return None

    def choose(
        self, problem: Problem, effort: Effort, simulator: Callable[[], Simulator]
    ) -> Choice:
        """Run it. `simulator` gives one for `problem`, and is only called if one is needed."""
        if objection := self.objection(problem, effort):
            raise MimError(objection)
        name = self.resolved(problem)
        algorithm = _ALGORITHMS[name]
        if name in BY_LAYER:
            algorithm = partial(algorithm, algorithm=self.layer_algorithm)
        if name == "ksn":
            algorithm = partial(algorithm, profit=self.profit)
        if problem.reach is not None:
            return reach(algorithm, problem, effort, simulator(), prune=name not in _BLIND)
        return algorithm(problem, effort)
