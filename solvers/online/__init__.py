"""The bound without foresight, the policy that acts on it, and the project's own learner."""

from . import adaptive, bound, lookahead

__all__ = ["adaptive", "bound", "lookahead"]
