"""Adapters for other people's simulators."""

from . import adapter

__all__ = ["adapter"]
