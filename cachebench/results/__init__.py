"""Stored results, and what is computed from them alone: rows, rankings and comparisons."""
