"""LIRS, with every length counted in bytes."""

import cachebench as cb

from ..structures.queue import Queue
from .evicting import Evicting

# The share of the cache for hot files, and how many caches' worth of evicted files are remembered.
HOT_SHARE, GHOST_SHARE = 0.99, 2.0


@cb.register("lirs")
class LowInterReferenceRecencySet(Evicting):
    """Keeps the files whose last two requests were closest together, so loops do not flush it.

    Jiang and Zhang, "LIRS: an efficient low inter-reference recency set replacement policy to
    improve buffer cache performance", SIGMETRICS 2002. Its LIR files are called hot here, and its
    resident HIR files cold.
    """

    def __init__(self, setup: cb.Setup) -> None:
        # The paper's stack S: every file requested since the least recent hot one, held or not.
        self.stack = Queue(setup)
        # The paper's queue Q, and the files of the stack that are no longer held.
        self.cold, self.ghosts = Queue(setup, warm=True), Queue(setup)
        self.hot = Queue(setup)
        # With this slack, a queue that is exactly full counts the same in any unit of size.
        room = setup.steady_room * (1 + 1e-8)
        self.hot_room, self.ghost_room = HOT_SHARE * room, GHOST_SHARE * room

    def on_hit(self, request: cb.Request) -> None:
        file = request.file
        if file in self.cold:
            self.cold.remove(file)
            self.on_admit(request)
        else:
            self.hot.renew(file)
            self.stack.renew(file)
            self.prune()

    def on_admit(self, request: cb.Request) -> None:
        """A file that is still in the stack came back sooner than some hot file, and turns hot."""
        file = request.file
        came_back = file in self.stack
        if came_back:
            self.stack.remove(file)
        if file in self.ghosts:
            self.ghosts.remove(file)
        self.stack.push(file)
        has_room = self.hot.bytes + request.size <= self.hot_room
        (self.hot if came_back or has_room else self.cold).push(file)
        while self.hot.bytes > self.hot_room:
            self.cold.push(self.hot.pop())
        self.prune()

    def on_expire(self, file: int) -> None:
        (self.cold if file in self.cold else self.hot).remove(file)
        if file in self.stack:
            self.ghosts.push(file)
        self.prune()

    def victim(self) -> int:
        file = (self.hot if self.cold.empty() else self.cold).oldest()
        self.on_expire(file)
        return file

    def prune(self) -> None:
        """Cut the stack back to its least recent hot file, and bound the ghosts."""
        while not self.stack.empty() and self.stack.oldest() != self.hot.oldest():
            file = self.stack.pop()
            if file in self.ghosts:
                self.ghosts.remove(file)
        while self.ghosts.bytes > self.ghost_room:
            self.stack.remove(self.ghosts.pop())
