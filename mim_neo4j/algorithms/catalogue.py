"""The algorithms by name, and which options each of them can honour."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

from mim_neo4j import progress
from mim_neo4j.algorithms import baselines, centralities
from mim_neo4j.algorithms.by_layer import LayerAlgorithm, algorithm_for
from mim_neo4j.algorithms.isf import isf
from mim_neo4j.algorithms.ksn import Profit, ksn
from mim_neo4j.algorithms.problem import Choice, Problem
from mim_neo4j.algorithms.reach import reach
from mim_neo4j.algorithms.ris import ris
from mim_neo4j.algorithms.search import search
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.errors import MimError, unknown
from mim_neo4j.spelling import option

_ALGORITHMS: dict[str, Callable[..., Choice]] = {
    "ris": ris,
    "search": search,
    "isf": isf,
    "ksn": ksn,
    "even-seed": baselines.even_seed,
    "best-single": baselines.best_single,
    "degree": baselines.degree,
    "degree-discount": centralities.degree_discount,
    "pagerank": centralities.pagerank,
    "k-core": centralities.k_core,
    "random": baselines.random,
}
Algorithm = Literal[
    "auto",
    "ris",
    "search",
    "isf",
    "ksn",
    "even-seed",
    "best-single",
    "degree",
    "degree-discount",
    "pagerank",
    "k-core",
    "random",
]
BY_LAYER = ("ksn", "even-seed", "best-single")  # these run an algorithm on each layer alone
BLIND = ("degree", "degree-discount", "pagerank", "k-core", "random")  # never look at the spread


@dataclass(frozen=True)
class Method:
    """An algorithm's name, and the options that only some algorithms take."""

    name: Algorithm = "auto"
    layer_algorithm: LayerAlgorithm = None
    profit: Profit | None = None

    def __post_init__(self) -> None:
        if self.name not in get_args(Algorithm):
            raise unknown("algorithm", self.name, get_args(Algorithm))
        if self.profit is not None and self.profit not in get_args(Profit):
            raise unknown("profit", self.profit, get_args(Profit))
        if self.profit is not None and self.name != "ksn":
            raise MimError(
                f"{option('profit')} is an option of KSN. Add {option('algorithm', 'ksn')}, or "
                "leave it out."
            )
        if self.layer_algorithm is not None and self.name not in BY_LAYER:
            raise MimError(
                f"{option('layer_algorithm')} is an option of ksn, even-seed and best-single. "
                f"Choose one of those with {option('algorithm')}, or leave it out."
            )

    def resolved(self, problem: Problem) -> str:
        """The name of the algorithm that will run, which is never `auto`."""
        if self.name != "auto":
            return self.name
        return "ris" if problem.process.live_edge else "search"

    def objection(self, problem: Problem, tuning: ResolvedTuning) -> str | None:
        """Why this algorithm cannot do what is asked, or None if it can."""
        name, layers = self.resolved(problem), problem.process.layers
        if name == "ris" and not problem.process.live_edge:
            layer = next(layer for layer in layers if not layer.live_edge)
            return (
                f"ris samples in reverse, which is wrong for layer {layer.name!r} with the model "
                f"{layer.description}. Use {option('algorithm', 'auto')} or isf, which simulate."
            )
        asked = {
            option("already_active"): len(problem.active) > 0,
            f"{option('audience')} or {option('values')}": problem.values is not None,
            option("budget"): problem.budget is not None,
            option("reach"): problem.reach is not None,
        }
        if name in BY_LAYER and any(asked.values()):
            return (
                f"{name} splits k seeds over layers that are solved alone, so it cannot honour "
                f"{next(text for text, given in asked.items() if given)}. "
                f"Use {option('algorithm', 'auto')} or isf."
            )
        if tuning.certify is not None and (name != "ris" or problem.reach is not None):
            subject = name if problem.reach is None else option("reach")
            return (
                f"{option('certify')} asks for a certificate, and {subject} has none. Only ris has "
                f"one, on IC, LT and SIR layers, with {option('k')} or {option('budget')}."
            )
        used, subject = {name}, name
        if name in BY_LAYER:
            used = {str(algorithm_for(layer, self.layer_algorithm)) for layer in layers}
            subject = f"{name} with this layer algorithm"
        if tuning.epsilon is not None and (problem.reach is not None or not used & {"ris", "imm"}):
            subject = subject if problem.reach is None else option("reach")
            return (
                f"{option('epsilon')} sets a certified ratio, and {subject} has none. Use "
                f"{option('samples')} instead."
            )
        if tuning.samples is not None and used == {"imm"}:
            return (
                f"IMM works out its own number of samples. Use {option('epsilon')} in place of "
                f"{option('samples')}."
            )
        return None

    def choose(
        self, problem: Problem, tuning: ResolvedTuning, simulator: Callable[[], Simulator]
    ) -> Choice:
        """Run it. `simulator` gives one for `problem`, and is only called if one is needed."""
        if objection := self.objection(problem, tuning):
            raise MimError(objection)
        name = self.resolved(problem)
        algorithm = _ALGORITHMS[name]
        if name in BY_LAYER:
            algorithm = partial(algorithm, algorithm=self.layer_algorithm)
        if name == "ris":
            algorithm = partial(algorithm, simulator=simulator)
        if name == "ksn":
            algorithm = partial(algorithm, profit=self.profit)
        if problem.reach is not None:
            return reach(algorithm, problem, tuning, simulator(), prune=name not in BLIND)
        choice = algorithm(problem, tuning)
        if tuning.certify and choice.guarantee and choice.guarantee.ratio < tuning.certify:
            reason = (
                f"{option(choice.stopped_by.replace('-', '_'))} ended the sampling"
                if choice.stopped_by
                else "further sampling would not get it there in reasonable time"
            )
            progress.warn(
                f"The certificate reached {math.floor(1000 * choice.guarantee.ratio) / 1000}, and "
                f"not the {tuning.certify:g} that {option('certify')} asks for: {reason}."
            )
        return choice
