"""Lifetimes and outage logs."""
