"""Ways to choose seeds. Each takes a `Problem` and an `ResolvedTuning`, and returns a `Choice`."""
