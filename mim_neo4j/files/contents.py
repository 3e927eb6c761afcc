"""What a reader found in one file, and the steps that all readers share in building it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.arrays import Floats, Ints, Mask, Strings
from mim_neo4j.errors import MimError, counted
from mim_neo4j.files.tables.ids import positions_in
from mim_neo4j.files.tables.table import Places
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.network.settings import LayerSettings


@dataclass(frozen=True, eq=False)
class Contents:
    layers: Sequence[RawLayer]
    notes: Sequence[str] = ()  # what was assumed of the file as a whole
    keys: dict[str, object] = field(default_factory=dict)  # the same, as manifest keys
    named: bool = False  # whether the file names its layers; else the one is named after it
    # Whether they come from a column with a name such as "type", which may mean something else.
    layers_are_guessed: bool = False
    unplaced: Strings | None = None  # users that it lists, but puts in no layer

    def choose(self, layers: Sequence[RawLayer]) -> list[RawLayer]:
        """`layers`, which are some of ours, with the first carrying what belongs to the file."""
        first, *rest = layers
        notes = list(self.notes)
        if self.unplaced is not None and len(self.unplaced):
            first = with_accounts(first, self.unplaced)
            notes.append(f"Holds the {counted(len(self.unplaced), 'listed user')} with no edges.")
        return [replace(first, notes=(*notes, *first.notes)), *rest]


def make_layer(
    name: str,
    ids: Strings,
    source: Ints,
    target: Ints,
    values: Floats | None,
    places: Places | None,
    undirected: Mask | bool = False,
) -> RawLayer:
    """A layer of these rows. Where only some are `undirected`, those get a second row."""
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
        locate=places,
    )


def keep_used(ids: Strings, source: Ints, target: Ints) -> tuple[Strings, Ints, Ints]:
    """Only the ids that the rows use, and the rows renumbered to match."""
    used = np.zeros(len(ids), bool)
    used[source] = used[target] = True
    number = np.cumsum(used, dtype=np.int32) - 1
    return ids.filter(used), number[source], number[target]


def with_accounts(layer: RawLayer, ids: Strings) -> RawLayer:
    """`layer` with those of `ids` that it lacks as isolated accounts."""
    new = pc.unique(ids.filter(positions_in(ids, layer.ids) < 0))
    return replace(layer, ids=pa.concat_arrays([layer.ids, new.cast(layer.ids.type)]))


def name_nodes(labels: Strings) -> tuple[Strings, Ints, list[str]]:
    """The distinct labels, each node's position among them, and a note if nodes share one."""
    encoded = pc.dictionary_encode(labels)
    ids, codes = encoded.dictionary.cast(pa.large_string()), encoded.indices.to_numpy()
    shared = np.flatnonzero(np.bincount(codes) > 1)
    if not len(shared):
        return ids, codes, []
    note = (
        f"Nodes with the same name are one account ({counted(len(shared), 'such name')}, such as "
        f'{ids[shared[0]].as_py()!r}). Set id_attribute = "id" to keep them apart.'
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
    return MimError(
        f"{place}: the edge from {source!r} in layer {first!r} to {target!r} in layer {second!r} "
        "joins different users in different layers, and influence crosses layers only within a "
        "user. Move the edge into one layer; if the two are one person, use a links file."
    )
