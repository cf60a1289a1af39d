"""Bytes to columns: sources, archives, tables, numbers, times, ids, and the limits on size."""
