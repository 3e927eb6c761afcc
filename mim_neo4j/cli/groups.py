"""Let a command take a whole group of flags as one parameter, and give every command `--quiet`."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from typing import Annotated, Any

import typer

from mim_neo4j.cli.terminal import set_quiet

Quiet = Annotated[
    bool,
    typer.Option("--quiet", "-q", help="Print only results, warnings and errors."),
]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and pass the command the dataclass."""

    @wraps(command)
    def flattened(*, quiet: bool, **given: Any) -> None:
        if quiet:
            set_quiet(True)
        _call(command, given)

    kind = inspect.Parameter.KEYWORD_ONLY
    flat = [parameter.replace(kind=kind) for parameter in _flat(command)]
    flat.append(inspect.Parameter("quiet", kind, default=False, annotation=Quiet))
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
