"""Continuous-time Markov chains: numeric and symbolic solutions, and system dynamics."""
