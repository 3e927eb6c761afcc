"""The diffusion models. Each is one class, and all that is particular to it is in that class.

A model does its work by choosing one of the `Mechanism`s that the kernels implement, and by giving
it weights and thresholds. To add a model, subclass `Model` and list it in `MODELS`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.errors import MimError, counted
from mim_neo4j.network.custom import LayerModel
from mim_neo4j.network.edges import run_starts, run_totals
from mim_neo4j.network.fixed_draws import uniform_of
from mim_neo4j.spelling import option

if TYPE_CHECKING:
    from mim_neo4j.network.multiplex import Layer
    from mim_neo4j.network.settings import LayerSettings

# Weights saved with six decimals can each be this much too large, and so add to just over 1.
_ROUNDING_PER_EDGE = 5e-7
_MOST_ROUNDING = 1e-3


class Mechanism(Enum):
    """The ways in which the simulators can activate a user. Match on it with `assert_never`."""

    INDEPENDENT_EDGES = "each in-edge is live on its own, with its weight as the probability"
    ONE_EDGE = "at most one in-edge is live, picked with its weight as the probability"
    REPEATED_TRIES = "each edge is tried on every step of its source's random infectious period"
    DRAWN_THRESHOLD = "the active in-neighbours' weights reach a threshold drawn from (0, 1]"
    FIXED_THRESHOLD = "the active in-neighbours' weights reach a given threshold"
    PYTHON = "a `LayerModel` decides"


class Activation(NamedTuple):
    """How the simulators run one layer."""

    mechanism: Mechanism
    weight: Floats  # for each edge
    threshold: Floats | None = None  # for each edge, that of its target; for FIXED_THRESHOLD
    recovery: float = 1.0  # the chance that a period ends after a step; for REPEATED_TRIES


@dataclass(frozen=True, eq=False)
class WeightedLayer:
    """A layer whose weight scheme has been applied, as `Model.prepare` gets it.

    The functions are only called by the models that need them, because they take time.
    """

    name: str
    settings: "LayerSettings"
    members: Ints  # the users with an account in the layer, sorted
    target: Ints  # for each edge, sorted
    weight: Floats  # for each edge
    id_of: Callable[[int], str]  # a member's account id
    member_keys: Callable[[], Ints]  # for each member, a random key fixed by their id
    given_thresholds: Callable[[], Floats]  # for each member, from the source; NaN if missing


class Prepared(NamedTuple):
    """What a `Layer` keeps of its model's preparations."""

    weight: Floats
    thresholds: Floats | None = None  # for each member
    overweight: int = 0  # the accounts whose incoming weights added to more than 1


class Model(ABC):
    name: str  # as in a manifest
    meaning: str | None = None  # completes "NAME: ..." for a reader of the report
    parameters: tuple[str, ...] = ()  # the layer settings that only this model reads
    uses_weights = True

    def prepare(self, layer: WeightedLayer) -> Prepared:
        """Check and adjust the weights, and work out thresholds. It runs once, while cleaning."""
        return Prepared(layer.weight)

    @abstractmethod
    def activation(self, layer: "Layer") -> Activation:
        """How to simulate the prepared `layer`."""

    def describe(self, layer: "Layer") -> str:
        """The model and its parameters, for the table of assumptions."""
        return self.name


class IndependentCascade(Model):
    name = "ic"
    meaning = (
        "each person who gets the message has one chance to pass it to each contact, with the "
        "edge's weight as its probability"
    )

    def activation(self, layer: "Layer") -> Activation:
        return Activation(Mechanism.INDEPENDENT_EDGES, layer.weight)


