"""Between files or Python objects and the raw multiplex."""
