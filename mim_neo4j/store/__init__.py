"""Everything that talks to Neo4j. docs/graph-model.md describes what it keeps there."""
