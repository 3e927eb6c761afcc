"""The function `generate`."""

from typing import Literal

import numpy as np

from mim_neo4j.api import checks
from mim_neo4j.errors import MimError, unknown
from mim_neo4j.generators.paper import erdos_renyi_multiplex, scale_free
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.spelling import option

# Each kind's generator, and the paper's number of layers and degree.
_KINDS = {"scale-free": (scale_free, 3, 4), "erdos-renyi": (erdos_renyi_multiplex, 5, 5)}
_MOST_ROWS = (1 << 31) - 1


def generate(
    kind: Literal["scale-free", "erdos-renyi"],
    *,
    layers: int | None = None,
    size: int = 1000,
    overlap: int | str = "10%",
    degree: int | None = None,
    random_seed: int = 0,
    name: str | None = None,
) -> Multiplex:
    """Make one of the synthetic multiplexes of Kuhnle et al.

    Parameters
    ----------
    kind : {"scale-free", "erdos-renyi"}
        The kind of random graph that each layer is.
    layers : int, optional
        How many layers to make. The default is 3 for "scale-free" and 5 for "erdos-renyi".
    size : int, default 1000
        The number of accounts in each layer.
    overlap : int or str, default "10%"
        How many users are in every layer, as a number or as a share of `size`.
    degree : int, optional
        The edges for each account. The default is 4 for "scale-free" and 5 for "erdos-renyi".
    random_seed : int, default 0
        Fixes every random draw.
    name : str, optional
        The multiplex's name. The default is `kind`.

    Returns
    -------
    Multiplex
        To pass to `select`, `export` or `import_multiplex`.

    Examples
    --------
    >>> import mim_neo4j as mim
    >>> mim.info(mim.generate("erdos-renyi", layers=2, size=100, overlap=10)).users
    190
    """
    if kind not in _KINDS:
        raise unknown("kind of multiplex", kind, _KINDS)
    make, usual_layers, usual_degree = _KINDS[kind]
    layers = checks.whole(option("layers"), usual_layers if layers is None else layers, 1)
    size = checks.whole(option("size"), size, 2)
    degree = checks.whole(option("degree"), usual_degree if degree is None else degree, 1, size - 1)
    if isinstance(overlap, str):
        none = overlap.strip().removesuffix("%") in ("0", "0.0")
        amount = 0 if none else checks.amount_or_share(option("overlap"), overlap, size)
        overlap = round(amount) if "%" in overlap or amount == int(amount) else amount  # type: ignore[assignment]
    if max(layers * size, 2 * size * degree) > _MOST_ROWS:
        raise MimError(
            f"That is over {_MOST_ROWS:,} accounts, or edges in a layer. Lower {option('size')}."
        )
    rng = np.random.default_rng(checks.whole(option("random_seed"), random_seed, 0))
    shared = checks.whole(option("overlap"), overlap, 0, size)
    return build_multiplex(make(name or kind, layers, size, shared, degree, rng))
