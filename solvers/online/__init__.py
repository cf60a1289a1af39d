"""The bound without foresight, and the policy that acts on it."""

from . import bound, lookahead

__all__ = ["bound", "lookahead"]
