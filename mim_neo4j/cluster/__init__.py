"""Work on a Ray cluster, with the same kernels and the same results as on one machine."""
