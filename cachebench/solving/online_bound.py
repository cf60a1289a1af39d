"""Bounds on what can be done without foresight."""

from abc import ABC, abstractmethod

from ..problem.instance import Instance
from .offline import Deadline


class OnlineBound(ABC):
    """A lower bound on the expected cost of every policy that cannot see ahead."""

    @abstractmethod
    def bound(self, instance: Instance, deadline: Deadline) -> float:
        """Raise `Skip`, with the reason, where the bound is not valid."""
