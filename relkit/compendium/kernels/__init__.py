"""Executing one notebook: its parameters, its kernel and what it records."""
