"""Let a command take a whole group of flags as one parameter."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and pass the command the dataclass."""

    @wraps(command)
    def flattened(**given: Any) -> None:
        _call(command, given)

    flat = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in _flat(command)]
    flattened.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return flattened


def _flat(target: Any) -> Iterator[inspect.Parameter]:
    """The parameters of a command or a group. A group may hold further groups."""
    for parameter in inspect.signature(target).parameters.values():
        yield from (
            _flat(parameter.annotation) if is_dataclass(parameter.annotation) else [parameter]
        )


def _call(target: Any, given: dict[str, Any]) -> Any:
    return target(
        **{
            name: _call(parameter.annotation, given)
            if is_dataclass(parameter.annotation)
            else given[name]
            for name, parameter in inspect.signature(target).parameters.items()
        }
    )
