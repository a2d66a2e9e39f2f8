"""Numerical methods on a matrix of rates: the long run, and probabilities over time."""
