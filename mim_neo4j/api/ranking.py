"""The function `rank`."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from mim_neo4j import progress
from mim_neo4j.algorithms.influence import LEADERS, OwnSpreads, own_spreads
from mim_neo4j.algorithms.layer_ranks import LayerRanks, layer_ranks
from mim_neo4j.algorithms.warm_up import warm_up
from mim_neo4j.api import checks
from mim_neo4j.api.campaign import Campaign, recorded
from mim_neo4j.api.problems import build_constraints, checked_hops
from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.api.sources import Request, opened
from mim_neo4j.api.tuning import Tuning, backend_for, refuse_tuning, resolve_tuning
from mim_neo4j.api.writing_back import keeping, will_write
from mim_neo4j.arrays import Ints
from mim_neo4j.errors import MimError
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.results.ranking import RankedUser, Ranking
from mim_neo4j.results.types import all_notices
from mim_neo4j.spelling import option
from mim_neo4j.store.connection import ConnectionLike

_MOST_RISERS, _LEAST_RISE = 20, 2
_LEAST_GROWTH = 1.1  # of a riser's spread, so that noise among equals is not taken for a rise
_ROUGH = 0.05  # an error above this share of a leader's spread earns a warning


@progress.keeping_notices
def rank(
    source: Source,
    *,
    top: int | None = None,
    campaign: Campaign | None = None,
    max_hops: int | None = None,
    tuning: Tuning | None = None,
    random_seed: int = 0,
    links: Links = None,
    layers: LayerChanges | None = None,
    write: bool | None = None,
    write_prefix: str = "mim_",
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Ranking:
    """Rank users by how far a message spreads from each of them alone, across all layers.

    The first k of a ranking often reach the same people. To choose a set of seeds, use `select`.

    Parameters
    ----------
    source
        The multiplex: files, Python objects, a stored name or a `Graph`, as for `load`.
    top : int, optional
        List only this many users. All are still written to Neo4j.
    campaign : Campaign, optional
        Its `candidates` and `exclude` say who is ranked. With `already_active`, a user's spread is
        what they add to those. It may not have `costs`.
    max_hops : int, optional
        End each cascade after this many hops. By default it runs until nobody new activates.
    tuning : Tuning, optional
        It may have `samples`, `time_limit`, `threads` and `cluster`.
    random_seed : int, default 0
        Fixes every random draw, whatever the number of threads.
    write : bool, optional
        Whether to store the spreads in Neo4j, as the node property `mim_influence`. By default that
        is done for a stored multiplex, but not for your own graph.
    write_prefix : str, default "mim_"
        The prefix of that property.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    Ranking
        The users with their spreads and errors, and those who owe their rank to crossing layers.

    Raises
    ------
    MimError
        If the input is bad. If only writing to Neo4j fails, or is interrupted, the exception's
        `result` is the ranking.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail, chat = nx.DiGraph({"ann": ["bob"]}), nx.DiGraph({"bob": ["cy", "dee"]})
    >>> [(one.user, one.spread) for one in mim.rank({"mail": mail, "chat": chat}, top=2).users]
    [('ann', 4.0), ('bob', 3.0)]
    """
    top = None if top is None else checks.whole(option("top"), top, 1)
    tuning = checks.group("tuning", tuning, Tuning)
    record = recorded(checks.group("campaign", campaign, Campaign))
    max_hops, random_seed = (
        checked_hops(max_hops),
        checks.whole(option("random_seed"), random_seed, 0),
    )
    refuse_tuning(tuning, ("epsilon", "certify", "max_memory", "simulations"), "on a ranking")
    if "costs" in record:
        raise MimError(f"{option('costs')} has no effect on a ranking. Leave it out.")
    with opened(Request.checked(source, links, layers, connection, reading)) as found:
        write, multiplex = (
            will_write(found, write, write_prefix, "rank", "ranking"),
            found.multiplex,
        )
        problem = build_constraints(found, record, max_hops, "ranked")
        with backend_for(tuning) as backend:
            warm_up()
            resolved = resolve_tuning(tuning, random_seed, backend)
            spreads = own_spreads(problem, resolved)
            by_layer = layer_ranks(problem, resolved) if multiplex.layers[1:] else None
        order = np.flatnonzero(problem.eligible)
        order = order[np.argsort(-spreads.means[order], kind="stable")]
        _warn_if_rough(spreads, order[:LEADERS])
        places = np.arange(len(order))
        result = Ranking(
            multiplex=multiplex.name,
            random_seed=random_seed,
            max_hops=max_hops,
            users=_listed(multiplex, spreads, by_layer, order, places[:top]),
            risers=_listed(multiplex, spreads, by_layer, order, _risers(spreads, by_layer, order)),
            weights_assumed=multiplex.weights_assumed,
            samples=spreads.samples,
            stopped_by=spreads.stopped_by,
            written=None,
            notices=all_notices(multiplex.notices, progress.notices_so_far()),
            _has_display=multiplex.has_display,
        )
        if not write:
            return result
        from mim_neo4j.store.rankings import write_ranking

        assert found.db is not None and found.graph is not None
        influence = np.where(problem.eligible, spreads.means, 0)
        with keeping(result, found):
            key = write_ranking(found.db, found.graph, multiplex, influence, write_prefix)
        return replace(
            result, written=key, notices=all_notices(result.notices, progress.notices_so_far())
        )


def _warn_if_rough(spreads: OwnSpreads, leaders: Ints) -> None:
    leaders = leaders[spreads.means[leaders] > 0]
    error = np.median(spreads.errors[leaders] / spreads.means[leaders]) if len(leaders) else 0
    if error > _ROUGH:
        progress.warn(
            f"The leaders' spreads have errors of about {error:.0%}, so their order is rough. "
            f"Raise {option('samples')} well above {spreads.samples:,} for a firmer one."
        )


def _risers(spreads: OwnSpreads, by_layer: LayerRanks | None, order: Ints) -> Ints:
    """Positions in `order`, among the first hundred or the first hundredth."""
    if by_layer is None:
        return order[:0]
    leaders = order[: max(LEADERS, len(order) // 100)]
    # Users who tie on the multiplex get the worst of their ranks, so that a tie is no rise.
    ranks = np.searchsorted(-spreads.means[order], -spreads.means[leaders], "right")
    rises = by_layer.rank[leaders] / ranks
    least = (spreads.means - 2 * spreads.errors)[leaders]
    places = np.flatnonzero(
        (rises >= _LEAST_RISE) & (least > _LEAST_GROWTH * by_layer.spread[leaders])
    )
    return places[np.argsort(-rises[places], kind="stable")[:_MOST_RISERS]]


def _listed(
    multiplex: Multiplex,
    spreads: OwnSpreads,
    by_layer: LayerRanks | None,
    order: Ints,
    places: Ints,
) -> tuple[RankedUser, ...]:
    users, nothing = order[places], [None] * len(places)
    names = [*(layer.name for layer in multiplex.layers), None]
    return tuple(
        map(
            RankedUser,
            (places + 1).tolist(),
            multiplex.ids_of(users),
            multiplex.display_of(users) if multiplex.has_display else nothing,
            spreads.means[users].tolist(),
            spreads.errors[users].tolist(),
            [names[index] for index in by_layer.layer[users].tolist()] if by_layer else nothing,
            [n if n > 0 else None for n in by_layer.rank[users].tolist()] if by_layer else nothing,
        )
    )
