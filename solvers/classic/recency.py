"""FIFO and LRU."""

from typing import Any

import numpy as np

import cachebench as cb

from ..arrays import Mask
from ..structures.queue import Queue
from .evicting import Evicting
from .lingering import KeepingExpired


@cb.register("fifo")
class FirstInFirstOut(Evicting):
    """Evicts the file that was admitted first.

    Sleator and Tarjan, "Amortized efficiency of list update and paging rules", Communications of
    the ACM, 1985.
    """

    def __init__(self, setup: cb.Setup) -> None:
        self.queue = Queue(setup, warm=True)

    def on_admit(self, request: cb.Request) -> None:
        self.queue.push(request.file)

    def on_expire(self, file: int) -> None:
        self.queue.remove(file)

    def victim(self) -> int:
        return self.queue.pop()


@cb.register("lru")
class LeastRecentlyUsed(FirstInFirstOut):
    """Evicts the file whose last request is oldest.

    Sleator and Tarjan, "Amortized efficiency of list update and paging rules", Communications of
    the ACM, 1985.

    Args:
        packed: Decide once a slot, and keep the most recent files that fit. A file that is too
            large for the room that is left is skipped, so older and smaller ones can stay.
        keep_expired: As in nginx, a copy that is past its `max_age` takes up room until its turn
            to be evicted. It pays no rent on its bytes.
    """

    @classmethod
    def create(cls, setup: cb.Setup, **parameters: Any) -> cb.Policy | cb.RequestPolicy:
        packed, keep_expired = parameters.get("packed"), parameters.get("keep_expired")
        if packed and keep_expired:
            raise cb.InputError("lru takes either packed or keep_expired, and not both")
        return (PackedRecency if packed else KeepingExpired if keep_expired else cls)(setup)

    def __init__(self, setup: cb.Setup, packed: bool = False, keep_expired: bool = False) -> None:
        if packed:
            raise cb.InputError("packed=True is a slot policy; build it with create(setup, ...)")
        if keep_expired:
            raise cb.InputError("keep_expired=True is another class; use create(setup, ...)")
        super().__init__(setup)

    def on_hit(self, request: cb.Request) -> None:
        self.queue.renew(request.file)


class PackedRecency(cb.Policy):
    """The form of `lru` that decides once a slot, and fills the cache through `Setup.fit`."""

    def __init__(self, setup: cb.Setup) -> None:
        self.setup, self.last = setup, np.full(len(setup.sizes), -1.0)

    def decide(self, slot: cb.Slot) -> Mask:
        self.last[slot.requested] = slot.t
        return self.setup.fit(slot.requested | slot.cached, self.last, room=self.setup.steady_room)
