"""S3-FIFO, with every length counted in bytes."""

import numpy as np

import cachebench as cb

from ..structures.queue import Queue
from .evicting import Evicting

SMALL_SHARE, GHOST_SHARE = 0.1, 0.9
HITS_TO_PROMOTE, MOST_HITS = 2, 3


@cb.register("s3-fifo")
class S3Fifo(Evicting):
    """A small queue tries new files out, and a main queue keeps those that are hit or return.

    Yang, Zhang, Qiu, Yue and Vinayak, "FIFO queues are all you need for cache eviction", SOSP 2023.
    As in its authors' later code, new files overflow into the main queue until the first eviction.
    """

    def __init__(self, setup: cb.Setup) -> None:
        self.small, self.main, self.ghost = Queue(setup, warm=True), Queue(setup), Queue(setup)
        self.hits = np.zeros(len(setup.sizes), dtype=np.int8)
        self.returned = self.has_evicted = False
        # With this slack, a queue that is exactly full counts the same in any unit of size.
        room = setup.steady_room * (1 + 1e-8)
        self.small_room, self.main_room = SMALL_SHARE * room, (1 - SMALL_SHARE) * room
        self.ghost_room = GHOST_SHARE * room

    def on_hit(self, request: cb.Request) -> None:
        self.hits[request.file] = min(self.hits[request.file] + 1, MOST_HITS)

    def on_miss(self, request: cb.Request) -> None:
        self.returned = request.file in self.ghost
        if self.returned:
            self.ghost.remove(request.file)

    def on_admit(self, request: cb.Request) -> None:
        self.hits[request.file] = 0
        overflows = not self.has_evicted and self.small.bytes + request.size > self.small_room
        (self.main if self.returned or overflows else self.small).push(request.file)

    def on_expire(self, file: int) -> None:
        (self.small if file in self.small else self.main).remove(file)

    def victim(self) -> int:
        self.has_evicted = True
        if self.main.bytes <= self.main_room:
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
