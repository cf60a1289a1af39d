"""The cache that a request policy acts on. It notes each change, for the referee to bill."""

import numpy as np

from ..arrays import Floats
from .timers import Timers
from .views import View


class NotHeld(Exception):
    """The file is in `Cache._culprit`, since compiled code cannot word a message."""


class BadAdmission(Exception):
    pass


class BadRenewal(Exception):
    pass


class Cache:
    """`capacity` is the steady occupancy that keeps every limit on storage, or infinity.

    `free` is what is left of it. `file in cache` says whether a file is held.
    """

    compiled = True

    def __init__(self, sizes: Floats, capacity: float, requests: int, view: View) -> None:
        self.capacity = self.free = float(capacity)
        self._files, self._sizes = len(sizes), view(sizes)
        self._held = view(np.zeros(len(sizes), dtype=np.bool_))
        # Files of the warm start that went unasked. A policy that lost track may still evict them.
        self._dropped = view(np.zeros(len(sizes), dtype=np.bool_))
        self._timers = Timers(len(sizes), view)
        self._used, self._count = 0.0, 0
        self._now, self._requested, self._culprit = 0.0, -1, 0
        # Each request admits at most one file, and each stay ends at most once.
        self._log = view(np.empty(2 * (requests + len(sizes)) + 1, dtype=np.int64), shared=True)
        self._logged_at = view(np.full(len(sizes), -1, dtype=np.int64))
        self._logged = self._step_start = 0

    def __contains__(self, file: int) -> bool:
        return 0 <= file < self._files and self._held[file]

    def admit(self, ttl: float | None = None) -> None:
        """Hold the requested file, for `ttl` slots or until evicted. A hit only renews that."""
        file = self._requested
        if file < 0:
            raise BadAdmission
        if not self._held[file]:
            self._held[file], self._dropped[file] = True, False
            self._count += 1
            self._changed(file, self._used + self._sizes[file])
        if ttl is not None:
            if not ttl >= 0:
                raise BadAdmission
            self._timers.set(file, self._now + ttl)
        elif self._timers.count:
            self._timers.deadline[file] = np.inf

    def renew(self, file: int, ttl: float) -> None:
        """Give any held file a new time to live, from now, as a warm start needs."""
        if not (0 <= file < self._files and self._held[file] and ttl >= 0):
            self._culprit = file
            raise BadRenewal
        self._timers.set(file, self._now + ttl)

    def evict(self, file: int) -> None:
        known = 0 <= file < self._files
        if known and self._held[file]:
            self._held[file] = False
            self._count -= 1
            # Sizes that are not integers would leave dust in an empty cache.
            self._changed(file, self._used - self._sizes[file] if self._count else 0.0)
        elif known and self._dropped[file]:
            self._dropped[file] = False
        else:
            self._culprit = file
            raise NotHeld

    def _changed(self, file: int, used: float) -> None:
        self._used, self.free = used, self.capacity - used
        at, end = self._logged_at[file], self._logged
        if at < self._step_start:
            self._log[end], self._logged_at[file] = file, end
            self._logged = end + 1
        else:  # Its second change in this step undoes the first.
            last = self._log[end - 1]
            self._log[at], self._logged_at[last] = last, at
            self._logged_at[file] = -1
            self._logged = end - 1
