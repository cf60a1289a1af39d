"""Belady's rule (1966)."""

import numpy as np

import cachebench as cb

from ..structures.future import next_requests
from ..structures.heap import Heap
from .evicting import Evicting


@cb.register("belady")
class Belady(cb.OfflineSolver):
    """Admits every miss, and evicts the file that is needed last. It ignores sizes and prices."""

    per_request = True

    def solve(self, instance: cb.Instance, deadline: cb.Deadline) -> cb.Solution:
        return cb.Solution(plan=cb.play(instance, NeededLast(instance), record=True).plan)


class NeededLast(Evicting):
    def __init__(self, instance: cb.Instance) -> None:
        self.upcoming, self.following = next_requests(instance)
        self.heap = Heap(cb.Setup(instance))
        for file in np.flatnonzero(instance.initial).tolist():
            if file in self.heap:
                self.heap.set(file, -float(self.upcoming[file]))

    def on_hit(self, request: cb.Request) -> None:
        upcoming = self.upcoming[request.file] = self.following[self.upcoming[request.file]]
        self.heap.set(request.file, -float(upcoming))

    def on_admit(self, request: cb.Request) -> None:
        self.on_hit(request)

    def victim(self) -> int:
        file = self.heap.first()
        self.heap.remove(file)
        return file
