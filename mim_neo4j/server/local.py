"""Start, find and stop the local Neo4j server.

A home folder has at most one server. Commands that start or stop it hold the home's lock. The pid
file is written once the server is up. It is only a shortcut: if it is missing or wrong, we search
the process list.
"""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

import platformdirs

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.memory import total_memory
from mim_neo4j.server import configuration, process
from mim_neo4j.server.advice import own_server_advice
from mim_neo4j.server.databases import Databases
from mim_neo4j.server.java import java_command
from mim_neo4j.server.locking import exclusive
from mim_neo4j.server.logs import Logs
from mim_neo4j.server.password import ensure_password, read_password
from mim_neo4j.server.process import ServerProcess
from mim_neo4j.server.releases import LONG_TERM, Release

_HOW_TO_STOP = "`mim-neo4j server stop` stops it"
_USUAL_START_SECONDS = 30
_STOP_SECONDS = 120
_PORT_TRIES = 3


def default_home() -> Path:
    chosen = os.environ.get("MIM_NEO4J_HOME")
    return Path(chosen) if chosen else platformdirs.user_data_path("mim-neo4j", appauthor=False)


def default_cache() -> Path:
    return platformdirs.user_cache_path("mim-neo4j", appauthor=False)


@dataclass(frozen=True)
class ServerStatus:
    """Whether the server takes connections, and how to make one."""

    running: bool
    uri: str | None  # None unless running
    username: str
    password_file: Path

    def password(self) -> str:
        return read_password(self.password_file)


