"""The project's own learners."""

from . import adaptive, reuse

__all__ = ["adaptive", "reuse"]
