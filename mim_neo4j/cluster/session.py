"""Join a Ray cluster for the length of one call. This never starts a cluster."""

import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from mim_neo4j.diffusion.backend import Backend
from mim_neo4j.errors import MimError
from mim_neo4j.spelling import option

_CONNECT_SECONDS = 3


@contextmanager
def cluster_backend(address: str, threads: int) -> Iterator[Backend]:
    """`address` is HOST:PORT, or "auto". A caller's own connection to Ray is used and left open."""
    if find_spec("ray") is None:
        raise MimError(f"{option('cluster')} needs Ray. Install this package with its extra [ray].")
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    os.environ.setdefault("RAY_IGNORE_UNHANDLED_ERRORS", "1")  # we report the first, once
    import ray

    from mim_neo4j.cluster.ray_backend import RayBackend

    joined = not ray.is_initialized()
    if joined:
        if address != "auto":
            _check_listening(address)
        try:
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
        except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
            raise MimError(
                f"Cannot join the Ray cluster at {address}: {str(error).strip()} Run this on "
                "one of its nodes, with the same versions of Python and Ray, and its token."
            ) from None
    try:
        yield RayBackend(threads)
    finally:
        if joined:
            ray.shutdown()


def _check_listening(address: str) -> None:
    """Ray itself would retry a dead address for many minutes."""
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise MimError(
            f"{option('cluster')} takes HOST:PORT of a Ray head node, or auto, not {address!r}."
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS).close()
    except OSError as error:
        raise MimError(
            f"No Ray cluster answers at {address} ({error.strerror or error}). Start one with "
            f"`ray start --head`, or correct {option('cluster')}."
        ) from None
