"""The learner for real traces. Start at `policy`; each other file is one step of its estimate."""

from .policy import Reuse

__all__ = ["Reuse"]
