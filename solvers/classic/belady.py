"""Belady's rule."""

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints
from ..compiled import CompiledPolicy
from ..storing import storable
from ..structures.future import next_requests
from ..structures.heap import Heap


@cb.register("belady")
class Belady(cb.OfflineSolver):
    """Admits every miss, and evicts the file that is needed last. It ignores sizes and prices.

    Belady, "A study of replacement algorithms for a virtual-storage computer", IBM Systems Journal,
    1966. A copy that will be overwritten, deleted or out of date at its next read is not needed.
    """

    per_request = tracks_copies = True

    def solve(self, instance: cb.Instance, deadline: cb.Deadline) -> cb.Solution:
        return cb.Solution(plan=cb.play(instance, NeededLast(instance), record=True).plan)


class NeededLast(CompiledPolicy):
    """Requests are known by their places in `instance.counted`. The place `never` is past them."""

    def __init__(self, instance: cb.Instance) -> None:
        self.upcoming, self.following = next_requests(instance)
        self.never, timeline = len(self.following), instance.timeline
        # `last_fresh` and `last_awake` are the last places within max_age and max_idle of each.
        self.deletes = np.zeros(self.never + 1, dtype=np.bool_)
        self.reads = np.ones(self.never + 1, dtype=np.bool_)
        self.last_fresh = self.last_awake = np.full(self.never, self.never)
        self.fresh_until = np.full(instance.files, self.never)
        awake_until = self.never
        if timeline is not None and instance.tracks_copies:
            if timeline.operation is not None:
                self.deletes[:-1] = timeline.operation == cb.Timeline.DELETE
            self.reads[:-1], time, start = timeline.reads, timeline.time, timeline.step_time[:1]
            self.last_fresh = last_place(timeline, time, instance.ages)
            self.last_awake = last_place(timeline, time, instance.max_idle)
            self.fresh_until[:] = last_place(timeline, start, instance.max_age)
            awake_until = int(last_place(timeline, start, instance.max_idle)[0])
        self.heap = Heap(cb.Setup(instance))
        for file in np.flatnonzero(instance.initial).tolist():
            if file in self.heap:
                self.rank(file, awake_until)

    def on_request(self, request: cb.Request, cache: cb.Cache) -> None:
        file = request.file
        place = self.upcoming[file]
        while self.deletes[place]:  # A policy is not shown these.
            place = self.following[place]
        self.upcoming[file] = self.following[place]
        if storable(request, cache):
            if not request.hit:
                self.make_room(request.size, cache)
                cache.admit()
                self.fresh_until[file] = self.last_fresh[place]
            self.rank(file, self.last_awake[place])

    def rank(self, file: int, awake_until: int) -> None:
        place = self.upcoming[file]
        needed = self.reads[place] and place <= min(self.fresh_until[file], awake_until)
        self.heap.set(file, -float(place if needed else self.never))

    def make_room(self, size: float, cache: cb.Cache) -> None:
        while cache.free < size:
            file = self.heap.first()
            self.heap.remove(file)
            cache.evict(file)

    def on_expire(self, file: int) -> None:
        self.heap.remove(file)

    def on_warm_start(self, cache: cb.Cache) -> None:
        self.make_room(0.0, cache)


def last_place(timeline: cb.Timeline, since: Floats, age: Floats | float) -> Ints:
    """The last request that comes within `age` of each time in `since`."""
    return np.searchsorted(timeline.time, cb.Timeline.deadline(since, age), side="right") - 1
