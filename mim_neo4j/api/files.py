"""The verbs that write a multiplex's files: `export` and `init`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mim_neo4j.errors import MimError
from mim_neo4j.files.draft import draft_manifest
from mim_neo4j.files.export import manifest_path, write_multiplex
from mim_neo4j.files.manifest_text import MANIFEST_NAME
from mim_neo4j.files.sources import combine, read_data_files
from mim_neo4j.files.writing import check_writable, replacing

if TYPE_CHECKING:
    from mim_neo4j.api.sources import Source
    from mim_neo4j.store.connection import ConnectionLike


def export(
    source: "Source", output: str | os.PathLike[str], *, connection: "ConnectionLike" = None
) -> Path:
    """Write a multiplex as a manifest and CSV files, and return the manifest's path.

    `output` is a folder, or the manifest's own path ending in `.toml`. The files read back to the
    same multiplex, isolated accounts included. Only an earlier export there is replaced.
    """
    from mim_neo4j.api.sources import read_raw

    manifest = manifest_path(Path(output))
    return write_multiplex(read_raw(source, connection=connection), manifest)


def init(
    files: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    output: str | os.PathLike[str] = MANIFEST_NAME,
    name: str | None = None,
    links: str | os.PathLike[str] | None = None,
    replace: bool = False,
) -> Path:
    """Write what is assumed of some data files as a manifest to edit, and return its path.

    Until it is edited, the manifest gives the same multiplex as the files alone.
    """
    manifest = Path(output)
    check_writable(manifest, (".toml",))
    if manifest.exists() and not replace:
        raise MimError(f"{manifest} exists. Choose another with --output, or pass --replace.")
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(f) for f in files]
    links_path = None if links is None else Path(links)
    read = read_data_files(paths)
    raw = combine(read, links_path)
    text = draft_manifest(name or raw.name, read, links_path, manifest.parent)
    with replacing(manifest) as draft:
        draft.write_text(text, encoding="utf-8")
    return manifest
