"""Spell an option or a command in a message the way that the caller would write it.

A Python caller reads `weight_column=False` where a user of the command line reads
`--weight-column false`. Code below `cli/` knows options only by their Python names, and calls
`option` or `command` when it builds a message.
"""

import json
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

_FLAGS = {
    "k": "-k",
    "relationships": "--relationship",
    "parameters": "--param",
    "scenarios": "--scenario",
    "rankings": "--ranking",
}
_SWITCHES_WITH_AN_OPPOSITE = ("header", "write")  # False is --no-header, and not --header false
_COMMANDS = {"import_multiplex": "import", "list_multiplexes": "list"}
_NO_VALUE = object()

# This is not a context variable, because the threads that read files build messages too.
_on_command_line = _in_scenario = False


@contextmanager
def on_command_line() -> Iterator[None]:
    """Spell options as flags for the length of the block."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


@contextmanager
def in_scenario() -> Iterator[None]:
    """Spell layer settings as a scenario's text does, for the length of the block."""
    global _in_scenario
    before, _in_scenario = _in_scenario, True
    try:
        yield
    finally:
        _in_scenario = before


def either(*, python: str, command_line: str) -> str:
    """The wording for this caller, where the two differ by more than `option` can express."""
    return command_line if _on_command_line else python


def flag(name: str) -> str:
    """The flag for the Python argument `name`, whoever the caller is."""
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def option(name: str, value: object = _NO_VALUE, *, layer: str | None = None) -> str:
    """The argument `name`, alone or set to `value`, for all layers or for one `layer`.

    `option("direction", "both", layer="mail")` gives `--direction mail=both` on the command line,
    and `layers={"mail": {"direction": "both"}}` in Python.
    """
    from mim_neo4j.network.settings import KEYS as LAYER_SETTINGS

    if _in_scenario and name in LAYER_SETTINGS:
        key = name if layer is None else f"{layer}.{name}"
        return f"`{key}`" if value is _NO_VALUE else f"`{key}={value}`"
    if _on_command_line:
        return _as_flag(name, value, layer)
    if value is _NO_VALUE:
        return f"the layer setting `{name}`" if name in LAYER_SETTINGS else f"`{name}`"
    if layer is not None or name in LAYER_SETTINGS:
        return f'`layers={{{_literal(layer or "*")}: {{"{name}": {_literal(value)}}}}}`'
    return f"`{name}={_literal(value)}`"


def command(function: str, *arguments: str, **options: object) -> str:
    """A call of the public `function`, or the command that does the same."""
    if _on_command_line:
        words = ["mim-neo4j", _COMMANDS.get(function, function), *map(shlex.quote, arguments)]
        words += [_as_flag(name, value, None) for name, value in options.items()]
        return f"`{' '.join(words)}`"
    given = [*map(_literal, arguments), *(f"{k}={_literal(v)}" for k, v in options.items())]
    return f"`{function}({', '.join(given)})`"


def _as_flag(name: str, value: object, layer: str | None) -> str:
    if value is _NO_VALUE or value is True:
        return flag(name)
    if value is False and name in _SWITCHES_WITH_AN_OPPOSITE:
        return flag(f"no_{name}")
    text = "false" if value is False else str(value)
    return f"{flag(name)} {shlex.quote(text if layer is None else f'{layer}={text}')}"


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
