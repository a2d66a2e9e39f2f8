"""Verdicts on the papers, and the report that shows them."""
