"""Draft a manifest that states what was assumed about some data files, for the user to edit."""

import os
from collections.abc import Collection
from pathlib import Path

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.files.manifest_text import CHOICES, comments, toml_lines
from mim_neo4j.files.options import KEYS, NODE_ATTRIBUTES, ReadOptions
from mim_neo4j.files.shapes.decision import UnclearTableError
from mim_neo4j.files.sources import DataFiles
from mim_neo4j.network import settings
from mim_neo4j.network.changes import LayerChanges, changes_to, with_settings
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.network.weights import choose_scheme, influence_rows


def draft_manifest(
    name: str, files: DataFiles, changes: LayerChanges, links: Path | None, folder: Path
) -> str:
    """The text of a manifest in `folder` that gives the same multiplex as the files alone.

    For an ambiguous table, the likely readings are written as comments for the user to choose from.
    """
    lines = [*CHOICES, "", *toml_lines({"name": name})]
    if links is None:
        lines.append('# Equal ids are one user. If ids differ by layer, add links = "links.csv".')
    else:
        lines += toml_lines({"links": _relative(links, folder)})
    if files.nodes[1:] or any(not isinstance(path, str | os.PathLike) for path, _ in files.nodes):
        raise MimError(
            "A manifest names one file of nodes for all its layers, or one for each layer. Draft "
            'it with at most one such file, and add the others to their layers as nodes = "FILE".'
        )
    for path, nodes in files.nodes:
        lines += toml_lines(
            {"nodes": _relative(Path(path), folder), **_given(nodes.options, NODE_ATTRIBUTES)}
        )
    for file in files.edges:
        keys = file.contents.keys | _given(
            file.options, file.contents.applicable_keys - {"file_layer"}
        )
        reading = {"edges": _relative(file.path, folder), **keys}
        shared = len(files.edges) + len(files.unclear) == 1 and len(file.layers) > 1
        if shared:
            lines += toml_lines(reading)
        for layer, original in zip(file.layers, file.contents.layers, strict=True):
            table: dict[str, object] = {"name": layer.name, **({} if shared else reading)}
            if len(file.layers) > 1 and (not shared or layer.name != original.name):
                table["file_layer"] = original.name
            lines += ["", *comments(layer.notes), "[[layer]]"]
            lines += toml_lines(
                table | _assumed_settings(with_settings(layer, changes_to(layer.name, changes)))
            )
    for path, error in files.unclear:
        alone = len(files.edges) + len(files.unclear) == 1
        lines += _undecided(error, _relative(path, folder), changes_to(path.stem, changes), alone)
    return "\n".join([*lines, ""])


def _given(options: ReadOptions, wanted: Collection[str]) -> dict[str, object]:
    """The reading keys among `wanted` that the user has set."""
    return {
        key: getattr(options, key)
        for key in KEYS
        if key in wanted and getattr(options, key) is not None
    }


def _undecided(
    error: UnclearTableError, file: str, chosen: dict[str, object], alone: bool
) -> list[str]:
    """The manifest's lines for an ambiguous table.

    If it is the only file (`alone`), its keys go at the top level, where it may give several
    layers.
    """
    said = f"{error.table.label} is ambiguous: {error.cause}."
    progress.warn(f"{said} The manifest offers the likely readings; choose one before you use it.")
    lines = ["", *comments([said]), *([] if alone else ["[[layer]]"])]
    lines += toml_lines({"edges": file, **settings.LayerSettings().updated(chosen).to_dict()})
    for choice in error.choices:
        lines += ["", *comments([f"Remove the # from these keys if {choice.describe()}:"])]
        lines += [f"# {line}" for key in toml_lines(choice.keys()) for line in key.splitlines()]
    return lines


def _relative(path: Path, folder: Path) -> str:
    # The file's own name is kept, even if it is a symbolic link: its suffix may tell its format.
    absolute = path.parent.resolve() / path.name
    if absolute.anchor != folder.resolve().anchor:  # another drive
        return absolute.as_posix()
    return Path(os.path.relpath(absolute, folder.resolve())).as_posix()


def _assumed_settings(layer: RawLayer) -> dict[str, object]:
    assumed: dict[str, object] = {"model": layer.settings.model}
    try:
        assumed["weights"] = choose_scheme(
            layer, influence_rows(layer, layer.source != layer.target)
        )
    except MimError as error:  # using the manifest unedited raises the same error
        progress.warn(str(error))
    return assumed | {"direction": layer.settings.direction or "forward"} | layer.settings.to_dict()
