"""Reads instances, plans and logs of hits from files, and writes plans."""
