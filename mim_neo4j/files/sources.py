"""Read a multiplex from files: one manifest, or data files that each give one or more layers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents
from mim_neo4j.files.data_file import on_disk
from mim_neo4j.files.links import read_links
from mim_neo4j.files.mangled_ids import warn_of_mangled_ids
from mim_neo4j.files.manifest import read_manifest
from mim_neo4j.files.manifest_text import MANIFEST_NAME
from mim_neo4j.files.node_tables import NodeTable, apply_node_tables, lists_nodes
from mim_neo4j.files.options import ReadOptions, WantsValues, never_wants_values
from mim_neo4j.files.reading import read_file, without_side_files
from mim_neo4j.files.shapes.decision import NoEdgesError, UnclearTableError
from mim_neo4j.network.allocators import releasing_memory
from mim_neo4j.network.graph_spec import GraphSpec
from mim_neo4j.network.raw import RawLayer, RawMultiplex


@dataclass(frozen=True, eq=False)
class FileLayers:
    """One data file's layers, and how it was read."""

    path: Path
    contents: Contents
    options: ReadOptions
    layers: list[RawLayer]  # those of `contents`, renamed where another file has the name too


@dataclass(frozen=True, eq=False)
class DataFiles:
    """Data files, sorted into those with edges, node tables and ambiguous tables."""

    edges: list[FileLayers]
    nodes: list[tuple[Path, NodeTable]]
    unclear: list[tuple[Path, UnclearTableError]]

    @property
    def name(self) -> str:
        paths = [*(file.path for file in self.edges), *(path for path, _ in self.unclear)]
        stems = [on_disk(path).stem for path in paths]
        return "-".join(stems) if len(stems) <= 3 else f"{stems[0]}-and-{len(stems) - 1}-more"


def read_files(
    paths: Sequence[Path],
    *,
    name: str | None = None,
    links: Path | None = None,
    wants_values: WantsValues = never_wants_values,
    options: ReadOptions | None = None,
) -> RawMultiplex | GraphSpec:
    """Read a manifest or data files.

    A folder stands for the multiplex.toml in it. `options` override a manifest's keys.
    """
    options = options or ReadOptions()
    paths = [path / MANIFEST_NAME if (path / MANIFEST_NAME).is_file() else path for path in paths]
    if len(paths) == 1 and is_manifest(paths[0]):
        found = read_manifest(paths[0], links, wants_values, options)
    else:
        found = combine(read_data_files(paths, wants_values, options), links)
    if isinstance(found, RawMultiplex):
        options.check_used()
        warn_of_mangled_ids(found.layers)
    return found if name is None else replace(found, name=name)


def is_manifest(path: Path) -> bool:
    # Notepad adds .txt to a name unless it is told not to.
    return path.name.lower().removesuffix(".txt").endswith(".toml")


def read_data_files(
    paths: Sequence[Path],
    wants_values: WantsValues,
    options: ReadOptions,
    *,
    drafting: bool = False,
) -> DataFiles:
    """Read each file as edges or as a node table.

    An ambiguous table is an error, unless a manifest is being drafted (`drafting`). Then it is
    returned in `unclear`.
    """
    if not paths:
        raise MimError("No files were given. Name a manifest, or one or more data files.")
    if manifest := next(filter(is_manifest, paths), None):
        raise MimError(
            f"{manifest} is a manifest, not a data file. Give it alone, or leave it out."
        )
    limits.LAYERS.check(len(paths), "The number of files")
    by_label = {str(path): path for path in paths}
    if len({path.resolve() for path in paths}) < len(paths):
        twice = Counter(path.resolve() for path in paths).most_common(1)[0][0]
        raise MimError(f"{twice} is given twice. Name each file once.")
    files = without_side_files([on_disk(path) for path in paths])
    read: list[tuple[Path, Contents]] = []
    unclear: list[tuple[Path, NoEdgesError]] = []
    for file in releasing_memory(files, len(files)):
        own = replace(
            options.for_part(file.stem, file.path.name),
            needs_values=wants_values(file.stem),
            name_among_files=file.stem if files[1:] else None,
        )
        try:
            read.append((by_label[file.label], read_file(file, own)))
        except NoEdgesError as error:
            unclear.append((by_label[file.label], error))
    uses = Counter(layer.name for _, contents in read for layer in contents.layers)
    limits.LAYERS.check(uses.total(), "The multiplex")
    file_names = Counter(path.name for path, _ in read)

    def distinct(layer: RawLayer, path: Path, contents: Contents) -> RawLayer:
        if uses[layer.name] == 1:
            return layer
        file = (
            path.name if file_names[path.name] == 1 else f"{path.resolve().parent.name}/{path.name}"
        )
        alone = len(contents.layers) == 1
        return replace(layer, name=file if alone else f"{file}/{layer.name}")

    found = [
        FileLayers(
            path,
            c,
            options.for_part(on_disk(path).stem, path.name),
            [distinct(layer, path, c) for layer in c.complete(c.layers)],
        )
        for path, c in read
    ]
    layers = [layer for file in found for layer in file.layers]
    nodes, refused = [], []
    for path, refusal in unclear:
        table = NodeTable.of(refusal.table, options.for_part(on_disk(path).stem, path.name))
        if layers and refusal.table.label == str(path) and lists_nodes(table, layers):
            nodes.append((path, table))
        elif drafting and isinstance(refusal, UnclearTableError):
            refused.append((path, refusal))
        else:
            raise next((other for _, other in unclear if other.choices and not layers), refusal)
    if options.nodes is not None:
        nodes.append((options.nodes, NodeTable.named_by(options)))
    return DataFiles(found, nodes, refused)


def combine(files: DataFiles, links: Path | None) -> RawMultiplex:
    """One multiplex from the files' layers, their node tables and a links file."""
    layers = apply_node_tables(
        [layer for file in files.edges for layer in file.layers],
        [table for _, table in files.nodes],
    )
    return RawMultiplex(
        files.name, tuple(layers), None if links is None else read_links(links, layers)
    )
