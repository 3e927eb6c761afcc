"""Neo4j with GDS from testcontainers."""

import secrets
from contextlib import contextmanager
from pathlib import Path

from mim_neo4j.server.releases import LONG_TERM

IMAGE = f"neo4j:{LONG_TERM.neo4j}-community"


def engine_answers():
    """Whether the Docker engine that testcontainers would use is there."""
    from docker.constants import DEFAULT_UNIX_SOCKET, IS_WINDOWS_PLATFORM
    from testcontainers.core.docker_client import DockerClient, get_docker_host

    import docker

    host = get_docker_host() or ("" if IS_WINDOWS_PLATFORM else DEFAULT_UNIX_SOCKET)
    scheme, _, path = host.partition("://")
    if scheme.endswith("unix") and not Path("/", path).exists():
        return False
    try:
        client = DockerClient(timeout=5).client
        try:
            return client.ping()
        finally:
            client.close()
    except (docker.errors.DockerException, OSError):
        return False


def neo4j_container():
    from testcontainers.community.neo4j import Neo4jContainer

    container = Neo4jContainer(IMAGE, username="neo4j", password=secrets.token_hex(16))
    container.ports = {"7687/tcp": ("127.0.0.1", None)}  # the default is every interface
    container.with_env("NEO4J_PLUGINS", '["graph-data-science"]')
    container.with_env("NEO4J_dbms_usage__report_enabled", "false")
    container.with_env("NEO4J_server_memory_heap_max__size", "2g")
    return container


@contextmanager
def running_neo4j():
    with neo4j_container() as container:
        # An image that cannot download GDS starts without it.
        with container.get_driver() as driver:
            driver.execute_query("RETURN gds.version()")
        yield container
