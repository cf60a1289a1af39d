"""The learner for real traces."""

from .policy import Reuse

__all__ = ["Reuse"]
