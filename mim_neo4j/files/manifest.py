"""From a manifest to the raw multiplex, or the part of a Neo4j graph, that it describes."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mim_neo4j.errors import MimError, counted, unknown
from mim_neo4j.files import limits, options
from mim_neo4j.files.contents import Contents, with_accounts
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.graph_manifest import describes_a_graph, graph_spec
from mim_neo4j.files.links import read_links
from mim_neo4j.files.manifest_text import checked_table, layer_place, path_of, read_toml, within
from mim_neo4j.files.options import ReadOptions, WantsValues, flag_of, for_no_layer, text_of
from mim_neo4j.files.reading import read_file
from mim_neo4j.files.tables.ids import positions_in, strings
from mim_neo4j.files.tables.table import position_of
from mim_neo4j.files.user_lists import read_ids, read_user_values
from mim_neo4j.network import settings
from mim_neo4j.network.graph_spec import GraphSpec
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings

TOP_KEYS = ("name", "links", "plain_ids", "edges", "layer", "neo4j", *options.KEYS)
FILE_LAYER_KEYS = ("name", "edges", "file_layer", "accounts", *settings.KEYS, *options.KEYS)


def read_manifest(
    path: Path, links: Path | None = None, wants_values: WantsValues = for_no_layer
) -> RawMultiplex | GraphSpec:
    """`links` takes the place of the manifest's own."""
    document = read_toml(path)
    with within(str(path)):
        top = checked_table(document, "key", TOP_KEYS)
        tables = top.get("layer", [])
        tables = tables if isinstance(tables, list) else [tables]
        if not tables and "edges" not in top and "neo4j" not in top:
            raise MimError('There are no layers. Add a [[layer]] table with edges = "FILE".')
        limits.LAYERS.check(len(tables), "The manifest")
        folder_name = path.resolve().parent.name if path.stem == "multiplex" else ""
        name = text_of("name", top.get("name", folder_name or path.stem))
        if describes_a_graph(top, tables):
            if links is not None:
                raise MimError("A graph in Neo4j takes no links file. Set links under [neo4j].")
            return graph_spec(name, top, tables)
        shared = ReadOptions().updated(top)
        plain_ids = flag_of("plain_ids", top.get("plain_ids", False))
        edges = path_of(path.parent, "edges", top["edges"]) if "edges" in top else None
        if links is None and "links" in top:
            links = path_of(path.parent, "links", top["links"])
    reader = _LayerReader(path, edges, shared, wants_values)
    layers = [reader.layer(table, number) for number, table in enumerate(tables, 1)]
    if edges is not None and not tables:
        file = on_disk(edges)
        contents = read_file(file, replace(shared, needs_values=wants_values(file.stem)))
        layers = contents.choose(contents.layers)
    pairs = None if links is None else read_links(links, layers, shared.encoding)
    return RawMultiplex(name, tuple(layers), pairs, plain_ids)


class _LayerReader:
    """Reads each file once, however many layers come from it."""

    def __init__(
        self, manifest: Path, edges: Path | None, shared: ReadOptions, wants_values: WantsValues
    ) -> None:
        self._manifest, self._edges, self._shared = manifest, edges, shared
        self._wants_values = wants_values
        self._read = cache(lambda path, options, only: read_file(on_disk(path), options, only))
        self._described: set[tuple[Path, tuple[str, ...]]] = set()

    def layer(self, loose: object, number: int) -> RawLayer:
        with within(f"{self._manifest}, {layer_place(loose, number)}"):
            table = checked_table(loose, "layer key", FILE_LAYER_KEYS)
            thresholds = self._threshold_file(table)
            changes = {key: table[key] for key in settings.KEYS if key in table}
            changes |= {"threshold": "given"} if thresholds else {}
            read = self._shared.updated(table)
            layer = self._edges_of(table, read, LayerSettings().updated(changes))
            layer = replace(layer, settings=layer.settings.updated(changes))
            side = ReadOptions(encoding=read.encoding, decimal=read.decimal)
            if "accounts" in table:
                accounts = read_ids(self._path("accounts", table), side)
                layer = with_accounts(layer, strings(accounts))
            return _with_thresholds(layer, thresholds, side) if thresholds else layer

    def _path(self, key: str, table: dict[str, Any]) -> Path:
        return path_of(self._manifest.parent, key, table[key])

    def _threshold_file(self, table: dict[str, Any]) -> Path | None:
        value = table.get("threshold")
        if not isinstance(value, str):
            return None
        path = self._path("threshold", table)
        return path if path.is_file() or path.suffix[1:2].isalpha() else None

    def _edges_of(
        self, table: dict[str, Any], read: ReadOptions, chosen: LayerSettings
    ) -> RawLayer:
        own = "edges" in table
        path = self._path("edges", table) if own else self._edges
        if path is None:
            raise MimError('It names no file. Add edges = "FILE".')
        name = text_of("name", table["name"]) if "name" in table else None
        part = text_of("file_layer", table["file_layer"]) if "file_layer" in table else None
        wanted = part or name
        # Layers that share a file must agree on its columns, and so on how it is read.
        asked = self._wants_values(name or on_disk(path).stem)
        needs_values = own and part is None and (asked or chosen.weights in settings.VALUE_SCHEMES)
        read = replace(read, needs_layers=not own, needs_values=needs_values)
        contents = self._read(
            path, read, wanted if path.suffix.lower() in (".xlsx", ".zip") else None
        )
        names = [layer.name for layer in contents.layers]
        position = position_of(wanted or "", names)
        if position is None and own and part is None:
            if contents.layers_are_guessed:
                contents = self._read(path, replace(read, layer_column=False), None)
            position = 0 if len(contents.layers) == 1 else None
        if position is None:
            raise _no_such_layer(path, wanted, contents)
        layer = contents.layers[position]
        if (file := (path, tuple(names))) not in self._described:
            self._described.add(file)
            (layer,) = contents.choose([layer])
        return replace(layer, name=name or layer.name)


def _no_such_layer(path: Path, wanted: str | None, contents: Contents) -> MimError:
    if not contents.named and len(contents.layers) == 1:
        return MimError(
            f"{path} has no layer {wanted!r}, and none of its columns was taken for layers. Set "
            "layer_column, or give each [[layer]] edges of its own."
        )
    names = [layer.name for layer in contents.layers]
    return MimError(f"In {path}: {unknown('layer', wanted or '', names)} Set name or file_layer.")


def _with_thresholds(layer: RawLayer, path: Path, read: ReadOptions) -> RawLayer:
    values = read_user_values(path, "threshold", read)
    found = positions_in(strings(list(values)), layer.ids)
    thresholds = np.full(len(layer.ids), np.nan)
    thresholds[found[found >= 0]] = np.array(list(values.values()))[found >= 0]
    notes = layer.notes
    if unused := [id_ for id_, position in zip(values, found, strict=True) if position < 0]:
        notes += (
            f"{path}: {counted(len(unused), 'id')} not in this layer, such as {unused[0]!r}.",
        )
    return replace(layer, thresholds=thresholds, notes=notes)
