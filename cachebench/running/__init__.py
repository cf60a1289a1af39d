"""Turns targets and solvers into tasks, and runs them here, in worker processes or on a cluster."""
