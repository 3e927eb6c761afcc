"""The single networks on which we and the peers can run the very same problem."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

import mim_neo4j as mim
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.generators.graphs import barabasi_albert, erdos_renyi
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings

INPUTS = [
    *(
        (name, model)
        for name in ("NetHEPT", "Barabasi-Albert", "Erdos-Renyi")
        for model in ("ic", "lt")
    ),
    *((name, "ic") for name in ("douban", "coauthors", "climate-march")),
]


@dataclass(frozen=True)
class Network:
    """Distinct directed edges between users numbered as `multiplex` numbers them."""

    multiplex: mim.Multiplex
    source: Ints
    target: Ints
    weight: Floats


def network(name: str, model: str, data: Path) -> Network:
    """A multiplex runs with every layer as IC. The peers get the one IC network that equals it."""
    rng, cascade = np.random.default_rng(0), {"weights": "weighted-cascade", "direction": "both"}
    if name == "NetHEPT":
        graph = mim.load(
            data / "formats" / "NetHEPT.txt.gz", layers={"*": {"model": model, **cascade}}
        )
    elif name == "Barabasi-Albert":
        graph = _one_layer(
            200_000, barabasi_albert(200_000, 5, rng), None, {"model": model, **cascade}
        )
    elif name == "Erdos-Renyi":
        ends, weights = erdos_renyi(100_000, 500_000, rng), rng.uniform(0, 0.1, 500_000)
        graph = _one_layer(100_000, ends, weights, {"model": model, "overweight": "normalize"})
    else:
        graph = mim.load(data / name, layers={"*": {"model": "ic"}})
    keys = np.concatenate(
        [layer.source.astype(np.int64) * graph.size + layer.target for layer in graph.layers]
    )
    pairs, pair_of = np.unique(keys, return_inverse=True)
    missed = np.ones(len(pairs))
    np.multiply.at(missed, pair_of, 1 - np.concatenate([layer.weight for layer in graph.layers]))
    return Network(graph, *np.divmod(pairs, graph.size), 1 - missed)


def _one_layer(
    size: int, ends: tuple[Ints, Ints], values: Floats | None, settings: dict[str, str]
) -> mim.Multiplex:
    ids = pa.array(np.arange(size)).cast(pa.large_string())
    layer = RawLayer("network", ids, *ends, values, LayerSettings().updated(settings))
    return build_multiplex(RawMultiplex("network", (layer,)))
