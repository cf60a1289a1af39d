"""A clock that leaves compilation out."""

import functools
import time
from collections.abc import Callable
from typing import Any


class CompileClock:
    """Adds up the time that this process spends compiling or loading compiled code."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.on_change: Callable[[bool], None] = lambda compiling: None
        self._depth = 0
        self._since = 0.0

    def notify(self, event: Any) -> None:
        was_compiling = self._depth > 0
        self._depth += 1 if event.is_start else -1
        if not was_compiling:
            self._since = time.monotonic()
            self.on_change(True)
        elif self._depth == 0:
            self.seconds += time.monotonic() - self._since
            self.on_change(False)

    def working_time(self) -> float:
        """A monotonic clock that stands still during compilation."""
        return time.monotonic() - self.seconds


CLOCK = CompileClock()


@functools.cache
def load_numba() -> Any:
    import numba
    from numba.core import event

    event.Listener.register(CompileClock)
    event.register("numba:compiler_lock", CLOCK)
    return numba
