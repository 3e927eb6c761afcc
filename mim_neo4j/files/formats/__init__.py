"""Readers for graph file formats. `detection.py` tells them apart, and `parts.py` calls them."""
