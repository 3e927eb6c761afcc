"""The `mim-neo4j` program: its commands, and how each way of ending becomes an exit status."""

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from typing import Annotated

import typer

from mim_neo4j import progress, spelling
from mim_neo4j.cli import (
    blocking,
    database,
    demo,
    files,
    inspecting,
    learning,
    networks,
    ranking,
    seeds,
    server,
)
from mim_neo4j.cli.groups import Quiet
from mim_neo4j.cli.help_layout import HeadedCommand, HeadedGroup
from mim_neo4j.cli.interrupt import INTERRUPTED, answer_interrupts, interruption
from mim_neo4j.cli.lazy_pandas import PandasOnDemand
from mim_neo4j.cli.terminal import TerminalReporter, set_quiet, show, tell
from mim_neo4j.errors import MimError
from mim_neo4j.files.in_use import protecting_files

# With Python's 700, importing and loading kernels spend much of their time looking for garbage.
# This is more than they make in all.
_OBJECTS_PER_COLLECTION = 500_000

app = typer.Typer(
    name="mim-neo4j",
    cls=HeadedGroup,
    rich_markup_mode=None,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _module in (
    demo,
    inspecting,
    seeds,
    ranking,
    blocking,
    learning,
    networks,
    files,
    database,
    server,
):
    _module.register(app)
for _command in app.registered_commands:
    _command.cls = HeadedCommand


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        show(f"mim-neo4j {version('mim-neo4j')}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Find the people to reach first, so that a message spreads furthest across linked networks."""
    set_quiet(quiet)


def _app_for(arguments: Sequence[str]) -> typer.Typer:
    """`app` with only the command that `arguments` begin with, if they begin with one.

    Typer builds a validator for every flag of every command that it knows.
    """
    named = [
        command
        for command in app.registered_commands
        if (command.name or getattr(command.callback, "__name__", None)) in arguments[:1]
    ]
    if not named:
        return app
    narrowed = copy(app)
    narrowed.registered_commands, narrowed.registered_groups = named, []
    return narrowed


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        with progress.reporting(TerminalReporter()), protecting_files(), spelling.on_command_line():
            _app_for(arguments)(list(arguments), prog_name="mim-neo4j")
    except SystemExit as ended:
        return ended.code if isinstance(ended.code, int) else 1
    except KeyboardInterrupt:
        return INTERRUPTED
    except MimError as error:
        tell(f"Error: {error}")
    except MemoryError:
        tell("Error: Out of memory. Lower --samples or --threads, or use a larger machine.")
    except OSError as error:
        tell(
            f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}."
        )
    return 1


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    answer_interrupts()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # No command multiplies large matrices, and OpenBLAS's threads spin while numpy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.meta_path.insert(0, PandasOnDemand())
    status = run(sys.argv[1:])
    if status == INTERRUPTED:
        with suppress(OSError):
            sys.stdout.flush()
        tell(interruption())
        os._exit(status)  # without waiting for threads that are inside a kernel
    gc.freeze()  # or Python's exit walks all of numba's and pandas' objects several times
    sys.exit(status)
