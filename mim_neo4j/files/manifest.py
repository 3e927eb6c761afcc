"""From a manifest to the raw multiplex, or the part of a Neo4j graph, that it describes."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from mim_neo4j.errors import MimError, counted, unknown
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, with_accounts
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.graph_manifest import describes_a_graph, graph_spec
from mim_neo4j.files.links import read_links
from mim_neo4j.files.manifest_text import (
    checked_table,
    errors_located_at,
    layer_place,
    path_of,
    read_toml,
)
from mim_neo4j.files.node_tables import NodeTable, apply_node_tables
from mim_neo4j.files.options import KEYS as READING_KEYS
from mim_neo4j.files.options import TEXT, GivenKeys, ReadOptions, WantsValues, boolean_of, text_of
from mim_neo4j.files.reading import read_file
from mim_neo4j.files.reading_ahead import read_in_order
from mim_neo4j.files.tables.ids import positions_in, strings
from mim_neo4j.files.tables.table import position_of
from mim_neo4j.files.user_lists import read_id_array, read_user_values
from mim_neo4j.network import settings
from mim_neo4j.network.allocators import releasing_memory
from mim_neo4j.network.changes import with_settings
from mim_neo4j.network.graph_spec import GraphSpec
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings

TOP_KEYS = ("name", "links", "plain_ids", "edges", "layer", "neo4j", *settings.KEYS, *READING_KEYS)
FILE_LAYER_KEYS = ("name", "edges", "accounts", *settings.KEYS, *READING_KEYS)
_MANY_FILES = 4


def read_manifest(
    path: Path, links: Path | None, wants_values: WantsValues, given: ReadOptions
) -> RawMultiplex | GraphSpec:
    """Read a manifest and its files. `links` and the keys in `given` override the manifest's."""
    document, exported = read_toml(path)
    with errors_located_at(str(path)):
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
        reader = _LayerReader(path, top, replace(given, exported=exported), wants_values)
        plain_ids = boolean_of("plain_ids", top.get("plain_ids", False))
        if links is None and "links" in top:
            links = path_of(path.parent, "links", top["links"])
    jobs = [partial(reader.layer, table, number) for number, table in enumerate(tables, 1)]
    read = read_in_order(jobs) if _has_many_files(path.parent, tables) else (job() for job in jobs)
    layers = list(releasing_memory(read, len(jobs))) or reader.all_layers()
    shared = reader.options()
    with errors_located_at(str(path)):
        if shared.nodes is not None:
            layers = apply_node_tables(layers, [NodeTable.named_by(shared)])
        if links is not None:
            shared.mark_used({"encoding"})
        if not exported:  # an export sets a delimiter even if no layer has a row
            reader.top_keys.check_used()
    pairs = None if links is None else read_links(links, layers, shared.encoding)
    return RawMultiplex(name, tuple(layers), pairs, plain_ids)


def _has_many_files(folder: Path, tables: list[Any]) -> bool:
    """Whether each layer has a file of its own, and two at once would add little to the memory."""
    names = [table.get("edges") if isinstance(table, dict) else None for table in tables]
    paths = {folder / name for name in names if isinstance(name, str)}
    return len(paths) == len(tables) >= _MANY_FILES


