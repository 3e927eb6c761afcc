"""Ways to choose seeds. Each takes a `Problem` and an `Effort`, and returns a `Choice`."""
