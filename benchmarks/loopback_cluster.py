"""A real two-node Ray cluster, in a Linux network namespace that has only loopback.

Ray calls out by default in three ways, and each is switched off here:

- usage reports, by RAY_USAGE_STATS_ENABLED=0;
- finding its own address by routing to a public DNS server, by giving each node its address (Ray
  takes 127.0.0.1 for no address, so the nodes have 127.0.0.2 and 127.0.0.3);
- asking cloud metadata services where it runs, which the head does even with reports off, unless it
  finds a file ray_bootstrap_config.yaml in its home folder.
"""

import fcntl
import os
import secrets
import socket
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

ADDRESS = "127.0.0.2:6379"
# Its own process namespace ends every Ray process when the command ends.
ISOLATE = ("unshare", "--map-root-user", "--net", "--pid", "--fork", "--mount-proc", "--kill-child")

_SET_FLAGS, _UP = 0x8914, 1


@contextmanager
def two_nodes() -> Iterator[str]:
    """Start the cluster and yield its address. The calling program must run under `ISOLATE`."""
    if os.getpid() != 1 or any(stats.isup for stats in psutil.net_if_stats().values()):
        raise SystemExit(f"Run this under: {' '.join(ISOLATE)}")
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    with tempfile.TemporaryDirectory(prefix="ray", ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("max_workers: 1\n")
        os.environ.update(
            RAY_TMPDIR=home, RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex()
        )
        quiet = {"HOME": home, "RAY_USAGE_STATS_ENABLED": "0"}
        start = [sys.executable, "-m", "ray.scripts.scripts", "start", "--num-cpus=1"]
        start += ["--object-store-memory=1000000000"]
        for role in (
            ["--node-ip-address=127.0.0.2", "--head", "--include-dashboard=false"],
            ["--node-ip-address=127.0.0.3", f"--address={ADDRESS}"],
        ):
            subprocess.run(
                start + role, env=os.environ | quiet, check=True, stdout=subprocess.DEVNULL
            )
        yield ADDRESS


def workers() -> list[psutil.Process]:
    """The processes that hold samples."""
    return [
        p
        for p in psutil.process_iter(["cmdline"])
        if "ray::_Host" in " ".join(p.info["cmdline"] or ())
    ]


def attempts_to_leave() -> int:
    """How often anything in this namespace has tried an IPv4 address that is not loopback."""
    names, values = (line.split() for line in Path("/proc/net/snmp").read_text().splitlines()[:2])
    return int(values[names.index("OutNoRoutes")])
