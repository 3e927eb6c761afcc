"""The functions that write a multiplex's files: `export` and `init`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.api.sources import Request, read_raw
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
from mim_neo4j.spelling import option
from mim_neo4j.store.connection import ConnectionLike


def export(
    source: Source,
    output: str | os.PathLike[str],
    *,
    links: Links = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Path:
    """Write a multiplex as a manifest and CSV files, which read back to the same multiplex.

    Parameters
    ----------
    source
        The multiplex: files, Python objects, a stored name or a `Graph`, as for `load`.
    output : str or path
        A folder, or the manifest's own path ending in .toml. Files that are there already are only
        replaced if an earlier export wrote them.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    pathlib.Path
        The path of the manifest.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> manifest = mim.export({"mail": mail}, "office")
    >>> manifest.name, mim.info(manifest).users
    ('multiplex.toml', 5)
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

    Until it is edited, the manifest gives the same multiplex as `files` does with these arguments.

    Parameters
    ----------
    files : path, list of paths or Graph
        The data that the manifest is to describe.
    output : str or path, default "multiplex.toml"
        The manifest to write.
    name : str, optional
        The multiplex's name. By default it comes from the files.
    replace : bool, default False
        Whether to overwrite `output` if it exists.
    links, layers, connection, **reading
        How to read `files`, as for `load`.

    Returns
    -------
    pathlib.Path
        The path of the manifest.

    Examples
    --------
    >>> import mim_neo4j as mim, pandas as pd
    >>> pd.DataFrame({"source": ["ann"], "target": ["bob"]}).to_csv("mail.csv", index=False)
    >>> 'weights = "weighted-cascade"' in mim.init("mail.csv").read_text()
    True
    """
    manifest = Path(output)
    check_writable(manifest, (".toml",))
    if manifest.exists() and not replace:
        raise MimError(
            f"{manifest} exists. Choose another with {option('output')}, or pass "
            f"{option('replace', True)}."
        )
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
