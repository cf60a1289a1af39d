"""Popularity over time, one model a file."""

from . import blocks, churn, drift, flash_crowds, stationary

__all__ = ["blocks", "churn", "drift", "flash_crowds", "stationary"]
