"""The server's generated password, which is kept in a private file and off all command lines."""

import os
import secrets
import subprocess
from pathlib import Path

from mim_neo4j.errors import MimError
from mim_neo4j.progress import task, warn
from mim_neo4j.server.databases import Databases
from mim_neo4j.server.java import java_environment


def read_password(file: Path) -> str:
    password = _contents(file)
    if not password:
        raise MimError(
            f"The local server's password file {file} is missing or empty. Run "
            "`mim-neo4j server stop`, then `mim-neo4j server start`, which makes a new password "
            "and keeps the data."
        )
    return password


def ensure_password(home: Path, file: Path, java: list[str]) -> None:
    """Give a server a password, unless it has run before and its password is still known."""
    databases = Databases(home / "data")
    if "system" in databases.names():
        if _contents(file):
            file.chmod(0o600)
            return
        # Logins live in the system database. Neo4j makes a new one, and finds the graph again.
        aside = databases.set_aside(["system"])
        warn(
            "The local server's password file was missing or empty, so it gets a new password. "
            f"The graph is kept; the old logins were moved to {aside}."
        )
    # Hexadecimal needs no quoting and cannot look like a flag.
    password = secrets.token_hex(16)
    _write_private(file, password)
    arguments = home / "password.args"
    try:
        _write_private(arguments, f"org.neo4j.cli.AdminTool dbms set-initial-password {password}")
        with task("Setting the local server's password"):
            done = subprocess.run(
                [*java, "-XX:TieredStopAtLevel=1", f"@{arguments.name}"],
                cwd=home,
                env=java_environment(home),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                errors="replace",
            )
    finally:
        arguments.unlink(missing_ok=True)
    if done.returncode:
        lines = (done.stderr + done.stdout).replace(password, "***").strip().splitlines()
        cause = " ".join(line for line in lines if not line.startswith("\t"))[:600]
        raise MimError(f"Could not set up the local Neo4j server in {home}: {cause}")


def _contents(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace").strip() if file.is_file() else ""


def _write_private(file: Path, text: str) -> None:
    file.unlink(missing_ok=True)
    descriptor = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    with os.fdopen(descriptor, "w", encoding="utf-8") as out:
        out.write(text)
        out.flush()
        os.fsync(descriptor)
