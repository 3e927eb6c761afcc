"""A layer's assumptions: its diffusion model, weight scheme and direction."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from mim_neo4j.errors import MimError, unknown
from mim_neo4j.network.custom import LayerModel
from mim_neo4j.network.models import MODELS as MODELS
from mim_neo4j.network.models import Model, WrittenInPython

SCHEMES = ("given", "weighted-cascade", "proportional", "count", "trivalency", "uniform")
VALUE_SCHEMES = ("given", "proportional", "count")  # those that read the edges' own values
DIRECTIONS = ("forward", "reverse", "both")
OVERWEIGHTS = ("error", "normalize", "saturate")
NEGATIVES = ("error", "drop")
THRESHOLDS = ("uniform", "given")


@dataclass(frozen=True)
class LayerSettings:
    """Checked settings. Field names are manifest keys; None means "work it out from the data"."""

    model: str | LayerModel = "ic"
    weights: str | float | None = None
    direction: str | None = None
    rate: float = 0.1
    range: tuple[float, float] = (0.0, 1.0)
    # "given" reads one threshold per account from `RawLayer.thresholds`.
    threshold: str | float = 0.5
    fraction: float = 0.5
    overweight: str = "error"
    negative: str = "error"
    scale: float = 1.0  # multiplies the weights that the scheme gives
    recovery: float = 0.5

    def updated(self, changes: Mapping[str, object]) -> "LayerSettings":
        """A copy with loose `changes` (from a manifest, flags or Neo4j) checked and applied."""
        checked: dict[str, Any] = {}
        for key, value in changes.items():
            if key not in KEYS:
                raise unknown("layer setting", key, KEYS)
            checked[key] = _check(key, value)
        return replace(self, **checked)

    def to_dict(self) -> dict[str, Any]:
        """The settings that differ from the defaults, and the model, as JSON or TOML values."""
        if not isinstance(self.model, str):
            raise MimError(
                "A model written in Python cannot be stored. Store the multiplex with a built-in "
                "model, and pass yours when you use it, as in layers={NAME: {'model': yours}}."
            )
        values = {key: getattr(self, key) for key in KEYS}
        return {
            key: _plain(value)
            for key, value in values.items()
            if key == "model" or value != getattr(LayerSettings, key)
        }

    @property
    def parameters(self) -> dict[str, Any]:
        """The further settings that this model and this weight scheme read."""
        read = {
            **dict.fromkeys(self.diffusion_model.parameters, True),
            "rate": self.weights == "count",
            "range": self.weights == "uniform",
            "scale": self.scale != 1,
        }
        return {key: _plain(getattr(self, key)) for key in read if read[key]}

    @property
    def diffusion_model(self) -> Model:
        """The description of the model that `model` names."""
        return MODELS[self.model] if isinstance(self.model, str) else WrittenInPython(self.model)

    @property
    def model_name(self) -> str:
        return self.diffusion_model.name


KEYS = tuple(field.name for field in fields(LayerSettings))


def _plain(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value


def _check(key: str, value: object) -> object:
    match key:
        case "model":
            return value if isinstance(value, LayerModel) else _choice("model", value, MODELS)
        case "weights" if _as_number(value) is None:
            return _choice("weight scheme", value, SCHEMES)
        case "direction":
            return _choice("direction", value, DIRECTIONS)
        case "overweight":
            return _choice("overweight setting", value, OVERWEIGHTS)
        case "negative":
            return _choice("setting for negative ties", value, NEGATIVES)
        case "range":
            return _range(value)
        case "threshold":
            return _threshold(value)
        case "scale":
            return _scale(value)
        case _:
            return _probability(key, value)


def _choice(kind: str, value: object, choices: Collection[str]) -> str:
    word = str(value).strip().lower().replace("_", "-").replace(" ", "-")
    if word not in choices:
        raise unknown(kind, value, choices)
    return word


def _as_number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return None
    try:
        if isinstance(value, str) and value.strip().endswith("%"):
            return float(value.strip()[:-1]) / 100
        return float(value)
    except ValueError:
        return None


def _probability(key: str, value: object) -> float:
    number = _as_number(value)
    if number is None or not 0 <= number <= 1:
        raise MimError(f"{key} must be a number from 0 to 1, not {value!r}.")
    return number


def _range(value: object) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise MimError(f"range must be two numbers, such as [0, 0.1], not {value!r}.")
    low, high = (_probability("Each end of range", end) for end in value)
    if low > high:
        raise MimError(f"range must give its lower end first: [{high}, {low}].")
    return low, high


def _scale(value: object) -> float:
    number = _as_number(value)
    if number is None or not 0 <= number < math.inf:
        raise MimError(f"scale must be a number, 0 or more, such as 0.5 or 2, not {value!r}.")
    return number


def _threshold(value: object) -> str | float:
    number = _as_number(value)
    if number is None:
        return _choice("threshold", value, THRESHOLDS)
    if not 0 < number < math.inf:
        raise MimError(f"threshold must be a number above 0, not {value!r}.")
    return number
