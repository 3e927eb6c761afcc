"""Group accounts into users, and number the users in the order of their ids.

The numbering depends on nothing but the ids and links, which is why row order and the route that
the data took cannot change a result.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.arrays import Ints, Strings
from mim_neo4j.errors import MimError
from mim_neo4j.network.numbering import number_in_order
from mim_neo4j.network.raw import RawMultiplex


def identify_users(raw: RawMultiplex) -> tuple[Strings, Ints]:
    """The sorted user ids, and each account's position among them (int32)."""
    by_layer = [layer.ids.cast(pa.large_string()) for layer in raw.layers]
    if raw.links is None:
        return number_in_order(*by_layer)
    ids = pa.concat_arrays(by_layer)
    group = _linked_groups(raw.links, len(ids))
    layer_of = np.repeat(np.arange(len(raw.layers)), np.diff(raw.offsets))
    # A group is named after its account in the first layer; among several, the lowest id.
    order = np.lexsort((number_in_order(ids)[1], _naming_ranks(raw, layer_of)))
    first = order[np.unique(group[order], return_index=True)[1]]
    names = _user_names(raw, ids.take(first), layer_of[first])
    user_ids, user_of_group = number_in_order(names)
    if len(user_ids) < len(names):
        clash = user_ids[int(np.bincount(user_of_group).argmax())].as_py()
        raise MimError(
            f"Two different users would both be called {clash!r}, because users are named "
            "LAYER:ID. Rename the layer so that its name and a colon start no other name or id."
        )
    return user_ids, user_of_group[group]


def _naming_ranks(raw: RawMultiplex, layer_of: Ints) -> Ints:
    """For each account, its priority in giving a user their name. The lowest rank wins.

    The rank is the position of the account's layer. An account in `NO_LAYER` takes the rank of the
    layer that its id starts with (`LAYER:ID`), or else 0.
    """
    ranks = layer_of.copy()
    for untouched, start in zip(raw.layers, raw.offsets, strict=False):
        if untouched.holds_untouched:
            own = ranks[start : start + len(untouched.ids)]
            own[:] = 0
            for index, layer in reversed(list(enumerate(raw.layers))):
                own[np.asarray(pc.starts_with(untouched.ids, f"{layer.name}:"))] = index
    return ranks


def _linked_groups(links: Ints, accounts: int) -> Ints:
    """For each account, the number of its connected component under `links`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = np.asarray(links).reshape(-1, 2)
    graph = coo_array((np.ones(len(pairs), bool), pairs.T), shape=(accounts, accounts))
    return connected_components(graph, directed=False)[1]


def _user_names(raw: RawMultiplex, ids: Strings, layer_of: Ints) -> Strings:
    layers = pa.array([layer.name for layer in raw.layers], pa.large_string()).take(layer_of)
    qualified = pc.binary_join_element_wise(layers, ids, pa.scalar(":", pa.large_string()))
    # Where there are links, the ids of accounts in no layer are qualified already.
    untouched = np.array([layer.holds_untouched for layer in raw.layers])[layer_of]
    qualified = pc.if_else(untouched, ids, qualified)
    if not raw.plain_ids:
        return qualified
    codes = pc.dictionary_encode(ids).indices.to_numpy()
    return pc.if_else(np.bincount(codes)[codes] == 1, ids, qualified)
