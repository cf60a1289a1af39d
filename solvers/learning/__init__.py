"""The project's own learners."""

from . import adaptive

__all__ = ["adaptive"]
