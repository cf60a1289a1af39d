"""Bounds on what can be done without foresight."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from ..arrays import Floats
from ..problem.instance import Instance
from .offline import Deadline


class OnlineBound(ABC):
    """A lower bound on the expected cost of every policy that cannot see ahead."""

    @abstractmethod
    def bound(self, instance: Instance, deadline: Deadline) -> float:
        """Raise `Skip`, with the reason, where the bound is not valid."""

    def bound_with_multipliers(
        self, instance: Instance, deadline: Deadline
    ) -> tuple[float, Mapping[str, Floats] | None]:
        """Optional, with `worth_of_holding`. The multipliers give each run an `online_regret`."""
        return self.bound(instance, deadline), None

    def worth_of_holding(self, instance: Instance, multipliers: Mapping[str, Floats]) -> Floats:
        """By (slot, file): the expected priced cost that ending the slot with the file saves."""
        raise NotImplementedError("an online bound with multipliers needs `worth_of_holding`")
