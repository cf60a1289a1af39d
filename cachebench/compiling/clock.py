"""Watches numba compile, so that timings and time limits can leave that out."""

import functools
import gc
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


class FewerCollections:
    """Numba makes millions of short-lived objects, and collecting them often slows it down."""

    def __init__(self) -> None:
        self._usual: list[tuple[int, ...]] = []

    def notify(self, event: Any) -> None:
        if event.is_start:
            self._usual.append(gc.get_threshold())
            gc.set_threshold(self._usual[0][0] and 200_000)  # 0 turns collection off.
        else:
            gc.set_threshold(*self._usual.pop())


CLOCK = CompileClock()


@functools.cache
def load_numba() -> Any:
    """Import numba, which takes a good part of a second, and listen for its compilations."""
    import numba
    from numba.core import event

    for listener in (CLOCK, FewerCollections()):
        event.Listener.register(type(listener))
        event.register("numba:compiler_lock", listener)
    return numba
