"""What to tell a user who interrupts. The program may then have to exit from another thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_state = [""]
_pending_output: list[Callable[[], None]] = []


def set_state(text: str) -> None:
    """Say in whole sentences what an interruption would now leave behind."""
    _state[0] = text


def state() -> str:
    return _state[0]


@contextmanager
def output_on_failure(print_output: Callable[[], None]) -> Iterator[None]:
    """Call `print_output` if the block fails, or if the program exits while it runs."""
    _pending_output.append(print_output)
    try:
        yield
    except BaseException:
        print_pending_output()
        raise
    finally:
        _pending_output.clear()


def print_pending_output() -> None:
    with suppress(IndexError):
        _pending_output.pop()()
