"""S3-FIFO (Yang et al., 2023), with every length counted in bytes."""

import numpy as np

import cachebench as cb

from ..structures.queue import Queue
from .evicting import Evicting

SMALL_SHARE, GHOST_SHARE = 0.1, 0.9
HITS_TO_PROMOTE, MOST_HITS = 2, 3


@cb.register("s3-fifo")
class S3Fifo(Evicting):
    """A small queue tries new files out, and a main queue keeps those that are hit or return."""

    def __init__(self, setup: cb.Setup) -> None:
        self.small, self.main, self.ghost = Queue(setup, warm=True), Queue(setup), Queue(setup)
        self.hits, self.returned = np.zeros(len(setup.sizes), dtype=np.int8), False
        # A length at its limit counts the same in any unit of size.
        self.small_room = SMALL_SHARE * setup.steady_room * (1 - 1e-8)
        self.ghost_room = GHOST_SHARE * setup.steady_room * (1 + 1e-8)

    def on_hit(self, request: cb.Request) -> None:
        self.hits[request.file] = min(self.hits[request.file] + 1, MOST_HITS)

    def on_miss(self, request: cb.Request) -> None:
        self.returned = request.file in self.ghost
        if self.returned:
            self.ghost.remove(request.file)

    def on_admit(self, request: cb.Request) -> None:
        self.hits[request.file] = 0
        (self.main if self.returned else self.small).push(request.file)

    def victim(self) -> int:
        if self.small.bytes >= self.small_room or self.main.empty():
            while not self.small.empty():
                file = self.small.pop()
                if self.hits[file] < HITS_TO_PROMOTE:
                    self.ghost.push(file)
                    while self.ghost.bytes > self.ghost_room:
                        self.ghost.pop()
                    return file
                self.hits[file] = 0
                self.main.push(file)
        while True:
            file = self.main.pop()
            if not self.hits[file]:
                return file
            self.hits[file] -= 1
            self.main.push(file)
