"""From whatever a user calls a source to a multiplex: files, objects, a stored name or a graph."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mim_neo4j import progress
from mim_neo4j.errors import MimError, counted, unknown
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.graph_spec import Graph, GraphSpec, spec_of
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.network.settings import VALUE_SCHEMES, LayerSettings
from mim_neo4j.store.connection import ConnectionLike, connect

if TYPE_CHECKING:
    from mim_neo4j.store.database import Database
    from mim_neo4j.store.graph import StoredGraph

# A path or list of paths, a stored name, a Graph, a Multiplex, or a DataFrame, NetworkX graph,
# sparse matrix or array, alone or in a mapping by layer name.
Source: TypeAlias = Any
# Manifest keys and values by layer name. The name "*" means every layer.
LayerChanges: TypeAlias = Mapping[str, Mapping[str, object]]

ALL_LAYERS = "*"
_USED_BY = {
    "threshold": ("model", "threshold"),
    "fraction": ("model", "majority"),
    "rate": ("weights", "count"),
    "range": ("weights", "uniform"),
}


class StoredName(str):
    """A name that is known to be a stored multiplex's, even if a file has it too."""


@dataclass(frozen=True, eq=False)
class Opened:
    """A multiplex, and the open database that it came from, if it did."""

    multiplex: Multiplex
    db: "Database | None" = None
    graph: "StoredGraph | None" = None


def load(
    source: Source,
    *,
    links: object = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
) -> Multiplex:
    """Read a multiplex once, to pass to other verbs many times.

    `source` is a manifest, one or more data files, the name of a multiplex stored in Neo4j, a
    `Graph`, or a DataFrame, NetworkX graph, sparse matrix or array, alone or in a mapping from
    layer names. `links` is a file or DataFrame that says which accounts are one user. `layers`
    changes settings, as in `{"email": {"model": "lt"}, "*": {"direction": "both"}}`.
    """
    with opened(source, links=links, layers=layers, connection=connection) as found:
        return found.multiplex


def read_raw(
    source: Source,
    *,
    connection: ConnectionLike = None,
    name: str | None = None,
    links: object = None,
) -> RawMultiplex:
    with ExitStack() as stack:
        return _read(source, name, links, {}, connection, stack)[0]


@contextmanager
def opened(
    source: Source, *, links: object, layers: LayerChanges | None, connection: ConnectionLike
) -> Iterator[Opened]:
    if isinstance(source, Multiplex) and not layers and links is None:
        yield Opened(source)
        return
    with ExitStack() as stack:
        changes = checked_changes(layers)
        raw, db, graph = _read(source, None, links, changes, connection, stack)
        yield Opened(build_multiplex(_changed(raw, changes)), db, graph)


def checked_changes(layers: LayerChanges | None) -> dict[str, dict[str, object]]:
    layers = layers or {}
    if not isinstance(layers, Mapping) or not all(isinstance(s, Mapping) for s in layers.values()):
        raise MimError("layers must map names to settings, such as {'email': {'model': 'lt'}}.")
    return {
        name: {key: _plain(value) for key, value in settings.items()}
        for name, settings in layers.items()
    }


def _plain(value: object) -> object:
    """numpy's numbers as Python's, which a run's record can hold."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def paths_in(source: Source) -> list[Path] | None:
    """The files that `source` names, or None if it is anything else."""
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _is_path(source)):
        return [Path(source).expanduser()]
    if isinstance(source, list | tuple) and all(isinstance(s, str | os.PathLike) for s in source):
        return [Path(item).expanduser() for item in source]
    return None


def like_a_path(text: str) -> bool:
    """A mistyped file name must get its own error, and not start a database."""
    suffix = Path(text).suffix[1:]
    return (suffix.isascii() and suffix.isalpha()) or "/" in text or os.sep in text


def _is_path(text: str) -> bool:
    if isinstance(text, StoredName):
        return False
    return like_a_path(text) or os.path.isfile(text)  # noqa: PTH113


def _read(
    source: Source,
    name: str | None,
    links: object,
    changes: LayerChanges,
    connection: ConnectionLike,
    stack: ExitStack,
) -> "tuple[RawMultiplex, Database | None, StoredGraph | None]":
    def wants_values(layer: str) -> bool:
        return LayerSettings().updated(_changes_to(layer, changes)).weights in VALUE_SCHEMES

    def wants_thresholds(layer: str) -> bool:
        return LayerSettings().updated(_changes_to(layer, changes)).threshold == "given"

    found: RawMultiplex | GraphSpec | str
    if (paths := paths_in(source)) is not None:
        from mim_neo4j.files.sources import read_files

        if not isinstance(links, str | os.PathLike | None):
            raise MimError("With files, links must be a file too. Or map layer names to the files.")
        file = None if links is None else Path(links)
        found = read_files(paths, name=name, links=file, wants_values=wants_values)
    elif isinstance(source, str | Graph | GraphSpec | Multiplex):
        if links is not None:
            raise MimError("Only files and Python objects take links; this source has its own.")
        if isinstance(source, Multiplex):
            return source.raw, None, None
        found = spec_of(source) if isinstance(source, Graph) else source
    else:
        from mim_neo4j.files.objects import read_objects

        found = read_objects(source, name=name, links=links, wants_values=wants_values)
    if isinstance(found, RawMultiplex):
        _tell_assumptions(found)
        return found, None, None

    from mim_neo4j.store.reading import read_graph

    if type(found) is str and os.path.isdir(found):  # noqa: PTH112
        progress.notice(f"Looking for {found!r} in Neo4j. For the folder, write {found}{os.sep}")
    db = stack.enter_context(connect(connection))
    graph = read_graph(db, found if isinstance(found, GraphSpec) else str(found), wants_thresholds)
    return graph.raw, db, graph


def _tell_assumptions(raw: RawMultiplex) -> None:
    layers_by_note: dict[str, list[str]] = {}
    for layer in raw.layers:
        for note in layer.notes:
            layers_by_note.setdefault(note, []).append(layer.name)
    for note, names in layers_by_note.items():
        progress.notice(f"{counted(len(names), 'layer') if names[1:] else names[0]}: {note}")


def _changed(raw: RawMultiplex, changes: LayerChanges) -> RawMultiplex:
    names = [layer.name for layer in raw.layers]
    for name in changes:
        if name != ALL_LAYERS and name not in names:
            raise unknown("layer", name, names)
    layers = tuple(
        replace(layer, settings=layer.settings.updated(_changes_to(layer.name, changes)))
        for layer in raw.layers
    )
    for name, changed in changes.items():
        meant = [layer.settings for layer in layers if name in (layer.name, ALL_LAYERS)]
        for key, (other, value) in _USED_BY.items():
            if key in changed and all(getattr(settings, other) != value for settings in meant):
                progress.warn(f"--{key} has no effect without --{other} {value}.")
    return replace(raw, layers=layers)


def _changes_to(layer: str, changes: LayerChanges) -> dict[str, object]:
    return {**changes.get(ALL_LAYERS, {}), **changes.get(layer, {})}
