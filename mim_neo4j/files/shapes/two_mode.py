"""Two-mode (bipartite) data, whose rows link people to items. Person 1 is never item 1."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.arrays import Floats, Ints, Strings
from mim_neo4j.files.contents import make_layer
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.table import Places
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.network.two_mode import join_members

# What one side's nodes are called, their ids, and each row's position among those.
Side: TypeAlias = tuple[str, Strings, Ints]


def two_mode_layer(
    name: str,
    people: Side,
    items: Side,
    values: Floats | None,
    places: Places,
    options: ReadOptions,
) -> RawLayer:
    """A layer that joins people who share an item.

    With `two_mode="keep"`, people and items are both users, and each id is prefixed with its kind.
    """
    (_, person_ids, members), (_, item_ids, held) = people, items
    if options.two_mode == "keep":
        ids = pa.concat_arrays([_prefixed(kind, ids) for kind, ids, _ in (people, items)])
        return make_layer(name, ids, members, held + len(person_ids), values, places)
    kept = np.ones(len(members), bool) if values is None else ~(values <= 0)
    source, target, shared = join_members(
        name,
        members[kept],
        held[kept],
        options.max_item_size,
        lambda item: repr(item_ids[item].as_py()),
    )
    return replace(make_layer(name, person_ids, source, target, shared, None, True), symmetric=True)


def _prefixed(kind: str, ids: Strings) -> Strings:
    return pc.utf8_replace_slice(ids, 0, 0, f"{kind}:")
