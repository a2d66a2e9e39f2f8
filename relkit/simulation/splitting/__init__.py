"""Rare outages by splitting."""
