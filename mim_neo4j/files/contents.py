"""What a reader found in one file, and the steps that all readers share in building it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Mask, Strings
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files import limits
from mim_neo4j.files.tables.ids import positions_in
from mim_neo4j.files.tables.table import Places, fold
from mim_neo4j.network.raw import Properties, RawLayer
from mim_neo4j.network.settings import LayerSettings
from mim_neo4j.spelling import option


@dataclass(frozen=True, eq=False)
class NodeColumns:
    """Node attributes: display names and numeric columns, with one row for each of `ids`."""

    ids: Strings
    display: Strings | None
    properties: Properties

    def add_to(self, layer: RawLayer) -> RawLayer:
        """`layer` with these attributes added to its accounts.

        A display name that the layer already has is kept. Of two numbers, the larger is kept.
        """
        rows = positions_in(layer.ids, self.ids)
        display = layer.display
        if self.display is not None:
            ours = self.display.take(pa.array(rows, mask=rows < 0))
            display = ours if display is None else pc.coalesce(display, ours)

        def column(name: str) -> Floats:
            values = np.append(self.properties[name](), np.nan)[rows]
            return np.fmax(values, layer.properties[name]()) if name in layer.properties else values

        properties = {name: partial(column, name) for name in self.properties}
        return replace(layer, display=display, properties={**layer.properties, **properties})


@dataclass(frozen=True, eq=False)
class Contents:
    """The layers that a reader found in one file, and what it assumed in reading them."""

    layers: Sequence[RawLayer]
    notes: Sequence[str] = ()  # sentences that tell the user what was assumed
    keys: dict[str, object] = field(default_factory=dict)  # the same assumptions, as manifest keys
    named: bool = False  # False if the only layer is named after the file
    # Whether the layers come from a column with a name such as "type", which may mean something
    # else.
    layers_are_guessed: bool = False
    unplaced: Strings | None = None  # users whom the file lists but puts in no layer
    applicable_keys: frozenset[str] = frozenset()  # the reading keys that apply to this file
    nodes: NodeColumns | None = None  # the file's node attributes

    def complete(self, layers: Sequence[RawLayer]) -> list[RawLayer]:
        """Some of this file's `layers`, completed with what belongs to the file as a whole.

        All get the node attributes. The first also gets the notes, and the users who are in no
        layer.
        """
        first, *rest = layers
        notes = list(self.notes)
        if self.unplaced is not None and len(self.unplaced):
            first = with_accounts(first, self.unplaced)
            notes.append(
                f"This layer also holds the {counted(len(self.unplaced), 'listed user')} with no "
                "edges."
            )
        chosen = [replace(first, notes=(*notes, *first.notes)), *rest]
        return chosen if self.nodes is None else [self.nodes.add_to(layer) for layer in chosen]


def make_layer(
    name: str,
    ids: Strings,
    source: Ints,
    target: Ints,
    values: Floats | None,
    places: Places | None,
    undirected: Mask | bool = False,
) -> RawLayer:
    """A layer whose rows run from `ids[source]` to `ids[target]`.

    If all rows are `undirected`, the layer's direction is "both". If only some are, each of those
    gets a second row in the opposite direction.
    """
    notes: tuple[str, ...] = ()
    both = bool(np.all(undirected)) and np.size(undirected) > 0
    if not both and np.any(undirected):
        again = np.flatnonzero(undirected)
        rows = np.concatenate((np.arange(len(source)), again))
        source, target = np.append(source, target[again]), np.append(target, source[again])
        values = None if values is None else values[rows]
        places = places and places.take(rows)
        notes = (f"Read {counted(len(again), 'undirected edge')} among directed ones both ways.",)
    return RawLayer(
        name,
        ids,
        source.astype(np.int32, copy=False),
        target.astype(np.int32, copy=False),
        values,
        LayerSettings(direction="both" if both else None),
        notes=notes,
        locate=places and places.locator(),
    )


def keep_used(ids: Strings, source: Ints, target: Ints) -> tuple[Strings, Ints, Ints]:
    """Only the ids that the rows use, and the rows renumbered to match."""
    used = np.zeros(len(ids), bool)
    used[source] = used[target] = True
    number = np.cumsum(used, dtype=np.int32) - 1
    return ids.filter(used), number[source], number[target]


def with_accounts(layer: RawLayer, ids: Strings) -> RawLayer:
    """`layer` with an isolated account for each of `ids` that it does not have yet."""
    new = pc.unique(ids.filter(positions_in(ids, layer.ids) < 0))
    known = NodeColumns(layer.ids, layer.display, layer.properties)
    all_ids = pa.concat_arrays([layer.ids, new.cast(layer.ids.type)])
    longer = replace(layer, ids=all_ids, display=None, properties={})
    return known.add_to(longer) if layer.display is not None or layer.properties else longer


def rows_by_layer(
    distinct: Strings, codes: Ints, where: str, without: Ints | None = None
) -> list[tuple[int, str, Ints]]:
    """Group rows by layer, where row i belongs to the layer `distinct[codes[i]]`.

    Returns each layer's code, name and rows, sorted by name so that the order of the rows makes no
    difference. The rows in `without` are left out.
    """
    limits.LAYERS.check(len(distinct), where)
    names: list[str] = distinct.to_pylist()
    spellings: dict[str, str] = {}
    for name in names:
        if (other := spellings.setdefault(fold(name) or name, name)) != name:
            progress.warn(
                f"{where} has the layers {other!a} and {name!a}. If they are one, spell them alike."
            )
            break
    group = codes.astype(np.min_scalar_type(len(names)))  # few bytes make a quick radix sort
    if without is not None:
        group[without] = len(names)
    rows = np.argsort(group, kind="stable")
    parts = np.split(
        rows, np.searchsorted(group, np.arange(1, len(names) + 1, dtype=group.dtype), sorter=rows)
    )
    order = sorted(
        range(len(names)),
        key=lambda i: (0, len(names[i]), names[i]) if names[i].isdecimal() else (1, 0, names[i]),
    )
    return [(i, names[i], parts[i]) for i in order]


def name_nodes(labels: Strings) -> tuple[Strings, Ints, list[str]]:
    """The distinct labels, each node's position among them, and a note if nodes share one."""
    encoded = pc.dictionary_encode(labels)
    ids, codes = encoded.dictionary.cast(pa.large_string()), encoded.indices.to_numpy()
    shared = np.flatnonzero(np.bincount(codes) > 1)
    if not len(shared):
        return ids, codes, []
    note = (
        f"Nodes with the same name are one account ({counted(len(shared), 'such name')}, such as "
        f"{ids[shared[0]].as_py()!r}). Pass {option('id_attribute', 'id')} to keep them apart."
    )
    return ids, codes, [note]


def numbered_ids(count: int, first: int) -> Strings:
    return pa.array(np.arange(first, first + count)).cast(pa.large_string())


def find_nodes(wanted: Strings, nodes: Strings, where: Callable[[int], str]) -> Ints:
    """The position among the declared `nodes` of each end of an edge."""
    found = positions_in(wanted, nodes)
    if (found < 0).any():
        row = int(np.argmin(found))
        raise MimError(
            f"{where(row)}: the edge names the node {wanted[row].as_py()!r}, which the file does "
            "not declare. Add the node or delete the edge."
        )
    return found


def crossing_error(place: str, source: str, first: str, target: str, second: str) -> MimError:
    """The error for an edge between two different users in two different layers."""
    return MimError(
        f"{place}: the edge from {source!r} in layer {first!r} to {target!r} in layer {second!r} "
        "joins different users in different layers, and influence crosses layers only within a "
        "user. Move the edge into one layer; if the two are one person, use a links file."
    )
