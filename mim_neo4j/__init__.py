"""Influence maximization across linked networks, in Neo4j or from edge lists.

The public API is `__all__`. Names load on first use, so that importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mim_neo4j.algorithms.problem import Guarantee
    from mim_neo4j.api.blocking import block
    from mim_neo4j.api.campaign import Campaign
    from mim_neo4j.api.comparing import compare
    from mim_neo4j.api.database import (
        clear,
        delete_run,
        drop,
        import_multiplex,
        list_multiplexes,
        query,
        recover,
        runs,
    )
    from mim_neo4j.api.describing import Info, LayerInfo, info
    from mim_neo4j.api.evaluation import evaluate
    from mim_neo4j.api.files import export, init
    from mim_neo4j.api.generating import generate
    from mim_neo4j.api.inspecting import Inspection, inspect
    from mim_neo4j.api.learning import learn
    from mim_neo4j.api.ranking import rank
    from mim_neo4j.api.reporting import report
    from mim_neo4j.api.selection import repeat, select
    from mim_neo4j.api.sources import load
    from mim_neo4j.api.stressing import stress
    from mim_neo4j.api.tuning import Tuning
    from mim_neo4j.errors import MimError
    from mim_neo4j.network.custom import LayerGraph, LayerModel, Ongoing
    from mim_neo4j.network.graph_spec import Graph
    from mim_neo4j.network.multiplex import Multiplex
    from mim_neo4j.results.blocking import Blocking
    from mim_neo4j.results.comparison import Comparison, Trial
    from mim_neo4j.results.learned import HeldOut, LayerRate, Learned
    from mim_neo4j.results.parts import (
        Breakdown,
        Explanation,
        Group,
        Outcomes,
        Seed,
        Spread,
        Timings,
    )
    from mim_neo4j.results.ranking import RankedUser, Ranking
    from mim_neo4j.results.stress import Scenario, StressTest
    from mim_neo4j.results.types import Evaluation, Selection
    from mim_neo4j.store.connection import Connection
    from mim_neo4j.store.own_graph.advice import Suggestion
    from mim_neo4j.store.own_graph.schema import Ends, Label, RelationshipType

__all__ = [
    "Blocking",
    "Breakdown",
    "Campaign",
    "Comparison",
    "Connection",
    "Ends",
    "Evaluation",
    "Explanation",
    "Graph",
    "Group",
    "Guarantee",
    "HeldOut",
    "Info",
    "Inspection",
    "Label",
    "LayerGraph",
    "LayerInfo",
    "LayerModel",
    "LayerRate",
    "Learned",
    "MimError",
    "Multiplex",
    "Ongoing",
    "Outcomes",
    "RankedUser",
    "Ranking",
    "RelationshipType",
    "Scenario",
    "Seed",
    "Selection",
    "Spread",
    "StressTest",
    "Suggestion",
    "Timings",
    "Trial",
    "Tuning",
    "block",
    "clear",
    "compare",
    "delete_run",
    "drop",
    "evaluate",
    "export",
    "generate",
    "import_multiplex",
    "info",
    "init",
    "inspect",
    "learn",
    "list_multiplexes",
    "load",
    "query",
    "rank",
    "recover",
    "repeat",
    "report",
    "runs",
    "select",
    "stress",
]

_NAMES_BY_MODULE = {
    "algorithms.problem": "Guarantee",
    "api.blocking": "block",
    "api.campaign": "Campaign",
    "api.comparing": "compare",
    "api.database": "clear delete_run drop import_multiplex list_multiplexes query recover runs",
    "api.describing": "Info LayerInfo info",
    "api.evaluation": "evaluate",
    "api.files": "export init",
    "api.generating": "generate",
    "api.inspecting": "Inspection inspect",
    "api.learning": "learn",
    "api.ranking": "rank",
    "api.reporting": "report",
    "api.selection": "repeat select",
    "api.sources": "load",
    "api.stressing": "stress",
    "api.tuning": "Tuning",
    "errors": "MimError",
    "network.custom": "LayerGraph LayerModel Ongoing",
    "network.graph_spec": "Graph",
    "network.multiplex": "Multiplex",
    "results.blocking": "Blocking",
    "results.comparison": "Comparison Trial",
    "results.learned": "HeldOut LayerRate Learned",
    "results.parts": "Breakdown Explanation Group Outcomes Seed Spread Timings",
    "results.ranking": "RankedUser Ranking",
    "results.stress": "Scenario StressTest",
    "results.types": "Evaluation Selection",
    "store.connection": "Connection",
    "store.own_graph.advice": "Suggestion",
    "store.own_graph.schema": "Ends Label RelationshipType",
}

if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
