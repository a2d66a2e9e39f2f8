"""Discrete-event simulation of a system, with an interval on every result."""
