"""Retry after a transient failure that changed nothing."""

import time
from collections.abc import Callable
from itertools import count
from typing import TypeVar

from neo4j import exceptions

_T = TypeVar("_T")

# Seconds to pause before each further try. A cluster needs several to elect a leader.
_AFTER_DEADLOCK = (0.1, 0.2, 0.4, 0.8, 1.6)
_AFTER_LOST_CONNECTION = (0.0, 0.2, 1.0)
_AFTER_LEADER_SWITCH = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0)
_LEADER_SWITCH = ("NotALeader", "LeaderSwitch", "LeaseExpired", "DatabaseUnavailable")


def retried(attempt: Callable[[], _T]) -> _T:
    """Call `attempt` until it succeeds or its retries run out. It must be safe to repeat."""
    for tries in count():
        try:
            return attempt()
        except (exceptions.Neo4jError, exceptions.DriverError) as error:
            if tries >= len(pauses := _pauses(error)):
                raise
        time.sleep(pauses[tries])
    raise AssertionError


def _pauses(error: Exception) -> tuple[float, ...]:
    """The seconds to wait before each retry after this error; empty if it is not retried."""
    match error:
        case exceptions.IncompleteCommit():  # it may have gone through
            return ()
        case exceptions.SessionExpired() | exceptions.WriteServiceUnavailable():
            return _AFTER_LEADER_SWITCH
        case exceptions.ServiceUnavailable():
            return _AFTER_LOST_CONNECTION
        case exceptions.ConnectionAcquisitionTimeoutError():
            return _AFTER_LOST_CONNECTION[:1]
        case exceptions.Neo4jError() if str(error.code).endswith(_LEADER_SWITCH):
            return _AFTER_LEADER_SWITCH
        case exceptions.ForbiddenOnReadOnlyDatabase():  # as a former leader may answer
            return _AFTER_LEADER_SWITCH[:2]
        case exceptions.TransientError() if "Deadlock" in str(error.code):
            return _AFTER_DEADLOCK
    return ()
