"""Stored results, the results table, and the statistics over it."""
