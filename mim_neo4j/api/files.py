"""The verbs that write a multiplex's files: `export` and `init`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from mim_neo4j.api.sources import Request, Source, read_raw
from mim_neo4j.errors import MimError
from mim_neo4j.files.draft import draft_manifest
from mim_neo4j.files.export import manifest_path, write_multiplex
from mim_neo4j.files.graph_manifest import draft_graph_manifest
from mim_neo4j.files.manifest_text import MANIFEST_NAME
from mim_neo4j.files.options import Reading
from mim_neo4j.files.sources import combine, read_data_files
from mim_neo4j.files.writing import check_writable, replacing
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.changes import LayerChanges, with_changes
from mim_neo4j.network.graph_spec import Graph, GraphSpec
from mim_neo4j.store.connection import ConnectionLike


def export(
    source: Source,
    output: str | os.PathLike[str],
    *,
    links: object = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Path:
    """Write a multiplex as a manifest and CSV files, and return the manifest's path.

    `output` is a folder, or the manifest's own path ending in `.toml`. The files read back to the
    same multiplex, isolated accounts included. Only an earlier export there is replaced. The other
    arguments are as for `load`.
    """
    manifest = manifest_path(Path(output))
    raw, _ = read_raw(Request.checked(source, links, layers, connection, reading))
    if raw.own_graph:
        build_multiplex(raw)  # for its checks and warnings, which the files could not give later
    return write_multiplex(raw, manifest)


def init(
    files: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | Graph,
    *,
    output: str | os.PathLike[str] = MANIFEST_NAME,
    name: str | None = None,
    links: str | os.PathLike[str] | None = None,
    layers: LayerChanges | None = None,
    replace: bool = False,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Path:
    """Write what is assumed of some data files, or of a `Graph`, as a manifest to edit.

    Returns the manifest's path. Until it is edited, it gives the same multiplex as its source does
    with these arguments, which are as for `load`.
    """
    manifest = Path(output)
    check_writable(manifest, (".toml",))
    if manifest.exists() and not replace:
        raise MimError(f"{manifest} exists. Choose another with --output, or pass --replace.")
    request = Request.checked(files, links, layers, connection, reading, name)
    text = (
        _for_graph(request)
        if isinstance(request.source, Graph)
        else _for_files(request, manifest.parent)
    )
    with replacing(manifest) as draft:
        draft.write_text(text, encoding="utf-8")
    return manifest


def _for_graph(request: Request) -> str:
    raw, graph = read_raw(request)
    assert graph is not None and isinstance(graph.source, GraphSpec)
    return draft_graph_manifest(graph.source, build_multiplex(raw), request.layers)


def _for_files(request: Request, folder: Path) -> str:
    files = request.source
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(f) for f in files]
    links = Path(request.links) if isinstance(request.links, str | os.PathLike) else None
    options = request.read_options()
    read = read_data_files(paths, request.wants_values, options, drafting=True)
    if not read.unclear:
        with_changes(combine(read, links), request.layers)  # for its checks
        options.check_used()
    return draft_manifest(request.name or read.name, read, request.layers, links, folder)
