"""Prices from a file: its cells, their dates, their order, and then slots by row or by time."""

from . import model

__all__ = ["model"]