class _LayerReader:
    """Reads a manifest's layers. Each file is read once, however many layers come from it."""

    def __init__(
        self, manifest: Path, top: dict[str, Any], given: ReadOptions, wants_values: WantsValues
    ) -> None:
        self._manifest, self._given, self._wants_values = manifest, given, wants_values
        self._edges = self._path("edges", top) if "edges" in top else None
        self._settings = {key: top[key] for key in settings.KEYS if key in top}
        self.top_keys = self._keys("any of its files", top)
        self._read = cache(lambda path, options: read_file(on_disk(path), options))
        self._completed_files: set[tuple[Path, tuple[str, ...]]] = set()
        self.options()  # checks the keys
        LayerSettings().updated(self._changes({})[1])

    def options(self, *own: GivenKeys) -> ReadOptions:
        """The options from the top level, overridden by a layer's `own` keys, then the caller's."""
        options = ReadOptions(exported=self._given.exported, by_name=self._given.by_name)
        for keys in (self.top_keys, *own, *self._given.given):
            options = options.updated(keys)
        return options

    def all_layers(self) -> list[RawLayer]:
        """Every layer in the top-level `edges` file, for a manifest that has no [[layer]]."""
        assert self._edges is not None
        stem = on_disk(self._edges).stem
        with errors_located_at(str(self._manifest)):
            thresholds, changes = self._changes({})
            needed = (
                self._wants_values(stem)
                or LayerSettings().updated(changes).weights in settings.VALUE_SCHEMES
            )
        options = replace(self.options().for_part(stem), needs_values=needed)
        contents = self._read(self._edges, options)
        return [
            self._finished(layer, thresholds, changes, options)
            for layer in contents.complete(contents.layers)
        ]

    def layer(self, unchecked: object, number: int) -> RawLayer:
        """The layer that one [[layer]] table describes. `number` counts the tables from 1."""
        with errors_located_at(f"{self._manifest}, {layer_place(unchecked, number)}"):
            table = checked_table(unchecked, "layer key", FILE_LAYER_KEYS)
            own = self._keys("its file", {key: table[key] for key in table if key != "file_layer"})
            thresholds, changes = self._changes(table)
            options = self.options(own)
            layer = self._edges_of(table, options, LayerSettings().updated(changes))
            if "accounts" in table:
                accounts = read_id_array(self._path("accounts", table), _for_side_files(options))
                layer = with_accounts(layer, accounts)
            if "nodes" in table:
                (layer,) = apply_node_tables(
                    [layer], [NodeTable.named_by(replace(options, nodes=own.values["nodes"]))]
                )
            layer = self._finished(layer, thresholds, changes, options)
            if "accounts" in table or "nodes" in table or thresholds:
                options.mark_used(TEXT)
            own.check_used()
            return layer

    def _keys(self, place: str, table: dict[str, Any]) -> GivenKeys:
        nodes = {"nodes": self._path("nodes", table)} if "nodes" in table else {}
        return GivenKeys(place, table | nodes, in_manifest=True)

    def _path(self, key: str, table: dict[str, Any]) -> Path:
        return path_of(self._manifest.parent, key, table[key])

    def _changes(self, table: dict[str, Any]) -> tuple[Path | None, dict[str, Any]]:
        """The file of thresholds, if there is one, and the layer's settings."""
        changes = self._settings | {key: table[key] for key in settings.KEYS if key in table}
        if isinstance(changes.get("threshold"), str):
            path = self._path("threshold", changes)
            if path.is_file() or path.suffix[1:2].isalpha():
                return path, changes | {"threshold": "given"}
        return None, changes

    def _finished(
        self,
        layer: RawLayer,
        thresholds: Path | None,
        changes: dict[str, Any],
        options: ReadOptions,
    ) -> RawLayer:
        layer = with_settings(layer, changes)
        return (
            _with_thresholds(layer, thresholds, _for_side_files(options)) if thresholds else layer
        )

    def _edges_of(
        self, table: dict[str, Any], read: ReadOptions, chosen: LayerSettings
    ) -> RawLayer:
        """Read the file of a [[layer]] table, and pick the layer that the table means."""
        own = "edges" in table
        path = self._path("edges", table) if own else self._edges
        if path is None:
            raise MimError('It names no file. Add edges = "FILE".')
        name = text_of("name", table["name"]) if "name" in table else None
        part = text_of("file_layer", table["file_layer"]) if "file_layer" in table else None
        wanted, stem = part or name, on_disk(path).stem
        # Layers that share a file must agree on its columns, and so on how it is read.
        asked = self._wants_values(name or stem)
        read = replace(
            read.for_part(*dict.fromkeys([stem, name or stem])),
            needs_layers=not own,
            needs_values=own
            and part is None
            and (asked or chosen.weights in settings.VALUE_SCHEMES),
            preferred_part=wanted if path.suffix.lower() in (".xlsx", ".zip") else None,
        )
        contents = self._read(path, read)
        names = [layer.name for layer in contents.layers]
        position = position_of(wanted or "", names)
        if position is None and own and contents.layers_are_guessed:
            whole = self._read(path, replace(read, layer_column=False))
            # The whole file, or the sheet that file_layer names, is the layer.
            if part is None or position_of(part, [whole.layers[0].name]) is not None:
                contents, position = whole, 0
        if position is None and own and part is None and len(contents.layers) == 1:
            position = 0
        if position is None:
            raise _no_such_layer(path, wanted, contents)
        read.mark_used(contents.applicable_keys)
        layer = contents.layers[position]
        if (file := (path, tuple(names))) not in self._completed_files:
            self._completed_files.add(file)
            (layer,) = contents.complete([layer])
        elif contents.nodes is not None:
            layer = contents.nodes.add_to(layer)
        return replace(layer, name=name or layer.name)


def _for_side_files(options: ReadOptions) -> ReadOptions:
    """The options that also hold for a layer's files of accounts and thresholds."""
    return ReadOptions(encoding=options.encoding, decimal=options.decimal)


def _no_such_layer(path: Path, wanted: str | None, contents: Contents) -> MimError:
    if not contents.named and len(contents.layers) == 1:
        return MimError(
            f"{path} has no layer {wanted!r}, and none of its columns was taken for layers. Set "
            "layer_column, or give each [[layer]] its own edges file."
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