class LinearThreshold(Model):
    """Its live-edge form (Kempe, Kleinberg and Tardos, 2003) needs weights that add to at most 1.

    A saturated layer keeps larger weights, and so has to be simulated with drawn thresholds.
    """

    name = "lt"
    meaning = (
        "a person is won over once the weights of their convinced contacts add up to a threshold, "
        "drawn at random"
    )
    parameters = ("overweight",)

    def prepare(self, layer: WeightedLayer) -> Prepared:
        totals, overweight = run_totals(layer.target, layer.weight), layer.settings.overweight
        heavy = np.flatnonzero(totals > 1)
        target, weight, totals = layer.target[heavy], layer.weight[heavy], totals[heavy]
        rounding = run_totals(target, np.full(len(weight), _ROUNDING_PER_EDGE))
        over = totals > 1 + np.minimum(rounding, _MOST_ROUNDING)
        accounts = len(run_starts(target[over]))
        if accounts and overweight == "error":
            worst = int(totals.argmax())
            raise MimError(
                f"Layer {layer.name!r} is LT, but the weights into {counted(accounts, 'account')} "
                f"add to more than 1: those into {layer.id_of(int(target[worst]))!r} add to "
                f"{totals[worst]:.6g}. Pass {option('overweight', 'normalize')} to scale those "
                f"accounts down, or {option('overweight', 'saturate')} to keep the weights. A "
                "manifest takes the key overweight."
            )
        scaled = (totals > 1 + 1e-12) & ~(over & (overweight == "saturate"))
        prepared = layer.weight.copy()
        prepared[heavy[scaled]] /= totals[scaled]
        return Prepared(prepared, None, accounts)

    def activation(self, layer: "Layer") -> Activation:
        saturated = layer.overweight and layer.settings.overweight == "saturate"
        return Activation(
            Mechanism.DRAWN_THRESHOLD if saturated else Mechanism.ONE_EDGE, layer.weight
        )

    def describe(self, layer: "Layer") -> str:
        if not layer.overweight:
            return self.name
        return f"lt ({counted(layer.overweight, 'account')} {layer.settings.overweight}d)"


class SusceptibleInfectedRecovered(Model):
    """SIR in discrete time. A user has one infectious period, which all such layers share."""

    name = "sir"
    meaning = (
        "each person who gets the message tries each contact on every step, with the edge's weight "
        "as the probability, until they recover"
    )
    parameters = ("recovery",)

    def activation(self, layer: "Layer") -> Activation:
        return Activation(Mechanism.REPEATED_TRIES, layer.weight, recovery=layer.settings.recovery)

    def describe(self, layer: "Layer") -> str:
        return f"sir (recovery {layer.settings.recovery:g})"


class FixedThreshold(Model):
    name = "threshold"
    meaning = (
        "a person is won over once the weights of their convinced contacts add up to a fixed "
        "threshold"
    )
    parameters = ("threshold",)

    def prepare(self, layer: WeightedLayer) -> Prepared:
        match layer.settings.threshold:
            case "uniform":
                return Prepared(layer.weight, uniform_of(layer.member_keys()))
            case "given":
                return Prepared(layer.weight, self._given(layer))
            case number:
                return Prepared(layer.weight, np.full(len(layer.members), number))

    def activation(self, layer: "Layer") -> Activation:
        assert layer.thresholds is not None
        of_targets = layer.thresholds[np.searchsorted(layer.members, layer.target)]
        return Activation(Mechanism.FIXED_THRESHOLD, layer.weight, of_targets)

    def describe(self, layer: "Layer") -> str:
        return f"threshold ({layer.settings.threshold})"

    @staticmethod
    def _given(layer: WeightedLayer) -> Floats:
        values, has_in_edges = layer.given_thresholds(), np.isin(layer.members, layer.target)
        bad = np.flatnonzero(has_in_edges & ~(values > 0))
        if len(bad):
            value, account = values[bad[0]], layer.id_of(int(layer.members[bad[0]]))
            raise MimError(
                f"Layer {layer.name!r}: the threshold of {account!r} is "
                f"{'missing' if np.isnan(value) else value} ({counted(len(bad), 'such account')}). "
                "Give every account that has an incoming edge a threshold above 0."
            )
        return np.where(has_in_edges, values, np.inf)


class Majority(Model):
    """A threshold on the number of active in-neighbours, who each weigh 1."""

    name = "majority"
    meaning = "a person is won over once the given share of their contacts is"
    parameters = ("fraction",)
    uses_weights = False

    def activation(self, layer: "Layer") -> Activation:
        ones = np.ones(len(layer.target))
        needed = np.ceil(run_totals(layer.target, ones) * layer.settings.fraction - 1e-9)
        return Activation(Mechanism.FIXED_THRESHOLD, ones, np.maximum(1, needed))

    def describe(self, layer: "Layer") -> str:
        return f"majority ({layer.settings.fraction:g})"


class WrittenInPython(Model):
    """Stands for a caller's own `LayerModel`."""

    def __init__(self, model: LayerModel) -> None:
        self.name = type(model).__name__

    def activation(self, layer: "Layer") -> Activation:
        return Activation(Mechanism.PYTHON, layer.weight)


MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        IndependentCascade(),
        LinearThreshold(),
        SusceptibleInfectedRecovered(),
        FixedThreshold(),
        Majority(),
    )
}
