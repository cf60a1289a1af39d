"""The rules by which a real cache drops a copy without asking the policy."""

import numpy as np

from ...arrays import frozen, given_or_empty
from ...problem.instance import Instance
from ...problem.timeline import DELETE, READ
from ..timers import Timers
from ..views import View


class Lifetimes:
    """When each copy's time is up, and which requests a copy cannot serve.

    Where one age holds for most copies, their times are up in the order in which they were set. So
    those wait in a queue, and only the others in a heap.
    """

    compiled = True

    def __init__(self, instance: Instance, view: View) -> None:
        line, tracks = instance.timeline, instance.tracks_copies
        operation = line.operation if line is not None else None
        depth = line.depth if line is not None and line.prefixed else None
        ages = given_or_empty(instance.ages if tracks else None, np.float64)
        self.operation = view(given_or_empty(operation, np.uint8), shared=True)
        self.depth = view(given_or_empty(depth, np.int32), shared=True)
        self.ages, self.max_idle = view(frozen(ages), shared=True), instance.max_idle
        self.prompt_missed = False
        limits = (ages, instance.max_age[instance.initial], np.array([self.max_idle]))
        self.limited = any(((each > 0) & (each < np.inf)).any() for each in limits)
        files = instance.files * self.limited
        self.too_old, self.timers = view(np.zeros(files)), Timers(files, view)
        # A ring, whose length is a power of two.
        length = 1 << min(len(ages), 4 * files).bit_length()
        self.queue_file = view(np.empty(length, dtype=np.int32), shared=True)
        self.queue_due = view(np.empty(length), shared=True)
        self.head = self.tail = 0
        self.earliest, self.latest_queued = np.inf, 0.0

    def is_read(self, i: int) -> bool:
        return not len(self.operation) or self.operation[i] == READ

    def is_delete(self, i: int) -> bool:
        return len(self.operation) > 0 and self.operation[i] == DELETE

    def can_hit(self, i: int, held: bool) -> bool:
        """A write and a delete cannot, nor a prompt's block behind one that missed."""
        behind_a_miss = self.prompt_missed and len(self.depth) > 0 and self.depth[i] > 0
        hit = held and not behind_a_miss and self.is_read(i)
        self.prompt_missed = not hit
        return hit

    def note_use(self, file: int, now: float, age: float, is_new: bool) -> None:
        if not self.limited or not (is_new or self.max_idle < np.inf):
            return
        if is_new:
            self.too_old[file] = now + age
        due, mask = min(self.too_old[file], now + self.max_idle), len(self.queue_due) - 1
        if self.latest_queued <= due < np.inf and self.tail - self.head <= mask:
            self.queue_file[self.tail & mask], self.queue_due[self.tail & mask] = file, due
            self.tail += 1
            self.timers.deadline[file] = self.latest_queued = due
        else:
            self.timers.set(file, due)
        self.earliest = min(self.earliest, due)

    def due(self, file: int) -> float:
        return self.timers.deadline[file] if self.limited else np.inf

    def pop(self) -> int:
        """The file of the `earliest` entry, or -1 if that entry is out of date."""
        timers, mask = self.timers, len(self.queue_due) - 1
        if timers.earliest > self.earliest:
            file = int(self.queue_file[self.head & mask])
            current = timers.deadline[file] == self.earliest
            self.head += 1
        else:
            file = timers.pop()
            current = timers.deadline[file] <= self.earliest
            if not current:
                timers.set(file, timers.deadline[file])
        queued = self.queue_due[self.head & mask] if self.head < self.tail else np.inf
        self.earliest = min(queued, timers.earliest)
        return file if current else -1
