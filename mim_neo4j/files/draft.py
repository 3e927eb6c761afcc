"""A manifest that spells out what was assumed of some data files, for the user to edit."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mim_neo4j.files.manifest_text import CHOICES, comments, toml_lines
from mim_neo4j.files.sources import FileLayers
from mim_neo4j.network import settings
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.network.weights import choose_scheme


def draft_manifest(
    name: str,
    files: Sequence[FileLayers],
    chosen: Mapping[str, settings.LayerSettings],
    links: Path | None,
    folder: Path,
) -> str:
    """The text of a manifest in `folder` that gives the same multiplex as the files alone.

    `chosen` has each layer's settings, by its name.
    """
    lines = [*CHOICES, "", *toml_lines({"name": name})]
    if links is None:
        lines.append('# Equal ids are one user. If ids differ by layer, add links = "links.csv".')
    else:
        lines += toml_lines({"links": _relative(links, folder)})
    for file in files:
        reading = {"edges": _relative(file.path, folder), **file.contents.keys}
        shared = len(files) == 1 and len(file.layers) > 1
        if shared:
            lines += toml_lines(reading)
        for layer, original in zip(file.layers, file.contents.layers, strict=True):
            table: dict[str, object] = {"name": layer.name, **({} if shared else reading)}
            if len(file.layers) > 1 and (not shared or layer.name != original.name):
                table["file_layer"] = original.name
            lines += ["", *comments(layer.notes), "[[layer]]"]
            lines += toml_lines(
                table | _assumed_settings(replace(layer, settings=chosen[layer.name]))
            )
    return "\n".join([*lines, ""])


def _relative(path: Path, folder: Path) -> str:
    # The file's own name is kept, even if it is a symbolic link: its suffix may tell its format.
    absolute = path.parent.resolve() / path.name
    if absolute.anchor != folder.resolve().anchor:  # another drive
        return absolute.as_posix()
    return Path(os.path.relpath(absolute, folder.resolve())).as_posix()


def _assumed_settings(layer: RawLayer) -> dict[str, object]:
    return {
        "model": layer.settings.model,
        "weights": choose_scheme(layer, np.flatnonzero(layer.source != layer.target)),
        "direction": layer.settings.direction or "forward",
    } | layer.settings.to_dict()
