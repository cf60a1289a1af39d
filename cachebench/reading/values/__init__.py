"""Turns a column's text into ids, numbers and times."""
