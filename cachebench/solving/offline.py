"""Solvers that see the whole instance."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from ..arrays import Floats
from ..compiling import CLOCK
from ..errors import InputError, Skip
from ..problem.instance import Instance
from ..problem.plan import Plan
from ..reading.progress import Progress


class Deadline:
    """A time limit that the solver watches itself. Compiling kernels does not count."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else CLOCK.working_time() + seconds
        self._progress = Progress()

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a limit."""
        return max(0.0, self._end - CLOCK.working_time())

    def report(self, news: str) -> None:
        """Show progress on a terminal, at most once in a few seconds."""
        self._progress.tell(news)


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A plan, a lower bound, or both. A `lower_bound` of infinity claims that no plan exists.

    `multipliers` maps a limit's name to its prices, in present value: one a step for a per-slot
    limit, else one. `cut_short` says that the deadline stopped the work.
    """

    plan: Plan | ArrayLike | None = None
    lower_bound: float | None = None
    method: str = ""
    multipliers: Mapping[str, Floats] | None = None
    message: str = ""
    cut_short: bool = False


class OfflineSolver(ABC):
    """A clairvoyant solver. Each run builds one, as `cls(**parameters)`.

    It meets instances that count every request only if it sets `per_request`.
    """

    per_request: ClassVar[bool] = False

    @abstractmethod
    def solve(self, instance: Instance, deadline: Deadline) -> Solution:
        """Return the best found so far once the deadline has passed."""

    @classmethod
    def sees_the_future(cls, /, **parameters: Any) -> bool:
        """False for an adapter that only replays the requests to an online policy."""
        return True

    def export(self, instance: Instance, path: Path) -> None:
        """Write the solver's model to a file, if it has one."""
        raise InputError("this solver has no model to export; use the solver 'milp'")


def require_support(solver: OfflineSolver, instance: Instance) -> None:
    """A solver written for slots would bound another problem, in which repeats are free."""
    if instance.per_request and not solver.per_request:
        raise Skip("it is for slotted instances; its class does not set `per_request = True`")
