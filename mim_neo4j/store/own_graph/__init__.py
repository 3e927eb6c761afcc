"""Multiplexes that lie in a user's own graph: reading them, and finding out what could be one."""
