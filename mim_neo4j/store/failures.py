"""Classify the driver's errors, and turn them into messages for the user."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from neo4j import exceptions

from mim_neo4j.errors import MimError
from mim_neo4j.spelling import either, option

_UNREACHABLE = (
    exceptions.ServiceUnavailable,
    exceptions.SessionExpired,
    exceptions.ConnectionAcquisitionTimeoutError,
)

LEAST_VERSION = "5.7"  # the first version in which notifications can be turned off


@contextmanager
def explained(server: str, database: str | None, username: str | None) -> Iterator[None]:
    """Turn the driver's errors in the block into MimError."""
    try:
        yield
    except exceptions.Neo4jError as error:
        raise MimError(_refusal(error, server, database, username)) from error
    except _UNREACHABLE as error:
        raise MimError(
            f"{server} does not answer, or the connection was lost. Check that it is running and "
            f"that the address is right, then run the command again. ({_first_line(error)})"
        ) from error
    except exceptions.DriverError as error:
        if re.search(r"(?i)not (?:supported|available) .*Bolt Protocol", str(error)):
            agent = re.search(r"Neo4j/([\w.-]+)", str(error))
            raise MimError(
                f"{server} is too old{f' (version {agent[1]})' if agent else ''}: mim-neo4j needs "
                f"Neo4j {LEAST_VERSION} or later. Upgrade it, or export the edges and pass the "
                "files."
            ) from error
        raise MimError(f"Cannot use {server}: {_first_line(error)}") from error


def is_out_of_memory(error: BaseException) -> bool:
    """Whether the server ran out of memory. Neo4j calls that transient, but a retry fails too."""
    if not isinstance(error, exceptions.Neo4jError):
        return False
    # Inside a procedure or a commit the cause is wrapped, and only its text is left.
    text = f"{error.code} {error.message}"
    return any(sign in text for sign in ("OutOfMemory", "MemoryLimit", "transaction.total.max"))


def is_out_of_memory_or_time(error: BaseException) -> bool:
    """Whether a transaction ran out of memory or of time."""
    timed_out = isinstance(error, exceptions.Neo4jError) and "TransactionTimedOut" in str(
        error.code
    )
    return timed_out or is_out_of_memory(error)


def is_query_fault(error: exceptions.Neo4jError) -> bool:
    """Whether the text of a query is to blame, and not the server or the login."""
    kind = str(error.code).split(".")[-2:][0]
    return kind in ("Statement", "Procedure") and not is_out_of_memory(error)


def refused_login(server: str, username: str | None) -> str:
    if username is None:
        return f"{server} needs a valid user name and password. Set NEO4J_PASSWORD."
    login = either(
        python="`Connection(username=..., password=...)`, or NEO4J_USERNAME and NEO4J_PASSWORD",
        command_line="NEO4J_PASSWORD and --username",
    )
    return f"{server} refused the password of user {username!r}. Check {login}."


def _refusal(
    error: exceptions.Neo4jError, server: str, database: str | None, username: str | None
) -> str:
    if is_out_of_memory(error):
        return f"{server} ran out of memory. Raise its server.memory.heap.max_size."
    match str(error.code).rpartition(".")[2]:
        case "Unauthorized":
            return refused_login(server, username)
        case "AuthenticationRateLimit":
            return (
                f"{server} has seen too many wrong passwords. Check NEO4J_PASSWORD, wait a few "
                "seconds and try again."
            )
        case "DatabaseNotFound":
            argument = either(python="`Connection(database=...)`", command_line="--database")
            return (
                f"{server} has no database {database!r}. Correct {argument} or NEO4J_DATABASE, or "
                "leave both out to use the server's default."
            )
        case "Forbidden" | "ForbiddenOnReadOnlyDatabase" | "WriteOnReadOnlyAccessDatabase":
            return (
                f"{server} does not allow this: {error.message} Use a login that may write, or "
                f"pass {option('write', False)}."
            )
        case _:
            return f"{server} reported: {error.message}"


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0].rstrip(":")
