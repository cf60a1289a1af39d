"""Runs solvers on instances, in worker processes here or on a cluster."""
