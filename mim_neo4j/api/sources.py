"""From whatever a user calls a source to a multiplex: files, objects, a stored name or a graph."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, cast

import numpy as np

from mim_neo4j import progress
from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files.options import KEYS as READING_KEYS
from mim_neo4j.files.options import Reading, ReadOptions, options_from
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.changes import ALL_LAYERS, LayerChanges, changes_to, with_changes
from mim_neo4j.network.graph_spec import Graph, GraphSpec, checked_item_size, is_gds_graph, spec_of
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.network.settings import VALUE_SCHEMES, LayerSettings
from mim_neo4j.spelling import command, option
from mim_neo4j.store.connection import ConnectionLike, connect, may_hold_data

if TYPE_CHECKING:
    from mim_neo4j.store.database import Database
    from mim_neo4j.store.graph import StoredGraph

_GRAPH_KEYS = ("display", "max_item_size")


class StoredName(str):
    """A name that is known to be a stored multiplex's, even if a file has it too."""


@dataclass(frozen=True, eq=False)
class Request:
    """A source, and the arguments of a public function that say how to read it."""

    source: Any  # a `Source`, or the `GraphSpec` of a stored run
    links: object
    layers: LayerChanges
    connection: ConnectionLike
    reading: Mapping[str, Any]  # by reading key
    reading_by_name: Mapping[str, Mapping[str, Any]]  # keys for one file, sheet or layer
    name: str | None  # in place of the source's own

    @classmethod
    def checked(
        cls,
        source: Source | GraphSpec,
        links: object,
        layers: LayerChanges | None,
        connection: ConnectionLike,
        reading: Mapping[str, Any],
        name: str | None = None,
    ) -> "Request":
        for key in reading:
            if key not in READING_KEYS:
                raise TypeError(f"Unexpected keyword argument {key!r}.")
        source = Graph(projection=cast(Any, source)) if is_gds_graph(source) else source
        given = {key: _plain(value) for key, value in reading.items() if value is not None}
        changes, by_name = _checked_changes(layers), {}
        for layer, keys in list(changes.items()):
            if scoped := {key: keys.pop(key) for key in READING_KEYS if key in keys}:
                by_name[layer] = scoped
                if not keys:
                    del changes[layer]
        given |= by_name.pop(ALL_LAYERS, {})
        return cls(source, links, changes, connection, given, by_name, name)

    def read_options(self) -> ReadOptions:
        return options_from(self.reading, self.reading_by_name)

    def settings_of(self, layer: str) -> LayerSettings:
        return LayerSettings().updated(changes_to(layer, self.layers))

    def wants_values(self, layer: str) -> bool:
        return self.settings_of(layer).weights in VALUE_SCHEMES

    def refuse_other_keys(self, allowed: tuple[str, ...], source: str) -> None:
        scoped = [key for keys in self.reading_by_name.values() for key in keys]
        if others := [*(key for key in self.reading if key not in allowed), *scoped]:
            raise MimError(f"{option(others[0])} does not apply to {source}. Leave it out.")


@dataclass(frozen=True, eq=False)
class Opened:
    """A multiplex, and the open database that it came from, if it did."""

    multiplex: Multiplex
    db: "Database | None" = None
    graph: "StoredGraph | None" = None


_Read: TypeAlias = "tuple[RawMultiplex, Database | None, StoredGraph | None]"


