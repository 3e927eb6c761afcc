"""The local Neo4j server: fetched, started and reused with no set-up."""
