"""The command line that repeats a selection."""

import os
import shlex
from dataclasses import fields
from typing import Any

from mim_neo4j.api.campaign import Campaign
from mim_neo4j.api.sources import Request, paths_in
from mim_neo4j.files.options import as_flags
from mim_neo4j.network.changes import ALL_LAYERS
from mim_neo4j.network.graph_spec import EVERY_TYPE, Graph, names_in
from mim_neo4j.spelling import flag

_PLAIN = ("budget", "reach", "algorithm", "layer_algorithm", "profit", "max_hops", "random_seed")


def select_command(request: Request, campaign: Campaign, options: dict[str, Any]) -> str | None:
    """None if some input was a Python object, which no command can name."""
    words: list[object] = ["mim-neo4j", "select"]
    flags: list[tuple[str, object]] = [("--links", request.links)]
    if (paths := paths_in(request.source)) is not None:
        words += paths
    elif isinstance(request.source, Graph):
        flags += _graph_flags(request.source)
    else:
        words.append(request.source)
    words += as_flags(request.reading)
    for name, keys in request.reading_by_name.items():
        words += as_flags(keys, name)
    flags += [("-k", options["k"]), *((flag(name), options[name]) for name in _PLAIN)]
    flags += [(flag(field.name), getattr(campaign, field.name)) for field in fields(campaign)]
    flags += [(flag(name), value) for name, value in options["tuning"].items()]
    flags += [("--scenario", scenario) for scenario in options.get("scenarios", ())]
    words += ["--robust"] if options.get("robust") else []
    for layer, settings in options["layers"].items():
        for key, value in settings.items():
            value = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
            if not isinstance(value, str | int | float):
                return None
            flags.append((flag(key), value if layer == ALL_LAYERS else f"{layer}={value}"))
    words += [word for pair in flags if pair[1] is not None for word in pair]
    if not all(isinstance(word, str | int | float | os.PathLike) for word in words):
        return None
    return shlex.join(map(str, words))


def _graph_flags(graph: Graph) -> list[tuple[str, object]]:
    weights = graph._weight_properties().items()
    return [
        *(("--label", label) for label in names_in(graph.label)),
        ("--id", graph.id),
        ("--projection", graph._projection_name()),
        *(("--relationship", kind) for kind in names_in(graph.relationships)),
        *(("--via", kind) for kind in names_in(graph.via)),
        *(("--cypher", f"{name}={query}") for name, query in (graph.cypher or {}).items()),
        ("--link-type", graph.link_type),
        *(
            ("--weight-property", key if kind == EVERY_TYPE else f"{kind}={key}")
            for kind, key in weights
        ),
        *(
            (flag(key), getattr(graph, key))
            for key in ("where", "display", "max_item_size", "name")
        ),
    ]
