"""The paper's synthetic multiplexes: scale-free (section IV-B) and Erdos-Renyi (IV-D)."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mim_neo4j.arrays import Ints, Strings
from mim_neo4j.generators.graphs import barabasi_albert, erdos_renyi
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings

_SCALE_FREE_MODELS = (
    LayerSettings("lt", "given", overweight="saturate"),
    LayerSettings("ic", "given"),
    LayerSettings("majority"),
)
_ERDOS_RENYI_MODELS = (
    LayerSettings("ic", "given"),
    # The in-weights add to more than 1 for about one account in 20,000. Normalizing those keeps LT
    # equivalent to its live-edge model.
    LayerSettings("lt", "given", overweight="normalize"),
)


def scale_free(
    name: str, layers: int, size: int, overlap: int, degree: int, rng: np.random.Generator
) -> RawMultiplex:
    """Barabasi-Albert layers that take LT, IC and majority in turn, with weights in (0, 1).

    Each node brings `degree` undirected edges, and each direction has its own weight.
    """
    made = []
    for index, ids in enumerate(_account_ids(layers, size, overlap, rng)):
        one, other = barabasi_albert(size, degree, rng)
        source, target = np.concatenate((one, other)), np.concatenate((other, one))
        settings = _SCALE_FREE_MODELS[index % 3]
        made.append(
            RawLayer(f"layer{index + 1}", ids, source, target, rng.random(len(source)), settings)
        )
    return RawMultiplex(name, tuple(made))


def erdos_renyi_multiplex(
    name: str, layers: int, size: int, overlap: int, degree: int, rng: np.random.Generator
) -> RawMultiplex:
    """Directed layers of mean out-degree `degree`, IC and LT in turn, with weights in (0, 0.1)."""
    made = []
    for index, ids in enumerate(_account_ids(layers, size, overlap, rng)):
        source, target = erdos_renyi(size, size * degree, rng)
        weights = rng.uniform(0, 0.1, len(source))
        settings = _ERDOS_RENYI_MODELS[index % 2]
        made.append(RawLayer(f"layer{index + 1}", ids, source, target, weights, settings))
    return RawMultiplex(name, tuple(made))


def _account_ids(
    layers: int, size: int, overlap: int, rng: np.random.Generator
) -> Iterator[Strings]:
    """Each layer's ids in random order: those below `overlap` are in all layers, the rest in one.

    The draws do not depend on `overlap`, so one random seed gives the same layers at any overlap.
    """
    for layer in range(layers):
        ids: Ints = rng.permutation(size)
        ids[ids >= overlap] += layer * (size - overlap)
        yield pa.array(ids).cast(pa.large_string())
