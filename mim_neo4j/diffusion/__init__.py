"""The diffusion process, forwards and in reverse, on plain arrays."""