@dataclass
class LocalServer:
    """The server whose data lies under `home`. The other fields take effect when it starts."""

    home: Path = field(default_factory=default_home)
    _: KW_ONLY
    release: Release = LONG_TERM
    heap: str | None = None  # as Java writes it, such as "256m"; None sizes it from the machine
    with_gds: bool = True
    settings: Mapping[str, str] = field(default_factory=dict)  # added to neo4j.conf
    java_options: Sequence[str] = ()
    cache: Path = field(default_factory=default_cache)

    def __post_init__(self) -> None:
        # The process is recognised by this path, so it must be canonical.
        self.home = self.home.expanduser().resolve()
        # A folder of our own, so that `home` may be one that holds other things.
        self.folder = self.home / "server"
        self.logs = Logs(self.folder / "logs")
        self._databases = Databases(self.folder / "data")
        self._password_file = self.folder / "password"
        self._pid_file = self.folder / "pid"
        self._port_file = self.folder / "port"

    @property
    def pid(self) -> int | None:
        """The server's process, even if it is still starting or already stopping."""
        server = self._find()
        return server.pid if server else None

    @property
    def has_data(self) -> bool:
        """False if it has never run, so that starting it could only show an empty database."""
        return bool(self._databases.names()) or self.pid is not None

    def status(self) -> ServerStatus:
        if server := self._recorded():
            return self._status_of(server)
        server = process.search(self.folder)
        return self._status_of(server if self.logs.is_up() else None)

    def start(self) -> ServerStatus:
        """Return once the server takes connections, fetching and starting it if need be."""
        if server := self._recorded():
            return self._status_of(server)
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with exclusive(self.folder, "starting or stopping the local server"):
                return self._status_of(self._recorded() or self._bring_up())
        except OSError as error:
            raise MimError(
                f"Could not set up the local Neo4j server: {error}. It needs to write to "
                f"{self.home} (MIM_NEO4J_HOME chooses another folder) and to {self.cache}."
            ) from error

    def stop(self) -> bool:
        """Stop the server and wait until it has gone. False if there was none."""
        if not self.folder.is_dir():
            return self.kill()  # its folder is gone, so there is no data to save
        with exclusive(self.folder, "starting or stopping the local server"):
            server = self._find()
            if server is None:
                return False
            with progress.task("Stopping the local Neo4j server"):
                if not self._recorded():
                    # Neo4j stops cleanly only once it has started.
                    server.wait(_USUAL_START_SECONDS, until=self.logs.is_up)
                self._pid_file.unlink(missing_ok=True)
                server.terminate()
                if not server.wait(_STOP_SECONDS):
                    progress.warn(
                        "The server did not stop and was killed. It recovers at its next start."
                    )
                    server.kill()
        return True

    def kill(self) -> bool:
        """End the server as a crash would. False if there was none."""
        server = self._find()
        if server:
            server.kill()
        return server is not None

    def _status_of(self, server: ServerProcess | None) -> ServerStatus:
        uri = f"bolt://{configuration.LOOPBACK}:{server.port}" if server else None
        return ServerStatus(server is not None, uri, "neo4j", self._password_file)

    def _recorded(self) -> ServerProcess | None:
        """The process in the pid file, if that is this home's server."""
        pid = _read_number(self._pid_file)
        return process.server_at(pid, self.folder) if pid else None

    def _find(self) -> ServerProcess | None:
        return self._recorded() or process.search(self.folder)

    def _bring_up(self) -> ServerProcess:
        """Adopt a server that is already starting, or launch one, and wait until it is up."""
        self._pid_file.unlink(missing_ok=True)
        # An interrupted command may have left the server starting, or stopping.
        server = self._find()
        if server and not self.logs.console.exists():
            server.kill()  # its folder was deleted while it ran
        if server is None or not self._comes_up(server):
            server = self._launch()
        if cause := self.logs.database_failure():
            server.kill()
            raise _failure(f"could not open its database: {cause}", self.logs.debug)
        self._databases.finish_start()
        self._pid_file.write_text(str(server.pid))
        progress.alert(
            f"Started a local Neo4j server at {self._status_of(server).uri}. "
            f"It stays up for later commands; {_HOW_TO_STOP}."
        )
        return server

    def _launch(self) -> ServerProcess:
        from mim_neo4j.server.jars import install

        jars = install(self.release, self.cache)
        plugins = jars / "plugins" if self.with_gds else None
        java = java_command(self.release, [jars / "lib", *([plugins] if plugins else [])])
        heap, page_cache = configuration.memory_sizes(total_memory())
        options = [*configuration.java_options(self.heap or heap), *self.java_options]
        (self.folder / "import").mkdir(exist_ok=True)
        self._databases.undo_unfinished_start(self.logs)
        # Another program can take the port in the seconds before Neo4j opens it.
        for _ in range(_PORT_TRIES):
            port = configuration.free_port(_read_number(self._port_file))
            self._port_file.write_text(str(port))
            base = configuration.base_settings(port, page_cache, plugins)
            configuration.write_settings(
                self.folder, {**base, **self.release.settings, **self.settings}
            )
            ensure_password(self.folder, self._password_file, java)
            self.logs.begin()
            self._databases.begin_start()
            server = process.spawn(
                [*java, *options], self.release.main_class, self.folder, port, self.logs.console
            )
            if self._comes_up(server):
                return server
            if not self.logs.lost_its_port():
                break
        raise _failure(f"did not start: {self.logs.cause_of_exit()}", self.logs.console)

    def _comes_up(self, server: ServerProcess) -> bool:
        """Wait until the server is up (True) or has exited (False).

        There is no time limit, because recovery after a crash can take any length of time.
        """
        try:
            with progress.task("Starting the local Neo4j server"):
                if not server.wait(_USUAL_START_SECONDS, until=self.logs.is_up):
                    progress.alert(
                        "The local server is still starting. After a crash it first replays its "
                        f"transaction log, which can take minutes. Its logs: {self.logs.folder}"
                    )
                    server.wait(math.inf, until=self.logs.is_up)
        except KeyboardInterrupt:
            # It is left alone: another command may be waiting for it.
            progress.alert(
                f"The local Neo4j server goes on starting in the background; {_HOW_TO_STOP}."
            )
            raise
        return server.alive()


def _failure(what: str, log: Path) -> MimError:
    return MimError(
        f"The local Neo4j server {what}\n"
        f"The details are in {log}. You can also {own_server_advice()}."
    )


def _read_number(file: Path) -> int:
    """0 where the file is missing or garbled."""
    try:
        return int(file.read_text())
    except (OSError, ValueError):
        return 0


def ensure_running() -> ServerStatus:
    """The user's local server, started if need be."""
    return LocalServer().start()


def stop() -> bool:
    """Stop the user's local server. False if it was not running."""
    return LocalServer().stop()


def status() -> ServerStatus:
    """The state of the user's local server. Starts nothing and writes nothing."""
    return LocalServer().status()
