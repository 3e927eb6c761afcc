"""Weight schemes: from a layer's own values to the weights that its model uses."""

from collections.abc import Callable

import numpy as np

from mim_neo4j.arrays import Floats, Ints, Mask
from mim_neo4j.errors import MimError, counted
from mim_neo4j.network.edges import Edges, run_totals
from mim_neo4j.network.fixed_draws import uniform_of
from mim_neo4j.network.raw import RawLayer
from mim_neo4j.network.settings import LayerSettings
from mim_neo4j.spelling import option

ADDITIVE_SCHEMES = ("proportional", "count")
_TRIVALENCY = np.array([0.1, 0.01, 0.001])


def choose_scheme(layer: RawLayer, rows: Ints) -> str | float:
    """The scheme that the settings name, or else the one that the values in `rows` suggest."""
    if layer.settings.weights is not None:
        return layer.settings.weights
    if layer.values is None or not layer.settings.diffusion_model.uses_weights:
        return "weighted-cascade"
    above, below = (layer.values > 1)[rows], (layer.values < 1)[rows]
    if not above.any():
        return "given" if below.any() else "weighted-cascade"
    _refuse_stray_values(layer, rows[above], layer.values[rows[(layer.values <= 1)[rows]]])
    return "proportional"


def influence_rows(layer: RawLayer, kept: Mask) -> Ints:
    """Those of the `kept` rows that are not negative ties, which are refused or else left out."""
    if layer.values is None or not len(negative := np.flatnonzero(kept & (layer.values < 0))):
        return np.flatnonzero(kept)
    if layer.settings.negative == "error":
        row = int(negative[0])
        raise MimError(
            f"Layer {layer.name!r}, {layer.describe_row(row)}: the weight is "
            f"{layer.values[row]:.15g}, but a negative tie is not influence "
            f"({counted(len(negative), 'such row')}). Correct the "
            f"values, or leave those rows out with {option('negative', 'drop')} (in a manifest, "
            'negative = "drop"). If the values do not measure ties at all, pass '
            f"{option('weight_column', False)}."
        )
    return np.flatnonzero(kept & ~(layer.values < 0))


def _refuse_stray_values(layer: RawLayer, outside: Ints, inside: Floats) -> None:
    """Refuse a few values above 1 among probabilities, which would rescale all the others."""
    assert layer.values is not None
    fractions, rows = int(((inside > 0) & (inside < 1)).sum()), len(inside) + len(outside)
    stray = len(outside) <= max(1, min(3, rows // 20), rows // 1000)
    stray = stray and fractions >= max(3, 0.8 * np.count_nonzero(inside))
    if layer.value_name == "probability" or (layer.value_name and stray):
        reason = (
            "it is called a probability"
            if layer.value_name == "probability"
            else f"the other {len(inside):,} lie between 0 and 1, as probabilities do"
        )
        raise MimError(
            f"Layer {layer.name!r}, {layer.describe_row(int(outside[0]))}: the weight is "
            f"{layer.values[outside[0]]:.15g}, but {reason} ({counted(len(outside), 'such row')}). "
            "Correct the value. If the weights are strengths, pass "
            f"{option('weights', 'proportional')}."
        )


def read_values(layer: RawLayer, rows: Ints, scheme: str | float) -> Floats | None:
    """The checked values of `rows`, or None if the scheme reads none."""
    if scheme != "given" and scheme not in ADDITIVE_SCHEMES:
        return None
    if layer.values is None:
        if scheme == "given" and len(rows):
            raise MimError(
                f'Layer {layer.name!r} has weights = "given", but its edges have no values. Add a '
                'weight column, or choose a scheme that needs none, such as "weighted-cascade".'
            )
        return np.ones(len(rows))
    values = layer.values[rows]
    most = 1.0 if scheme == "given" else np.finfo(float).max
    if len(values) and not (values.min() >= 0 and values.max() <= most):
        bad = np.flatnonzero(~((values >= 0) & (values <= most)))
        value = values[bad[0]]
        found = "is missing or NaN" if np.isnan(value) else f"is {value:.15g}"
        need = "a number from 0 to 1" if scheme == "given" else "a finite number, 0 or more"
        other = '"proportional" to scale them' if 1 < value < np.inf else '"weighted-cascade"'
        raise MimError(
            f"Layer {layer.name!r}, {layer.describe_row(int(rows[bad[0]]))}: the weight {found}, "
            f'but weights = "{scheme}" needs {need} ({counted(len(bad), "such row")}). '
            f"Correct the values, or set weights = {other}."
        )
    return values


def apply_scheme(edges: Edges, settings: LayerSettings, keys_of: Callable[[Ints], Ints]) -> Floats:
    """Each edge's weight. `keys_of` gives users' fixed random keys."""
    weights = _unscaled(edges, settings, keys_of)
    return weights if settings.scale == 1 else np.minimum(weights * settings.scale, 1)


def _unscaled(edges: Edges, settings: LayerSettings, keys_of: Callable[[Ints], Ints]) -> Floats:
    values = np.ones(len(edges.source)) if edges.values is None else edges.values
    match settings.weights:
        case "given":
            return values
        case "weighted-cascade" | "proportional":
            totals = run_totals(edges.target, values)
            return np.divide(values, totals, out=np.zeros_like(values), where=totals > 0)
        case "count":
            return 1 - (1 - settings.rate) ** values
        case "trivalency":
            draws = uniform_of(keys_of(edges.source), keys_of(edges.target))
            return _TRIVALENCY[np.ceil(draws * 3).astype(int) - 1]
        case "uniform":
            low, high = settings.range
            return low + (high - low) * uniform_of(keys_of(edges.source), keys_of(edges.target))
        case number:
            return np.full(len(values), number)
