"""The learner for slotted instances with random prices and any of the limits."""

from .policy import Adaptive

__all__ = ["Adaptive"]
