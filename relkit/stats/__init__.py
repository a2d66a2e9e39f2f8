"""Regression as SPSS reports it, and life-data fits."""