def load(
    source: Source,
    *,
    links: Links = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Multiplex:
    """Read a multiplex once, to pass to other functions many times.

    Parameters
    ----------
    source
        Where the layers are. It is one of these:

        - the path of a manifest or of a data file, or a list of data files;
        - the name of a multiplex that is stored in Neo4j;
        - a `Graph`, or a GDS graph object, for a graph of your own in Neo4j;
        - a DataFrame, a NetworkX or igraph graph, a sparse matrix or an array;
        - a mapping from each layer's name to such an object or to a file;
        - a `Multiplex`, whose settings `layers` then changes.
    links : path or DataFrame, optional
        A table with a column for each layer, whose rows list the accounts of one user. Without it,
        accounts with the same id are one user.
    layers : mapping, optional
        Settings by layer name, as in `{"mail": {"model": "lt"}}`. The name "*" means every layer.
        The settings are `model`, `weights`, `scale`, `direction`, `overweight`, `negative`,
        `threshold`, `fraction`, `recovery`, `rate` and `range`, as in a manifest.
    connection : Connection, neo4j.Driver or GraphDataScience, optional
        The Neo4j server to use. The default is `Connection()`.
    **reading
        A manifest's reading keys, such as `source_column` or `header`, for every input. Inside
        `layers` they hold for one file, sheet or layer. Each is worked out if it is left out.

    Returns
    -------
    Multiplex
        A copy in memory. Results on it are never written to Neo4j.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail, chat = nx.DiGraph({"ann": ["bob", "cy"]}), nx.DiGraph({"cy": ["dee"]})
    >>> mim.load({"mail": mail, "chat": chat}, layers={"chat": {"model": "lt"}})
    <Multiplex 'network': 4 users in layers 'mail', 'chat'>
    """
    with opened(Request.checked(source, links, layers, connection, reading)) as found:
        return found.multiplex


def read_raw(request: Request) -> "tuple[RawMultiplex, StoredGraph | None]":
    """The rows as the source has them, under the request's layer settings."""
    with ExitStack() as stack:
        raw, _, graph = _read_and_change(request, stack)
        return raw, graph


@contextmanager
def opened(request: Request) -> Iterator[Opened]:
    unchanged = (
        not request.layers
        and not (request.reading or request.reading_by_name)
        and request.links is None
    )
    if isinstance(request.source, Multiplex) and unchanged:
        yield Opened(request.source)
        return
    with ExitStack() as stack:
        raw, db, graph = _read_and_change(request, stack)
        # The rows are handed over with no reference left here, so that cleaning can free them.
        handed_over = [raw]
        del raw
        yield Opened(build_multiplex(handed_over.pop()), db, graph)


def _checked_changes(layers: LayerChanges | None) -> dict[str, dict[str, object]]:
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


def paths_in(source: object) -> list[Path] | None:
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


def _read_and_change(request: Request, stack: ExitStack) -> _Read:
    with progress.collecting() as said:
        raw, db, graph = _read(request, stack)
        raw = with_changes(raw, request.layers)
    return replace(raw, notices=(*raw.notices, *said)), db, graph


def _read(request: Request, stack: ExitStack) -> _Read:
    source = request.source
    if (paths := paths_in(source)) is not None:
        return _read_files(paths, request, stack)
    if not isinstance(source, str | Graph | GraphSpec | Multiplex):
        from mim_neo4j.files.objects import read_objects

        raw = read_objects(
            source,
            name=request.name,
            links=request.links,
            wants_values=request.wants_values,
            options=request.read_options(),
        )
        return _with_assumptions_told(raw), None, None
    if isinstance(source, str):
        return _read_name(source, request, stack)
    _refuse_links(request)
    if isinstance(source, Multiplex):
        request.refuse_other_keys((), "a Multiplex, which has been read already")
        return source.raw.copy(), None, None
    return _read_own_graph(spec_of(source) if isinstance(source, Graph) else source, request, stack)


def _read_files(paths: list[Path], request: Request, stack: ExitStack) -> _Read:
    from mim_neo4j.files.sources import read_files

    if not isinstance(request.links, str | os.PathLike | None):
        raise MimError("With files, links must be a file too. Or map layer names to the files.")
    links = None if request.links is None else Path(request.links)
    found = read_files(
        paths,
        name=request.name,
        links=links,
        wants_values=request.wants_values,
        options=request.read_options(),
    )
    if isinstance(found, GraphSpec):
        return _read_own_graph(found, request, stack)
    return _with_assumptions_told(found), None, None


def _read_name(name: str, request: Request, stack: ExitStack) -> _Read:
    """A stored multiplex, or else a folder of that name."""
    from mim_neo4j.files.manifest_text import MANIFEST_NAME

    manifest = Path(name, MANIFEST_NAME)
    is_folder = not isinstance(name, StoredName) and os.path.isfile(manifest)  # noqa: PTH113
    can_be_stored = may_hold_data(request.connection)
    if is_folder and (request.links is not None or not can_be_stored):
        return _read_files([Path(name)], request, stack)
    _refuse_links(request)
    if not can_be_stored:
        raise MimError(
            f"{name!r} is not a file or a folder with a {MANIFEST_NAME}, and no multiplex has been "
            f"stored yet. {command('import_multiplex')} stores one; for another server, set "
            "NEO4J_URI."
        )
    from mim_neo4j.store import catalog, recovery
    from mim_neo4j.store.reading import read_graph

    if is_folder:
        progress.status(f"Looking for {name!r} in Neo4j. For the folder, write {name}{os.sep}")
    db = stack.enter_context(connect(request.connection))
    if is_folder:
        recovery.settle(db, [name])
        if catalog.find_head(db, name) is None:
            progress.status("No multiplex of that name is stored, so the folder is used.")
            return _read_files([Path(name)], request, stack)
    request.refuse_other_keys(("display",), "a stored multiplex")
    graph = read_graph(
        db,
        str(name),
        lambda layer: request.settings_of(layer).threshold == "given",
        request.reading.get("display") or None,
    )
    return graph.raw, db, graph


def _read_own_graph(spec: GraphSpec, request: Request, stack: ExitStack) -> _Read:
    from mim_neo4j.store.reading import read_graph

    request.refuse_other_keys(_GRAPH_KEYS, "a graph in Neo4j")
    checked_item_size(request.reading.get("max_item_size"))
    if spec.gds_graph is not None and not may_hold_data(request.connection):
        raise MimError(
            "A GDS graph object does not say which server it is on. Pass the GraphDataScience "
            "object that made it as connection, or set NEO4J_URI."
        )
    db = stack.enter_context(connect(request.connection))
    keys = {key: value or None for key, value in request.reading.items()}
    graph = read_graph(db, replace(spec.with_keys(keys), name=request.name or spec.name))
    return graph.raw, db, graph


def _refuse_links(request: Request) -> None:
    if request.links is not None:
        raise MimError("Only files and Python objects take links; this source has its own.")


def _with_assumptions_told(raw: RawMultiplex) -> RawMultiplex:
    layers_by_note: dict[str, list[str]] = {}
    for layer in raw.layers:
        for note in layer.notes:
            layers_by_note.setdefault(note, []).append(layer.name)
    for note, names in layers_by_note.items():
        progress.notice(f"{counted(len(names), 'layer') if names[1:] else names[0]}: {note}")
    return raw
