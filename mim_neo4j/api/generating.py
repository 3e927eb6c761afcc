"""The verb `generate`."""

import numpy as np

from mim_neo4j.api import checks
from mim_neo4j.errors import MimError, unknown
from mim_neo4j.generators.paper import erdos_renyi_multiplex, scale_free
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.multiplex import Multiplex

# Each kind's generator, and the paper's number of layers and degree.
_KINDS = {"scale-free": (scale_free, 3, 4), "erdos-renyi": (erdos_renyi_multiplex, 5, 5)}
_MOST_ROWS = (1 << 31) - 1


def generate(
    kind: str,
    *,
    layers: int | None = None,
    size: int = 1000,
    overlap: int | str = "10%",
    degree: int | None = None,
    random_seed: int = 0,
    name: str | None = None,
) -> Multiplex:
    """Make one of the paper's multiplexes: "scale-free" or "erdos-renyi".

    Each layer has `size` accounts and `degree` edges for each. `overlap` users, a number or a share
    of `size`, are in every layer. Pass the result to `select`, `export` or `import_multiplex`.
    """
    if kind not in _KINDS:
        raise unknown("kind of multiplex", kind, _KINDS)
    make, usual_layers, usual_degree = _KINDS[kind]
    layers = checks.whole("--layers", usual_layers if layers is None else layers, 1)
    size = checks.whole("--size", size, 2)
    degree = checks.whole("--degree", usual_degree if degree is None else degree, 1, size - 1)
    if isinstance(overlap, str):
        none = overlap.strip().removesuffix("%") in ("0", "0.0")
        amount = 0 if none else checks.amount_or_share("--overlap", overlap, size)
        overlap = round(amount) if "%" in overlap or amount == int(amount) else amount  # type: ignore[assignment]
    if max(layers * size, 2 * size * degree) > _MOST_ROWS:
        raise MimError(f"That is over {_MOST_ROWS:,} accounts, or edges in a layer. Lower --size.")
    rng = np.random.default_rng(checks.whole("--random-seed", random_seed, 0))
    shared = checks.whole("--overlap", overlap, 0, size)
    return build_multiplex(make(name or kind, layers, size, shared, degree, rng))
