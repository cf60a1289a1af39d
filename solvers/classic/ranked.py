"""Policies that admit every miss, and evict the file of lowest score, the oldest of equals."""

from typing import ClassVar

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints, Mask
from ..choosing import coarse
from .room import steady_room

LRU, FIFO, LFU, GDSF = range(4)
SCORE, STAMP, COUNT = range(3)


class Ranked(cb.Policy):
    rule: ClassVar[int]

    def __init__(self, setup: cb.Setup) -> None:
        self.setup, self.room = setup, steady_room(setup)
        files = len(setup.sizes)
        self.notes = np.zeros((files, 3))
        self.notes[:, STAMP] = np.arange(files) - files
        self.floor = 0.0

    def decide(self, slot: cb.Slot) -> Mask:
        sizes = self.setup.sizes
        keep = slot.cached & (sizes <= self.room)
        self.floor = _serve(
            self.rule, self.notes, keep, slot.requested, slot.fetch_price, sizes,
            self.room, 2.0 * slot.t * len(sizes), self.floor,
        )  # fmt: skip
        return keep


@cb.register("lru")
class LeastRecentlyUsed(Ranked):
    """Evicts the file whose last request is oldest."""

    rule = LRU


@cb.register("fifo")
class FirstInFirstOut(Ranked):
    """Evicts the file that was admitted first."""

    rule = FIFO


@cb.register("lfu")
class LeastFrequentlyUsed(Ranked):
    """Evicts the file with the fewest requests since it was admitted."""

    rule = LFU


@cb.register("gdsf")
class GreedyDualSizeFrequency(Ranked):
    """Scores a file at the last evicted score + requests x fetch price / size."""

    rule = GDSF


@cb.kernel()
def _serve(
    rule: int, notes: Floats, keep: Mask, requested: Mask, fetch: Floats, sizes: Floats,
    room: float, clock: float, floor: float,
) -> float:  # fmt: skip
    """Returns the last evicted score."""
    files = len(sizes)
    heap, misses = np.empty(files + 1, dtype=np.int64), np.empty(files + 1, dtype=np.int64)
    held, missed, used, incoming = 0, 0, 0.0, 0.0
    for f in range(files):
        if keep[f]:
            heap[held] = f
            held, used = held + 1, used + sizes[f]
            if requested[f] and rule != FIFO:
                _touch(rule, notes, f, clock + f, floor, fetch[f] / sizes[f])
        elif requested[f] and sizes[f] <= room:
            misses[missed] = f
            missed, incoming = missed + 1, incoming + sizes[f]
    if used + incoming > room:
        for i in range(held // 2 - 1, -1, -1):
            _sink(heap, held, i, notes)
    # One more round than misses, for a warm start that is too large.
    for i in range(missed + 1):
        f = misses[i]
        size = sizes[f] if i < missed else 0.0
        while held and used + size > room:
            keep[heap[0]], floor = False, notes[heap[0], SCORE]
            held, used = held - 1, used - sizes[heap[0]]
            heap[0] = heap[held]
            _sink(heap, held, 0, notes)
        if i < missed:
            keep[f], notes[f, COUNT] = True, 0
            _touch(rule, notes, f, clock + files + f, floor, fetch[f] / size)
            place, held, used = held, held + 1, used + size
            while place and _before(notes, f, heap[(place - 1) // 2]):
                heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
            heap[place] = f
    return floor


@cb.kernel()
def _touch(rule: int, notes: Floats, f: int, stamp: float, floor: float, price: float) -> None:
    notes[f, STAMP] = stamp
    notes[f, COUNT] += 1
    if rule == LFU:
        notes[f, SCORE] = notes[f, COUNT]
    elif rule == GDSF:
        notes[f, SCORE] = floor + notes[f, COUNT] * price


@cb.kernel()
def _before(notes: Floats, a: int, b: int) -> bool:
    first, second = coarse(notes[a, SCORE]), coarse(notes[b, SCORE])
    return bool(first < second or (first == second and notes[a, STAMP] < notes[b, STAMP]))


@cb.kernel()
def _sink(heap: Ints, count: int, place: int, notes: Floats) -> None:
    f = heap[place]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and _before(notes, heap[child + 1], heap[child]):
            child += 1
        if not _before(notes, heap[child], f):
            break
        heap[place], place = heap[child], child
    heap[place] = f
