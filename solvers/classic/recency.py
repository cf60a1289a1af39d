"""FIFO and LRU."""

from typing import Any

import numpy as np

import cachebench as cb

from ..arrays import Mask
from ..structures.queue import Queue
from .evicting import Evicting


@cb.register("fifo")
class FirstInFirstOut(Evicting):
    """Evicts the file that was admitted first."""

    def __init__(self, setup: cb.Setup) -> None:
        self.queue = Queue(setup, warm=True)

    def on_admit(self, request: cb.Request) -> None:
        self.queue.push(request.file)

    def victim(self) -> int:
        return self.queue.pop()


@cb.register("lru")
class LeastRecentlyUsed(FirstInFirstOut):
    """Evicts the file whose last request is oldest. `packed` fills each slot through `fit`."""

    def __new__(cls, setup: cb.Setup, packed: bool = False) -> Any:
        return PackedRecency(setup) if packed else super().__new__(cls)

    def __init__(self, setup: cb.Setup, packed: bool = False) -> None:
        super().__init__(setup)

    def on_hit(self, request: cb.Request) -> None:
        self.queue.renew(request.file)


class PackedRecency(cb.Policy):
    """The most recent files at hand. One that does not fit is skipped, and older ones get in."""

    def __init__(self, setup: cb.Setup) -> None:
        self.setup, self.last = setup, np.full(len(setup.sizes), -1.0)

    def decide(self, slot: cb.Slot) -> Mask:
        self.last[slot.requested] = slot.t
        return self.setup.fit(slot.requested | slot.cached, self.last, room=self.setup.steady_room)
