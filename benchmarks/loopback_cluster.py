"""A real two-node Ray cluster, in a Linux network namespace that has only loopback.

Ray calls out by default in four ways, and each is switched off here:

- usage reports, by RAY_USAGE_STATS_ENABLED=0;
- one report that reports are off, by pointing RAY_USAGE_STATS_REPORT_URL at a closed local port;
- finding its own address by routing to a public DNS server, by RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0;
- asking cloud metadata services where it runs, which the head does even with reports off, unless it
  finds a file ray_bootstrap_config.yaml in its home folder.
"""

import fcntl
import os
import secrets
import socket
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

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
            HOME=home,
            RAY_TMPDIR=home,
            RAY_USAGE_STATS_ENABLED="0",
            RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:1/",
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
            RAY_AUTH_MODE="token",
            RAY_AUTH_TOKEN=secrets.token_hex(),
        )
        import ray  # it reads those settings as it is imported
        from ray.cluster_utils import Cluster

        node = {"num_cpus": 1, "object_store_memory": 10**9, "include_dashboard": False}
        # Ray's own exit hooks stop the nodes before they disconnect. A program that still holds
        # an object then ends with status 1 and no message.
        cluster = Cluster(initialize_head=True, head_node_args=node, shutdown_at_exit=False)
        try:
            cluster.add_node(**node)
            yield cluster.address
        finally:
            ray.shutdown()
            cluster.shutdown()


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
