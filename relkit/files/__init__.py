"""Readers for tables and model files."""
