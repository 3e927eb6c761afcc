"""From a raw multiplex to a clean one: users, directions, merged edges, weights and thresholds."""

from collections import Counter
from dataclasses import replace
from functools import cache, partial
from itertools import compress

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Strings
from mim_neo4j.errors import MimError, counted, listing
from mim_neo4j.network import weights
from mim_neo4j.network.allocators import release_freed_memory, releasing_memory
from mim_neo4j.network.compaction import compacted
from mim_neo4j.network.direction import looks_undirected, tell_directions
from mim_neo4j.network.edges import merge_rows
from mim_neo4j.network.fixed_draws import account_keys
from mim_neo4j.network.models import WeightedLayer
from mim_neo4j.network.multiplex import Layer, Multiplex
from mim_neo4j.network.numbering import sorting_order
from mim_neo4j.network.pool import thread_pool
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.users import identify_users
from mim_neo4j.spelling import option


def build_multiplex(raw: RawMultiplex, *, keep_zeros: bool = False) -> Multiplex:
    """Check and clean `raw`, warning of whatever is allowed but probably a mistake.

    A row whose value is 0 is no edge. `keep_zeros` is only for the fingerprints of stored runs that
    counted such rows.

    Each raw layer's arrays are freed once it is cleaned, unless the caller still refers to `raw`.
    """
    repeated = [name for name, n in Counter(layer.name for layer in raw.layers).items() if n > 1]
    if repeated:
        raise MimError(f"Two layers are called {repeated[0]!r}. Give each layer its own name.")
    raw = raw.copy()
    offsets = raw.offsets
    if offsets[-1] == 0:
        raise MimError(f"{raw.name!r} is empty. A multiplex needs at least one edge or account.")
    release_freed_memory()
    user_ids, user_of = identify_users(raw)
    release_freed_memory()
    build = partial(
        _build_layer, user_ids=user_ids, linked=raw.links is not None, keep_zeros=keep_zeros
    )
    with thread_pool() as pool:
        building = pool.map(build, raw.layers, np.split(user_of, offsets[1:-1]))
        raw = replace(raw, layers=())
        # The pool's threads cannot reuse what the reading thread allocated for the raw rows.
        built = releasing_memory(building, len(offsets) - 1)
        layers, raw_layers, undirected = zip(*built, strict=True)
    multiplex = Multiplex(raw.name, user_ids, layers, replace(raw, layers=raw_layers))
    with progress.collecting() as said:
        if raw.own_graph:
            tell_directions(multiplex.raw.copy())
        _warn_of_surprises(multiplex, set(compress(layers, undirected)))
    release_freed_memory()
    return replace(multiplex, notices=(*raw.notices, *said))


def _build_layer(
    raw: RawLayer, user_of: Ints, *, user_ids: Strings, linked: bool, keep_zeros: bool
) -> tuple[Layer, RawLayer, bool]:
    """The cleaned layer, the compacted raw layer, and whether its rows look undirected."""
    # Rows are merged as positions in `members`, which sort as the users do but need fewer bits.
    members, member_of = np.unique(user_of, return_inverse=True)
    member_of = member_of.astype(np.int32)
    source, target = member_of.take(raw.source), member_of.take(raw.target)
    loops = source == target
    rows = weights.influence_rows(raw, ~loops)
    self_loops = int(np.count_nonzero(loops))
    negative, scheme = len(source) - self_loops - len(rows), weights.choose_scheme(raw, rows)
    zeros = 0
    if raw.values is not None and not keep_zeros:
        is_zero = (raw.values == 0)[rows]
        zeros = int(np.count_nonzero(is_zero))
        rows = rows[~is_zero] if zeros else rows
    direction = raw.settings.direction or "forward"
    settings = replace(raw.settings, weights=scheme, direction=direction)
    all_kept = len(rows) == len(source)
    if not all_kept:
        source, target = source[rows], target[rows]
    edges = merge_rows(
        source,
        target,
        weights.read_values(raw, rows, scheme),
        direction=direction,
        add=scheme in weights.ADDITIVE_SCHEMES,
    )
    origins = edges.rows if all_kept or edges.rows is None else rows[edges.rows]
    del source, target, rows
    edges = replace(edges, source=members.take(edges.source), target=members.take(edges.target))

    @cache
    def lowest_accounts() -> Ints:
        order = sorting_order(raw.ids)
        return order[np.unique(user_of[order], return_index=True)[1]].astype(np.int64)

    @cache
    def member_keys() -> Ints:
        return account_keys(raw.name, raw.ids.take(lowest_accounts()))

    def id_of(user: int) -> str:
        return raw.ids[lowest_accounts()[np.searchsorted(members, user)]].as_py()

    weight = weights.apply_scheme(
        edges, settings, lambda users: member_keys()[np.searchsorted(members, users)]
    )

    def given_thresholds() -> Floats:
        given = raw.thresholds
        return np.full(len(members), np.nan) if given is None else given[lowest_accounts()]

    weight, thresholds, overweight = settings.diffusion_model.prepare(
        WeightedLayer(
            raw.name, settings, members, edges.target, weight, id_of, member_keys, given_thresholds
        )
    )
    layer = Layer(
        name=raw.name,
        settings=settings,
        account_ids=raw.ids if linked else None,
        user_ids=user_ids,
        user_of=user_of,
        members=members,
        source=edges.source,
        target=edges.target,
        weight=weight,
        thresholds=thresholds,
        self_loops=self_loops,
        zeros=zeros,
        negative=negative,
        merged=edges.merged,
        overweight=overweight,
    )
    return layer, compacted(raw, layer, origins), looks_undirected(raw)


def _warn_of_surprises(multiplex: Multiplex, undirected: set[Layer]) -> None:
    for layer in multiplex.layers:
        raw = multiplex.raw_of(layer)
        if layer.negative:
            progress.warn(
                f"Layer {layer.name!r}: {layer.negative:,} of {counted(len(raw.source), 'tie')} "
                f"{'is' if layer.negative == 1 else 'are'} negative, and so left out: a negative "
                "tie is not influence."
            )
        if layer.zeros:
            progress.notice(
                f"Layer {layer.name!r}: a value of 0 is no edge "
                f"({counted(layer.zeros, 'such row')})."
            )
        if layer in undirected:
            progress.notice(
                f"No edge of layer {layer.name!r} runs both ways. If its ties are undirected and "
                f"listed once, pass {option('direction', 'both', layer=layer.name)}."
            )
        if not len(layer.source):
            progress.warn(f"Layer {layer.name!r} has no edges, so it carries no influence.")
        if len(layer.members) < len(layer.user_of):
            accounts = np.bincount(layer.user_of)
            fused = layer.ids.filter(layer.user_of == accounts.argmax()).to_pylist()
            progress.warn(
                f"Links join several accounts of layer {layer.name!r} into one user, such as "
                f"{listing(sorted(fused))} ({counted(int((accounts > 1).sum()), 'such user')}). "
                "Check the links if that is not meant."
            )
    apart = [
        layer.name
        for layer in multiplex.layers
        if len(layer.members) and multiplex.layer_counts[layer.members].max() == 1
    ]
    if apart and len(multiplex.layers) > 1:
        if multiplex.raw.links is not None:
            fix = "Check the links."
        elif multiplex.raw.own_graph:
            fix = (
                "If relationships join one person's nodes, name their type with "
                f"{option('link_type')}."
            )
        else:
            fix = "If people have different ids in each layer, list them in a links file."
        subject = f"Layers {listing(apart)} share" if apart[1:] else f"Layer {apart[0]!r} shares"
        progress.warn(f"{subject} no user with any other layer, so no influence crosses. {fix}")
