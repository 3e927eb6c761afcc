"""The function `learn`."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace as replaced
from pathlib import Path
from typing import Unpack

from mim_neo4j import progress
from mim_neo4j.api import checks, fits
from mim_neo4j.api.campaign import Campaign, Users, listed_ids, recorded, users_in
from mim_neo4j.api.logs import LogRequest
from mim_neo4j.api.source_types import DataFrame, FilePath, Links, Source
from mim_neo4j.api.sources import Opened, Request, read_raw
from mim_neo4j.api.tuning import Tuning, backend_for
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.streams import derive
from mim_neo4j.errors import MimError
from mim_neo4j.files.export import manifest_path, write_multiplex
from mim_neo4j.files.manifest_text import MANIFEST_NAME
from mim_neo4j.files.options import Reading
from mim_neo4j.learning.edges import Edges
from mim_neo4j.learning.runaway import branching_factor
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.reweighting import as_cascades, with_probabilities
from mim_neo4j.results.learned import Learned
from mim_neo4j.spelling import command, either, option
from mim_neo4j.store.connection import ConnectionLike, connect
from mim_neo4j.store.names import quoted


@progress.keeping_notices
def learn(
    source: Source,
    output: str | os.PathLike[str],
    *,
    log: FilePath | DataFrame | None = None,
    log_query: str | None = None,
    log_columns: Sequence[str | int] | None = None,
    seeds: Users | None = None,
    reached: float | str | None = None,
    immune: Users | None = None,
    write_property: str | None = None,
    replace: bool = False,
    threads: int | None = None,
    random_seed: int = 0,
    links: Links = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Learned:
    """Fit IC probabilities to a log of adoptions, and write the multiplex with them.

    With no log, scale the source's weights to one known outcome. Either sets the size of the
    spread. Neither shows cause, and neither is known to give better seeds.

    Parameters
    ----------
    source
        The multiplex: files, Python objects, a stored name or a `Graph`, as for `load`.
    output : str or path
        The folder to write, or the manifest's own path, as for `export`.
    log : path or DataFrame, optional
        A table with a row for each adoption: a user, an item and a time.
    log_query : str, optional
        Instead of `log`, a read-only Cypher query that returns `user`, `item` and `time`.
    log_columns : list of three names or numbers, optional
        The log's columns of the user, the item and the time. Numbers count from 1. By default they
        are worked out.
    seeds : list of ids or path, optional
        With no log, the seeds of a campaign whose outcome is known.
    reached : float or str, optional
        How many users those seeds reached, seeds included, or a share of all users such as "5%".
    immune : list of ids or path, optional
        Users who could not adopt, so that their edges do not count as failures. Those edges get
        probabilities all the same.
    write_property : str, optional
        Also store each probability in Neo4j, under this property of its relationship.
    replace : bool, default False
        Whether to overwrite that property where it exists.
    threads : int, optional
        How many threads simulate. The default is one for each core.
    random_seed : int, default 0
        Fixes the placebo log and the simulations.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    Learned
        Each layer's rate, the rate of adoption from outside, and the checks of the fit.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx, pandas as pd
    >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee", "eve"]})
    >>> log = pd.DataFrame({"user": ["ann", "bob"], "item": "tea", "time": [1, 2]})
    >>> learned = mim.learn({"mail": mail}, "learned", log=log)
    >>> learned.layers[0].rate
    0.25
    >>> round(mim.select(learned.manifest, k=1).spread.mean)
    2
    """
    _check_evidence_given(log, log_query, log_columns, seeds, reached)
    _check_property(write_property, replace)
    tuning, random_seed = (
        Tuning(threads=threads),
        checks.whole(option("random_seed"), random_seed, 0),
    )
    manifest = _checked_output(Path(output).expanduser(), source)
    request = Request.checked(source, links, layers, connection, reading)
    asked = LogRequest.checked(log, log_query, log_columns) if seeds is None else None
    if not (ids := [] if seeds is None else listed_ids(seeds, "seeds")) and asked is None:
        raise MimError("The known outcome has no seeds. List at least one user.")
    campaign = recorded(Campaign(immune=immune))

    raw, graph = read_raw(request)
    multiplex = build_multiplex(as_cascades(raw))
    del raw
    edges, key = _edges_of(multiplex), derive(random_seed, "learn")
    if campaign:
        with nullcontext() if graph is None else connect(connection) as db:
            users = users_in(Opened(multiplex, db, graph), campaign, "immune")
        edges = edges if users is None else replaced(edges, immune=users)
    if write_property is not None:
        from mim_neo4j.store.edge_weights import find_relationships, write_weights

        if graph is None:
            raise MimError(
                f"{option('write_property')} needs a source in Neo4j. Leave it out, and store the "
                f"learned folder with {command('import_multiplex')}."
            )
        with connect(connection) as db:
            targets = find_relationships(db, graph, multiplex, write_property, replace)

    with backend_for(tuning) as backend:
        if asked is None:
            fitted = fits.from_outcome(multiplex, edges, ids, reached, key, backend)
        else:
            adoptions = asked.read(multiplex, graph, connection)
            del asked
            fitted = fits.from_log(multiplex, edges, adoptions, key, backend)
    probability = fits.rounded(fitted.probability)
    branching = float(fits.rounded(branching_factor(edges, probability)))
    by_layer = edges.by_layer(probability)
    write_multiplex(with_probabilities(multiplex, by_layer), manifest)

    written = None
    if write_property is not None and graph is not None:
        try:
            with connect(connection) as db:
                written = write_weights(db, graph, targets, by_layer, write_property, replace)
        except MimError as error:
            raise MimError(f"Wrote {manifest}, but the write to Neo4j failed. {error}") from error
    rates = {layer.name: layer for layer in fitted.layers}
    return Learned(
        multiplex=multiplex.name,
        manifest=str(manifest),
        random_seed=random_seed,
        layers=tuple(rates[layer.name] for layer in multiplex.layers),
        branching_factor=branching,
        runs_away=branching > 1,
        written=written,
        notices=tuple(progress.notices_so_far()),
        **fitted.findings,
    )


def _check_evidence_given(
    log: object, query: object, columns: object, seeds: object, reached: object
) -> None:
    of_seeds = either(python="`seeds`", command_line="--user or --seeds-file")
    outcome = seeds is not None or reached is not None
    if (log is not None) + (query is not None) + outcome != 1:
        raise MimError(
            f"Give exactly one thing to learn from: {option('log')}, {option('log_query')}, or a "
            f"known outcome as {option('reached')} with {of_seeds}."
        )
    if outcome and (seeds is None or reached is None):
        raise MimError(f"A known outcome needs both {option('reached')} and {of_seeds}.")
    if outcome and columns is not None:
        raise MimError(f"{option('log_columns')} has no effect without a log. Leave it out.")
    if outcome:
        checks.amount_or_share(option("reached"), reached, 100)


def _check_property(name: object, replace: bool) -> None:
    if name is None:
        if replace:
            raise MimError(
                f"{option('replace')} is for the property that {option('write_property')} names. "
                "Leave it out: a folder that was learned or exported earlier is always replaced."
            )
    elif not isinstance(name, str) or not name.strip():
        raise MimError(f"{option('write_property')} must be a property's name, not {name!r}.")
    else:
        quoted(name)  # for its check


def _checked_output(output: Path, source: object) -> Path:
    manifest = manifest_path(output)
    read = Path(source).expanduser().resolve() if isinstance(source, str | os.PathLike) else None
    if manifest.exists() and manifest.resolve() in (read, read and read / MANIFEST_NAME):
        raise MimError(
            f"{output} is the source, whose own weights would be lost. Choose another "
            f"{option('output')}."
        )
    return manifest


def _edges_of(multiplex: Multiplex) -> Edges:
    """The layers go in the order of their names, so that their own order cannot change a fit."""
    process = Process.of(multiplex)
    layers = tuple(sorted(process.layers, key=lambda layer: layer.name))
    if not len(edges := Edges.of(replaced(process, layers=layers))):
        raise MimError(f"{multiplex.name!r} has no edges, so there are no probabilities to learn.")
    return edges
