"""Fit IC probabilities to a log of adoptions, or scale weights to one known outcome."""
