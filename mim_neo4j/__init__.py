"""Influence maximization across linked networks."""
