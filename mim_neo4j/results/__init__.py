"""Seeds scored on fresh simulations, and the objects that carry the answers."""
