"""A heap of files whose scores can change."""

import numpy as np

import cachebench as cb

from .queue import NOWHERE


class Heap:
    """The file of least score comes first, and among equals the one that was scored earliest."""

    compiled = True

    def __init__(self, setup: cb.Setup) -> None:
        """It starts with the files of the warm start that fit, at a score of 0."""
        files = len(setup.sizes)
        first = np.flatnonzero(setup.initial & (setup.sizes <= setup.steady_room))
        self.count = self.clock = len(first)
        self.files, self.place = np.full((2, files), NOWHERE, dtype=np.int32)
        self.files[: self.count], self.place[first] = first, np.arange(self.count)
        # By place in the heap, so that sifting reads neighbouring memory.
        self.keys = np.zeros((files, 2))
        self.keys[: self.count, 1] = np.arange(self.count)

    def __contains__(self, file: int) -> bool:
        return bool(self.place[file] != NOWHERE)

    def first(self) -> int:
        return int(self.files[0])

    def least(self) -> float:
        return float(self.keys[0, 0])

    def set(self, file: int, score: float) -> None:
        place = int(self.place[file])
        if place == NOWHERE:
            place = self.count
            self.count += 1
        self.clock += 1
        self.settle(place, file, score, float(self.clock))

    def remove(self, file: int) -> None:
        place, last = int(self.place[file]), self.count - 1
        self.count, self.place[file] = last, NOWHERE
        if place < last:
            self.settle(place, int(self.files[last]), self.keys[last, 0], self.keys[last, 1])

    def settle(self, place: int, file: int, score: float, stamp: float) -> None:
        """Sift up, or else down, from `place`."""
        keys = self.keys
        while place and not self.before((place - 1) >> 1, score, stamp):
            place = self.move((place - 1) >> 1, place)
        while 2 * place + 1 < self.count:
            child = 2 * place + 1
            if child + 1 < self.count and self.before(child + 1, keys[child, 0], keys[child, 1]):
                child += 1
            if not self.before(child, score, stamp):
                break
            place = self.move(child, place)
        self.files[place], self.place[file] = file, place
        keys[place, 0], keys[place, 1] = score, stamp

    def before(self, place: int, score: float, stamp: float) -> bool:
        own = self.keys[place, 0]
        return bool((own < score) | ((own == score) & (self.keys[place, 1] < stamp)))

    def move(self, source: int, target: int) -> int:
        file = self.files[target] = self.files[source]
        self.place[file] = target
        self.keys[target, 0], self.keys[target, 1] = self.keys[source, 0], self.keys[source, 1]
        return source
