"""The server's settings: one loopback port, no outbound calls, and memory sized to the machine."""

import socket
import sys
from collections.abc import Mapping
from pathlib import Path

LOOPBACK = "127.0.0.1"

_MIB = 2**20
_OPENED_PACKAGES = ("java.nio", "java.io", "sun.nio.ch", "java.util.concurrent")


def memory_sizes(memory: int) -> tuple[str, str]:
    """The heap and page cache sizes for `memory` bytes. Most stays free for the selection."""
    return f"{min(memory // 4 // _MIB, 8192)}m", f"{min(memory // 8 // _MIB, 2048)}m"


def free_port(preferred: int) -> int:
    """`preferred` if nothing holds it, else any free port."""
    try:
        listener = socket.create_server((LOOPBACK, preferred))
    except (OSError, OverflowError):
        listener = socket.create_server((LOOPBACK, 0))
    with listener:
        return listener.getsockname()[1]


def java_options(heap: str) -> list[str]:
    return [
        f"-Xmx{heap}",
        "-XX:+UseParallelGC",
        # Growing from Java's small default costs full collections in the middle of an import.
        "-XX:InitialRAMPercentage=10",
        # With Java's default inlining, the JIT compiler takes a whole core for the first minute.
        "-XX:MaxInlineLevel=4",
        "-XX:FreqInlineSize=100",
        "-XX:InlineSmallCode=500",
        *(["-XX:+UseTransparentHugePages"] if sys.platform == "linux" else []),
        *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED_PACKAGES),
        "--enable-native-access=ALL-UNNAMED",
        "-Dio.netty.tryReflectionSetAccessible=true",
        "-Dlog4j2.disable.jmx=true",
        "-Djol.skipHotspotSAAttach=true",
    ]


def base_settings(port: int, page_cache: str, plugins: Path | None) -> dict[str, str]:
    return {
        "server.default_listen_address": LOOPBACK,
        "server.bolt.enabled": "true",
        "server.bolt.listen_address": f"{LOOPBACK}:{port}",
        "server.bolt.advertised_address": f"{LOOPBACK}:{port}",
        "server.http.enabled": "false",
        "server.https.enabled": "false",
        "dbms.security.auth_enabled": "true",
        "dbms.security.procedures.unrestricted": "gds.*",
        "dbms.usage_report.enabled": "false",
        "client.allow_telemetry": "false",
        "server.bolt.telemetry.enabled": "false",
        "server.directories.import": "import",
        "server.directories.plugins": plugins.as_posix() if plugins else "plugins",
        "server.memory.pagecache.size": page_cache,
        "db.tx_log.preallocate": "false",
        "db.tx_log.rotation.retention_policy": "keep_none",
        # Otherwise every stop idles for ten seconds.
        "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",
    }


def write_settings(home: Path, settings: Mapping[str, str]) -> None:
    lines = ["# Written by mim-neo4j at every start: changes made here are lost."]
    lines += [f"{key}={_escaped(value)}" for key, value in settings.items()]
    (home / "conf").mkdir(exist_ok=True)
    (home / "conf" / "neo4j.conf").write_text("\n".join(lines) + "\n", encoding="ascii")


def _escaped(value: str) -> str:
    """A Java properties value in ASCII, which reads the same whatever encoding Neo4j assumes."""
    return "".join(
        char
        if " " <= char <= "~" and char != "\\"
        else "\\u" + char.encode("utf-16-be").hex(" ", 2).replace(" ", "\\u")
        for char in value
    )
