"""Checks and fixtures for the authors of solvers."""
