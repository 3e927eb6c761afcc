"""The multiplex: as it was read, and cleaned into arrays."""
