"""The six figures of the paper's numerical section, and a verdict on each of its claims."""

from . import study

__all__ = ["study"]
