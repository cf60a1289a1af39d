"""The cache that a request policy acts on. It notes each change, for the referee to bill.

The same code runs in Python, on memory views, and compiled, on arrays.
"""

import numpy as np

from ..arrays import Floats
from .timers import Timers, View

# DROPPED is a file of the warm start that went unknown to the policy, which may still evict it.
ABSENT, HELD, DROPPED = range(3)


class NotHeld(Exception):
    """The file is in `Cache._culprit`, since compiled code cannot word a message."""


class BadAdmission(Exception):
    pass


class Cache:
    """`capacity` is the steady occupancy that keeps every limit on storage, or infinity.

    `free` is what is left of it. `file in cache` says whether a file is held.
    """

    compiled = True

    def __init__(self, sizes: Floats, capacity: float, requests: int, view: View) -> None:
        self.capacity = self.free = float(capacity)
        self._files, self._sizes = len(sizes), view(sizes)
        self._state = view(np.zeros(len(sizes), dtype=np.uint8))
        self._timers = Timers(len(sizes), view)
        self._used, self._count = 0.0, 0
        self._now, self._requested, self._culprit = 0.0, -1, 0
        # Each request admits at most one file, and each stay ends at most once.
        self._log = view(np.empty(2 * (requests + len(sizes)) + 1, dtype=np.int64))
        self._logged_at = view(np.full(len(sizes), -1, dtype=np.int64))
        self._logged = self._step_start = 0

    def __contains__(self, file: int) -> bool:
        return 0 <= file < self._files and self._state[file] == HELD

    def admit(self, ttl: float | None = None) -> None:
        """Hold the requested file, for `ttl` slots or until evicted. A hit only renews that."""
        file = self._requested
        if file < 0:
            raise BadAdmission
        if self._state[file] != HELD:
            self._hold(file)
        if ttl is not None:
            if not ttl >= 0:
                raise BadAdmission
            self._timers.set(file, self._now + ttl)
        elif self._timers.count:
            self._timers.deadline[file] = np.inf

    def evict(self, file: int) -> None:
        if not 0 <= file < self._files or self._state[file] == ABSENT:
            self._culprit = file
            raise NotHeld
        if self._state[file] == HELD:
            self._count -= 1
            # Sizes that are not integers would leave dust in an empty cache.
            self._used = self._used - self._sizes[file] if self._count else 0.0
            self._changed(file)
        self._state[file] = ABSENT

    def _hold(self, file: int) -> None:
        self._state[file] = HELD
        self._count += 1
        self._used += self._sizes[file]
        self._changed(file)

    def _changed(self, file: int) -> None:
        self.free = self.capacity - self._used
        at, end = self._logged_at[file], self._logged
        if at < self._step_start:
            self._log[end], self._logged_at[file] = file, end
            self._logged = end + 1
        else:  # Its second change in this step undoes the first.
            last = self._log[end - 1]
            self._log[at], self._logged_at[last] = last, at
            self._logged_at[file] = -1
            self._logged = end - 1
