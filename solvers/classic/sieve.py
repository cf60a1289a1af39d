"""SIEVE."""

import numpy as np

import cachebench as cb

from .recency import FirstInFirstOut


@cb.register("sieve")
class Sieve(FirstInFirstOut):
    """A queue with a moving hand, which spares once each file that was hit since it last passed.

    Zhang, Yang, Yue, Vigfusson and Rashmi, "SIEVE is simpler than LRU: an efficient turn-key
    eviction algorithm for web caches", NSDI 2024.
    """

    def __init__(self, setup: cb.Setup) -> None:
        super().__init__(setup)
        self.visited, self.hand = np.zeros(len(setup.sizes) + 1, dtype=np.bool_), self.queue.end

    def on_hit(self, request: cb.Request) -> None:
        self.visited[request.file] = True

    def on_expire(self, file: int) -> None:
        if self.hand == file:
            self.hand = self.queue.after(file)
        self.visited[file] = False
        self.queue.remove(file)

    def victim(self) -> int:
        file = self.hand
        while file == self.queue.end or self.visited[file]:
            self.visited[file] = False
            file = self.queue.after(file)
        self.hand = self.queue.after(file)
        self.queue.remove(file)
        return file
