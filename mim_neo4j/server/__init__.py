"""The local Neo4j server, which is downloaded and started on first use and then reused."""
