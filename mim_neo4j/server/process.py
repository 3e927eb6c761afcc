"""The server's process. We recognise it by its command line, since a pid can be reused."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from mim_neo4j.server.java import java_environment

_PORT = "-Dmim.port="


@dataclass(frozen=True)
class ServerProcess:
    process: psutil.Process
    port: int

    @property
    def pid(self) -> int:
        return self.process.pid

    def alive(self) -> bool:
        try:
            # After a kill, the main thread is a zombie while others still hold the port and files.
            return self.process.is_running() and (
                self.process.status() != psutil.STATUS_ZOMBIE or self.process.num_threads() > 1
            )
        except psutil.NoSuchProcess:
            return False

    def wait(self, seconds: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Wait for the process to end or `until` to hold. False if the time ran out first."""
        deadline = time.monotonic() + seconds
        while self.alive() and not until():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.05)
        return True

    def terminate(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self.process.terminate()

    def kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self.process.kill()
        self.wait(30)


def spawn(java: list[str], main_class: str, home: Path, port: int, log: Path) -> ServerProcess:
    """Start a server that outlives this command and its terminal."""
    command = [*java, f"{_PORT}{port}", main_class, _home_argument(home)]
    command += [f"--config-dir={home / 'conf'}", "--console-mode"]
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    with log.open("wb") as output:
        child = subprocess.Popen(
            command,
            cwd=home,
            env=java_environment(home),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=flags,
        )
    server = ServerProcess(psutil.Process(child.pid), port)
    # A long-lived caller, such as a notebook, would otherwise collect zombies.
    threading.Thread(target=child.wait, daemon=True).start()
    return server


def server_at(pid: int, home: Path) -> ServerProcess | None:
    """The process `pid`, if it is this user's server for `home`."""
    # On macOS, psutil raises OSError or SystemError for some processes of other users.
    with suppress(psutil.Error, ValueError, OverflowError, OSError, SystemError):
        process = psutil.Process(pid)
        words = process.cmdline()
        if _home_argument(home) in words and process.username() == psutil.Process().username():
            for word in words:
                if word.startswith(_PORT):
                    return ServerProcess(process, int(word.removeprefix(_PORT)))
    return None


def search(home: Path) -> ServerProcess | None:
    """Look for the server of `home` among all processes."""
    return next(filter(None, (server_at(pid, home) for pid in psutil.pids())), None)


def _home_argument(home: Path) -> str:
    return f"--home-dir={home}"
