"""Write a raw multiplex as a manifest and CSV files that read back to the same multiplex."""

import hashlib
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.files.manifest_text import EXPORT_MARK, MANIFEST_NAME, toml_lines
from mim_neo4j.files.tables.table import Column
from mim_neo4j.files.writing import replacing, write_csv
from mim_neo4j.network.raw import RawLayer, RawMultiplex

_FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".parquet", ".xlsx", ".gml", ".graphml", ".zip")

_CHECKSUM = re.compile(r"# [0-9a-f]{16} ([\w.-]+)")

_CsvContent = Callable[[], tuple[Sequence[str], Sequence[Column]]]


def manifest_path(out: Path) -> Path:
    """The path of the manifest for an export to `out`, which is a folder or a .toml file.

    Raises an error if `out` is neither, or if a manifest is there that no export wrote.
    """
    manifest = out if out.suffix.lower() == ".toml" else out / MANIFEST_NAME
    if manifest != out and not out.is_dir() and (out.exists() or out.suffix in _FILE_SUFFIXES):
        raise MimError(
            f"Cannot export to {out}: a multiplex is several files. Name a folder or a .toml file."
        )
    if manifest.exists() and not manifest.read_bytes().startswith(EXPORT_MARK.encode()):
        raise _overwrite_error(manifest)
    return manifest


def write_multiplex(raw: RawMultiplex, out: Path) -> Path:
    """Write `raw` to `out`, and return the path of the manifest.

    No file is replaced until all are written, and only unedited files of an earlier export are
    replaced.
    """
    manifest = manifest_path(out)
    prefix = "" if manifest.name == MANIFEST_NAME else f"{_file_name(manifest.stem)}."
    csv_files: dict[str, _CsvContent] = {}
    # Everything that a reader would otherwise guess is spelled out.
    top: dict[str, Any] = {"name": raw.name, "encoding": "utf-8", "delimiter": ",", "header": True}
    if raw.links is not None:
        top["links"] = f"{prefix}links.csv"
        csv_files[top["links"]] = lambda: _links_csv(raw)
    if raw.plain_ids:
        top["plain_ids"] = True
    lines = [EXPORT_MARK, *toml_lines(top)]
    for layer, stem in zip(raw.layers, _file_names(raw.layers), strict=True):
        lines += ["", "[[layer]]", *toml_lines(_layer_table(layer, prefix + stem, csv_files))]
    earlier = manifest.read_text("utf-8", "replace").splitlines() if manifest.exists() else []
    for name in csv_files:
        if (path := manifest.parent / name).exists() and _checksum_line(name, path) not in earlier:
            raise _overwrite_error(path)
    lines += ["", "# Checksums, so that the next export replaces no file that has been edited:"]
    try:
        manifest.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MimError(f"Cannot create the folder {manifest.parent}: {error.strerror}.") from None
    with ExitStack() as drafts, progress.task("Exporting", len(csv_files)) as advance:
        # The stack unwinds in reverse, so the manifest appears only after the files that it names.
        manifest_draft = drafts.enter_context(replacing(manifest))
        for name, content in csv_files.items():
            draft = drafts.enter_context(replacing(manifest.parent / name))
            write_csv(draft, *content())
            lines.append(_checksum_line(name, draft))
            advance(1)
        # A file that this export no longer needs stays, and a later one may replace it.
        for found in filter(None, map(_CHECKSUM.fullmatch, earlier)):
            if found[1] not in csv_files and (manifest.parent / found[1]).exists():
                lines.append(found[0])
        manifest_draft.write_text("\n".join([*lines, ""]), "utf-8")
    return manifest


def _checksum_line(name: str, path: Path) -> str:
    """The manifest's comment line that records the checksum of the exported file `name`."""
    with path.open("rb") as file:
        return f"# {hashlib.file_digest(file, 'sha256').hexdigest()[:16]} {name}"


def _overwrite_error(path: Path) -> MimError:
    return MimError(
        f"{path} is not from an export, or has been edited since. Move it, or name another folder."
    )


def _file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text)[:60].strip("-") or "layer"


def _file_names(layers: Sequence[RawLayer]) -> list[str]:
    """A safe file name for each layer. The names differ even if letter case is ignored."""
    names: dict[str, str] = {}
    for number, layer in enumerate(layers, 1):
        name = _file_name(layer.name)
        while name.lower() in names:
            name += f"-{number}"
        names[name.lower()] = name
    return list(names.values())


def _layer_table(layer: RawLayer, stem: str, csv_files: dict[str, _CsvContent]) -> dict[str, Any]:
    """The layer's table in the manifest. The files that it names are added to `csv_files`."""
    if pc.index(layer.ids, "").as_py() >= 0:
        raise MimError(f"Layer {layer.name!r} has an account whose id is empty. Give it an id.")
    table: dict[str, Any] = {"name": layer.name, "edges": f"{stem}.edges.csv"}
    csv_files[table["edges"]] = lambda: _edges_csv(layer)
    connected = np.zeros(len(layer.ids), bool)
    connected[layer.source] = connected[layer.target] = True
    described = {
        name: pa.array(values, from_pandas=True)
        for name, values in layer.numeric_properties().items()
    }
    if layer.display is not None:
        described["display"] = layer.display
    if described and len(layer.ids):
        table |= {"nodes": f"{stem}.nodes.csv", "display": layer.display is not None and "display"}
        described.pop("id", None)
        csv_files[table["nodes"]] = lambda: (["id", *described], [layer.ids, *described.values()])
    elif not connected.all():
        table["accounts"] = f"{stem}.accounts.csv"
        csv_files[table["accounts"]] = lambda: (["id"], [layer.ids])
    table |= layer.settings.to_dict()
    if (thresholds := layer.thresholds) is not None and layer.settings.threshold == "given":
        table["threshold"] = f"{stem}.thresholds.csv"
        known = ~np.isnan(thresholds)
        columns = [layer.ids.filter(known), pa.array(thresholds[known])]
        csv_files[table["threshold"]] = lambda: (["id", "threshold"], columns)
    return table


def _edges_csv(layer: RawLayer) -> tuple[list[str], list[Column]]:
    ends = [pa.DictionaryArray.from_arrays(end, layer.ids) for end in (layer.source, layer.target)]
    if layer.values is None:
        return ["source", "target"], ends
    return ["source", "target", "weight"], [*ends, pa.array(layer.values)]


def _links_csv(raw: RawMultiplex) -> tuple[list[str], list[Column]]:
    """A row for each link. A layer with links inside it gets a second column."""
    pairs = np.sort(np.asarray(raw.links, np.int64).reshape(-1, 2), axis=1)
    offsets = raw.offsets
    layer_of = np.searchsorted(offsets, pairs, side="right") - 1
    names, columns = [], []
    for i, layer in enumerate(raw.layers):
        first, second = layer_of[:, 0] == i, layer_of[:, 1] == i
        cells = [(np.where(first, pairs[:, 0], pairs[:, 1]), first | second)]
        if (first & second).any():
            cells.append((pairs[:, 1], first & second))
        for accounts, present in cells:
            names.append(layer.name)
            columns.append(layer.ids.take(pa.array(accounts - offsets[i], mask=~present)))
    return names, columns
