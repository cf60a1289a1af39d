"""Caches that run elsewhere: other people's simulators, and the cache that wrote a log."""

from . import adapter, recorded

__all__ = ["adapter", "recorded"]
