"""What to tell a user who interrupts. The program may then have to leave from another thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_state = [""]
_unsaid: list[Callable[[], None]] = []


def set_state(text: str) -> None:
    """Say in whole sentences what an interruption would now leave behind."""
    _state[0] = text


def state() -> str:
    return _state[0]


@contextmanager
def owing(deliver: Callable[[], None]) -> Iterator[None]:
    """Call `deliver` if the block fails, or if the program leaves while it runs."""
    _unsaid.append(deliver)
    try:
        yield
    except BaseException:
        pay()
        raise
    finally:
        _unsaid.clear()


def pay() -> None:
    with suppress(IndexError):
        _unsaid.pop()()
