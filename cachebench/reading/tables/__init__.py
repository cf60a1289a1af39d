"""Finds a table's delimiter and header, and gives its columns."""
