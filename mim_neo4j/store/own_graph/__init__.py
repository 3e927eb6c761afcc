"""Read a multiplex from the user's own graph, and suggest which layers the graph could give."""
