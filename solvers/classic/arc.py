"""ARC, with every length counted in bytes."""

import cachebench as cb

from ..compiled import CompiledPolicy
from ..storing import storable
from ..structures.queue import Queue


@cb.register("arc")
class AdaptiveReplacement(CompiledPolicy):
    """Splits the cache between files seen once and twice, by which side's evictions come back.

    Megiddo and Modha, "ARC: a self-tuning, low overhead replacement cache", FAST 2003.
    """

    def __init__(self, setup: cb.Setup) -> None:
        # The paper's names: T1 and T2 are held, B1 and B2 their ghosts, and p is T1's target.
        self.t1, self.t2 = Queue(setup, warm=True), Queue(setup)
        self.b1, self.b2 = Queue(setup), Queue(setup)
        self.p = 0.0
        # Lengths this close are equal, so that the unit of size decides no tie.
        self.slack = 1e-8 * setup.steady_room

    def on_request(self, request: cb.Request, cache: cb.Cache) -> None:
        file, size, b1, b2 = request.file, request.size, self.b1, self.b2
        if not storable(request, cache):
            return
        joins, in_b2 = self.t2, file in b2
        if request.hit:
            (self.t1 if file in self.t1 else self.t2).remove(file)
        elif file in b1:
            self.p = min(cache.capacity, self.p + size * max(1.0, b2.bytes / b1.bytes))
            b1.remove(file)
        elif in_b2:
            self.p = max(0.0, self.p - size * max(1.0, b1.bytes / b2.bytes))
            b2.remove(file)
        else:
            self.forget(size, cache)
            joins = self.t1
        while not request.hit and cache.free < size:
            cache.evict(self.replace(in_b2))
        cache.admit()
        joins.push(file)

    def forget(self, size: float, cache: cb.Cache) -> None:
        """Keep T1 and B1 within one capacity, and all four lists within two."""
        t1, b1, b2, limit = self.t1, self.b1, self.b2, cache.capacity + self.slack
        while t1.bytes + b1.bytes + size > limit:
            if b1.empty():
                cache.evict(t1.pop())
            else:
                b1.pop()
        while t1.bytes + b1.bytes + self.t2.bytes + b2.bytes + size > 2 * limit and not b2.empty():
            b2.pop()

    def replace(self, in_b2: bool) -> int:
        over = self.t1.bytes - self.p > (-self.slack if in_b2 else self.slack)
        from_t1 = self.t2.empty() or (over and not self.t1.empty())
        file = (self.t1 if from_t1 else self.t2).pop()
        (self.b1 if from_t1 else self.b2).push(file)
        return file

    def on_expire(self, file: int) -> None:
        """It leaves no ghost, since more room on its side would not have kept it."""
        (self.t1 if file in self.t1 else self.t2).remove(file)

    def on_warm_start(self, cache: cb.Cache) -> None:
        while cache.free < 0:
            cache.evict(self.replace(False))
