"""Scenarios: other assumptions about the layers' models and weights, on top of the stated ones."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.changes import ALL_LAYERS, LayerChanges, with_changes
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.network.settings import KEYS, LayerSettings
from mim_neo4j.spelling import in_scenario

STATED = "stated"
_EXAMPLE = '"model=ic,weights=0.01" or "mail.scale=0.5"'
_OTHER_SEPARATOR = re.compile(rf"(?:^|\.)(?:{'|'.join(KEYS)})\s*=.*[;&\s]")


@dataclass(frozen=True)
class Assumptions:
    """A scenario before it is applied."""

    name: str
    changes: LayerChanges
    text: str | None = None  # if that is how it was given

    @classmethod
    def checked(cls, given: object) -> "Assumptions":
        """From text such as "model=ic,mail.weights=0.01", or from settings by layer."""
        changes = _parsed(given) if isinstance(given, str) else given
        if not isinstance(changes, Mapping) or not all(
            isinstance(settings, Mapping) for settings in changes.values()
        ):
            raise MimError(
                f"A scenario is text such as {_EXAMPLE}, or settings by layer such as "
                f"{{'mail': {{'model': 'lt'}}}}, and not {given!r}."
            )
        text = given.strip() if isinstance(given, str) else None
        scenario = cls(text or as_text(changes), changes, text)
        with scenario.speaking():
            for settings in changes.values():
                LayerSettings().updated(settings)
        return scenario

    @property
    def given(self) -> str | LayerChanges:
        """What `checked` needs to make this again."""
        return self.text or self.changes

    def applied_to(self, multiplex: Multiplex) -> Multiplex:
        """`multiplex` under these assumptions. Its users keep their numbers."""
        with self.speaking():
            raw = with_changes(multiplex.raw.copy(), self.changes)
            with progress.collecting(show=False):  # the stated multiplex has said all that
                return build_multiplex(raw)

    @contextmanager
    def speaking(self) -> Iterator[None]:
        """Messages in the block spell settings as KEY=VALUE, and errors name this scenario."""
        try:
            with in_scenario():
                yield
        except MimError as error:
            raise MimError(f"In the scenario {self.name!r}: {error}") from None


def as_text(changes: LayerChanges) -> str:
    def text_of(value: object) -> str:
        if isinstance(value, list | tuple):
            return ",".join(map(text_of, value))
        if isinstance(value, float):
            return f"{value:.12g}"
        return str(value) if isinstance(value, str | int) else type(value).__name__

    return ",".join(
        f"{'' if layer == ALL_LAYERS else f'{layer}.'}{key}={text_of(value)}"
        for layer, settings in changes.items()
        for key, value in settings.items()
    )


def _parsed(text: str) -> LayerChanges:
    """A comma may also stand inside a range, or in a layer's name."""
    changes: dict[str, dict[str, object]] = {}
    pieces = text.strip().rstrip(",").split(",")
    while pieces:
        item = pieces.pop(0)
        while "=" not in item and pieces:
            item += "," + pieces.pop(0)
        name, equals, value = (part.strip() for part in item.rpartition("="))
        layer, _, key = name.rpartition(".")
        if not (equals and key and value):
            raise MimError(
                f"The scenario {text!r} must list layer settings as KEY=VALUE, such as {_EXAMPLE}."
            )
        if _OTHER_SEPARATOR.search(name):
            raise MimError(f"Separate the settings of the scenario {text!r} with commas.")
        settings = changes.setdefault(layer or ALL_LAYERS, {})
        if key in settings:
            raise MimError(f"The scenario {text!r} sets {name} twice. Make it two scenarios.")
        settings[key] = [value, pieces.pop(0)] if key == "range" and pieces else value
    return changes


def usual_scenarios(multiplex: Multiplex) -> Iterator[tuple[Assumptions, Multiplex]]:
    """Weaker and stronger influence, other weight schemes, and the other model.

    Those that would change nothing are left out.
    """
    recipes = {
        "weaker": lambda settings: _scaled(settings, 0.5),
        "stronger": lambda settings: _scaled(settings, 2),
        "weighted cascade": lambda settings: _unscaled(settings, weights="weighted-cascade"),
        "1% on every edge": lambda settings: _unscaled(settings, model="ic", weights=0.01),
        "10% on every edge": lambda settings: _unscaled(settings, model="ic", weights=0.1),
        "the other model": _other_model,
    }
    seen = {_outline(multiplex)}
    for name, recipe in recipes.items():
        changes = {layer.name: recipe(layer.settings) for layer in multiplex.layers}
        first = changes[multiplex.layers[0].name]
        alike = all(settings == first for settings in changes.values())
        scenario = Assumptions(name, {ALL_LAYERS: first} if alike else changes)
        changed = scenario.applied_to(multiplex)
        if (outline := _outline(changed)) not in seen:
            seen.add(outline)
            yield scenario, changed


def _scaled(settings: LayerSettings, factor: float) -> dict[str, object]:
    if settings.model == "majority":
        return {"fraction": min(1.0, settings.fraction / factor**0.5)}
    could_overflow = settings.model == "lt" and settings.overweight == "error" and factor > 1
    return {"scale": settings.scale * factor} | (
        {"overweight": "normalize"} if could_overflow else {}
    )


def _unscaled(settings: LayerSettings, **changes: object) -> dict[str, object]:
    return changes if settings.scale == 1 else changes | {"scale": 1}


def _other_model(settings: LayerSettings) -> dict[str, object]:
    if settings.model == "ic":
        return {"model": "lt", "overweight": "normalize"}
    return (
        {"model": "ic", "weights": settings.weights}
        if settings.model == "majority"
        else {"model": "ic"}
    )


def _outline(multiplex: Multiplex) -> tuple[object, ...]:
    """Equal for two scenarios that differ by no more than rounding."""
    return tuple(
        (
            layer.settings.model_name,
            layer.settings.fraction,
            layer.settings.diffusion_model.uses_weights
            and hash(np.float32(layer.weight).tobytes()),
        )
        for layer in multiplex.layers
    )
