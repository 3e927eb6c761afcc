"""Decide which Neo4j server and database to use, and connect to it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias
from urllib.parse import unquote, urlsplit

from mim_neo4j.errors import MimError
from mim_neo4j.spelling import either

if TYPE_CHECKING:
    from neo4j import Driver
    from neo4j.api import BookmarkManager

    from mim_neo4j.store.database import Database

_CONNECT_SECONDS = 4
# This limit also covers the handshake and the login, so it catches a frozen server.
_READY_SECONDS = 8
# A connection that has been idle for longer is tested first, since load balancers drop them.
_IDLE_SECONDS = 2
# The bookmarks of this process's writes, by address and database. With them, a cluster shows those
# writes to later calls.
_bookmarks: dict[tuple[str, str | None], "BookmarkManager"] = {}


@dataclass(frozen=True)
class Connection:
    """A Neo4j server and database.

    With no address here or in NEO4J_URI, the local server is used, and is started if need be.

    Parameters
    ----------
    uri : str, optional
        The server's Bolt address. The default is NEO4J_URI.
    username : str, optional
        The default is NEO4J_USERNAME, or else "neo4j".
    password : str, optional
        The default is NEO4J_PASSWORD. The local server has a password of its own.
    database : str, optional
        The default is NEO4J_DATABASE, or else the server's default database.
    driver : neo4j.Driver, optional
        A driver of yours, in place of the address and the login. It is never closed.

    Examples
    --------
    >>> import mim_neo4j as mim
    >>> mim.query("RETURN 1 + 1 AS two", connection=mim.Connection(database="neo4j"))
       two
    0    2
    """

    uri: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    database: str | None = None
    driver: "Driver | None" = None


class Neo4jDriver(Protocol):
    """Stands for `neo4j.Driver` in annotations, because importing the real one is slow."""

    def close(self) -> None: ...

    def verify_connectivity(self) -> None: ...


class GraphDataScience(Protocol):
    """Stands for the GDS client in annotations, because importing the real one is slow."""

    def database(self) -> str | None: ...


ConnectionLike: TypeAlias = Connection | Neo4jDriver | GraphDataScience | None


@contextmanager
def connect(connection: ConnectionLike = None) -> Iterator["Database"]:
    """Open the database for the length of the block. Driver errors in it become MimError."""
    from neo4j import GraphDatabase

    from mim_neo4j.store.database import Database
    from mim_neo4j.store.failures import explained, refused_login

    given = _as_connection(connection)
    name = given.database or os.environ.get("NEO4J_DATABASE") or None
    with ExitStack() as stack:
        driver = given.driver
        if driver is None:
            uri, login = _address_and_login(given)
            uri, name = _without_database(uri, given.database, name)
            bookmarks = _bookmarks.setdefault((uri, name), GraphDatabase.bookmark_manager())
            server, username = f"Neo4j at {uri}", login and login[0]
            stack.enter_context(explained(server, name, username))
            driver = stack.enter_context(_open_driver(uri, login))
            # Going on would try the password again, and three failures lock the user out.
            if not driver.verify_authentication():
                raise MimError(refused_login(server, username))
        else:
            stack.enter_context(explained("Neo4j", name, None))
            bookmarks = driver.execute_query_bookmark_manager
        db = Database(driver, name, bookmarks=bookmarks)
        if given.driver is None and not _accepts_bookmarks(db):
            db = Database(driver, name)
            _bookmarks[uri, name] = db.bookmarks
        yield db


def may_hold_data(connection: ConnectionLike) -> bool:
    """False if `connect` would only start a new, empty local server."""
    from mim_neo4j.server.local import LocalServer

    given = connection if isinstance(connection, Connection) else Connection()
    named = given.driver or (given.uri or os.environ.get("NEO4J_URI", "")).strip()
    return not isinstance(connection, Connection | None) or bool(named) or LocalServer().has_data


def _as_connection(connection: Any) -> Connection:
    import neo4j

    if connection is None:
        return Connection()
    if isinstance(connection, Connection):
        return connection
    if isinstance(connection, neo4j.Driver):
        return Connection(driver=connection)
    # We take the GDS client's private driver, because its own calls retry for ten minutes.
    for runner in ("_query_runner", "_db_query_runner"):
        driver = getattr(getattr(connection, runner, None), "_driver", None)
        if isinstance(driver, neo4j.Driver):
            return Connection(driver=driver, database=connection.database())
    raise MimError(
        "connection must be a Connection, a neo4j.Driver or a GraphDataScience object that is "
        f"connected to a database, not {type(connection).__name__}. For an address, pass "
        "Connection(uri=...)."
    )


def _address_and_login(given: Connection) -> tuple[str, tuple[str, str] | None]:
    """The URI, and the user name and password if any. With no URI, start the local server."""
    uri = (given.uri or os.environ.get("NEO4J_URI", "")).strip()
    if not uri:
        from mim_neo4j.server.local import ensure_running

        local = ensure_running()
        login = given.username or local.username, given.password or local.password()
        return str(local.uri), login
    _check_uri(uri)
    username = given.username or os.environ.get("NEO4J_USERNAME") or "neo4j"
    password = given.password or os.environ.get("NEO4J_PASSWORD")
    return uri, (username, password) if password else None


def _without_database(uri: str, asked: str | None, default: str | None) -> tuple[str, str | None]:
    """Split an address such as `bolt://HOST/sales` into the server's URI and the database.

    `asked` is the database that the caller named, and `default` is used if the address names none.
    """
    parts = urlsplit(uri)
    named = unquote(parts.path.strip("/"))
    if named and asked and named.lower() != asked.lower():
        raise MimError(
            f"The address names the database {named!r}, but {asked!r} was asked for. Give only one."
        )
    return parts._replace(path="").geturl(), named or default


def _accepts_bookmarks(db: "Database") -> bool:
    """False if the database rejects our bookmarks, as it does once it is restored or recreated."""
    from neo4j.exceptions import Neo4jError

    try:
        return not db.bookmarks.get_bookmarks() or db.value("RETURN true")
    except Neo4jError as error:
        if "Bookmark" not in str(error.code):
            raise
        return False


def _check_uri(uri: str) -> None:
    if "@" in uri:
        raise MimError(
            "The Neo4j address must not contain a user name or a password. Put them in "
            "NEO4J_USERNAME and NEO4J_PASSWORD."
        )
    try:
        parts = urlsplit(uri)
        is_bolt = parts.scheme.split("+")[0] in ("bolt", "neo4j")
        valid = is_bolt and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        argument = either(python="`Connection(uri=...)`", command_line="--uri")
        raise MimError(
            f"{uri!r} is not a Bolt address. Give {argument} or NEO4J_URI an address such as "
            "bolt://localhost:7687 or neo4j+s://HOST."
        )


def _open_driver(uri: str, login: tuple[str, str] | None) -> "Driver":
    import neo4j

    return neo4j.GraphDatabase.driver(
        uri,
        auth=login,
        connection_timeout=_CONNECT_SECONDS,
        connection_acquisition_timeout=_READY_SECONDS,
        liveness_check_timeout=_IDLE_SECONDS,
        telemetry_disabled=True,
    )
