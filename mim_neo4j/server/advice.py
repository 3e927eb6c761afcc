"""The advice that ends an error about the local server."""

from mim_neo4j.spelling import either


def own_server_advice() -> str:
    """A clause that says how to do without the local server."""
    argument = either(python="`Connection(uri=...)`", command_line="--uri")
    return f"name a Neo4j server of your own with {argument} or NEO4J_URI"
