"""The command line that repeats a selection."""

import os
import shlex
from dataclasses import fields
from typing import Any

from mim_neo4j.api.campaign import Campaign, flag_of
from mim_neo4j.api.sources import ALL_LAYERS, Source, paths_in
from mim_neo4j.network.graph_spec import EVERY_TYPE, Graph

_PLAIN = ("budget", "reach", "algorithm", "layer_algorithm", "profit", "max_hops", "random_seed")


def select_command(
    source: Source, links: object, campaign: Campaign, options: dict[str, Any]
) -> str | None:
    """None if some input was a Python object, which no command can name."""
    words: list[object] = ["mim-neo4j", "select"]
    flags: list[tuple[str, object]] = [("--links", links)]
    if (paths := paths_in(source)) is not None:
        words += paths
    elif isinstance(source, Graph):
        types = (
            [source.relationships]
            if isinstance(source.relationships, str)
            else source.relationships
        )
        flags += [
            ("--label", source.label),
            ("--id", source.id),
            *(("--relationship", t) for t in types),
        ]
        flags.append(("--link-type", source.link_type))
        for kind, name in source._weight_properties().items():
            flags.append(("--weight-property", name if kind == EVERY_TYPE else f"{kind}={name}"))
    else:
        words.append(source)
    flags += [("-k", options["k"]), *((flag_of(name), options[name]) for name in _PLAIN)]
    flags += [(flag_of(field.name), getattr(campaign, field.name)) for field in fields(campaign)]
    flags += [(flag_of(name), value) for name, value in options["tuning"].items()]
    for layer, settings in options["layers"].items():
        for key, value in settings.items():
            value = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
            if not isinstance(value, str | int | float):
                return None
            flags.append((flag_of(key), value if layer == ALL_LAYERS else f"{layer}={value}"))
    words += [word for pair in flags if pair[1] is not None for word in pair]
    if not all(isinstance(word, str | int | float | os.PathLike) for word in words):
        return None
    return shlex.join(map(str, words))
