"""Synthetic multiplexes."""
