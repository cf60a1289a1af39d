"""The requests and files of an instance, before it has prices and limits."""

from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from ..problem.requests import Requests
from ..problem.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Trace:
    sizes: Floats
    requests: Requests | Timeline
    ids: Any = None
    slot_seconds: float | None = None
    start_time: float | None = None
    sized: bool = True

    def arguments(self) -> dict[str, Any]:
        """Its part of an `Instance`."""
        ids = None if self.ids is None else self.ids.to_numpy(zero_copy_only=False)
        return {
            "sizes": self.sizes,
            "requests": self.requests,
            "ids": ids,
            "slot_seconds": self.slot_seconds,
        }
