"""Times to live: the ski-rental rule, its randomised form (Karlin et al., 1994), or a fixed one."""

from typing import Annotated, Any

import numpy as np

import cachebench as cb

from ..arrays import Mask
from ..choosing import coarse
from ..structures.queue import Queue
from ..warm_start import expire_warm_start

Duration = Annotated[float, cb.Between(0, open="low")] | None


@cb.register("ttl")
class TimeToLive(cb.RequestPolicy):
    """Keeps a file until its storage since the last request would pass the price of one fetch.

    `randomised` stops at a random share of that price. `seconds` or `slots` fix the time instead.
    For room, the least recent file goes.
    """

    compiled = True

    def __new__(
        cls, setup: cb.Setup, seconds: Duration = None, slots: Duration = None,
        randomised: bool = False,
    ) -> Any:  # fmt: skip
        if setup.per_request:
            return super().__new__(cls)
        return SlottedTimeToLive(setup, fixed_life(setup, seconds, slots, randomised), randomised)

    def __init__(
        self, setup: cb.Setup, seconds: Duration = None, slots: Duration = None,
        randomised: bool = False,
    ) -> None:  # fmt: skip
        self.fixed, self.randomised = fixed_life(setup, seconds, slots, randomised), randomised
        self.rng, self.queue = setup.rng, Queue(setup, warm=True)
        self.warm: Any = np.flatnonzero(setup.initial)
        self.started = False

    def on_request(self, request: cb.Request, cache: cb.Cache) -> None:
        queue, life = self.queue, self.fixed or break_even(request)
        if self.randomised:
            life *= np.log1p((np.e - 1) * (1 - self.rng.random()))
        if not self.started:
            self.started = True
            expire_warm_start(self.warm, max(0.0, life - request.time), cache)
        if request.hit:
            queue.remove(request.file)
        if request.size <= cache.capacity:
            cache.admit(life)
            while cache.free < 0 and not queue.empty():
                cache.evict(queue.pop())
            queue.push(request.file)

    def on_expire(self, file: int) -> None:
        self.queue.remove(file)

    def on_warm_start(self, cache: cb.Cache) -> None:
        while cache.free < 0:
            cache.evict(self.queue.pop())


class SlottedTimeToLive(cb.Policy):
    """It follows each slot's prices, and packs through `fit`."""

    def __init__(self, setup: cb.Setup, fixed: float, randomised: bool) -> None:
        self.setup, self.fixed, self.randomised = setup, fixed, randomised
        self.paid, self.last = np.zeros(len(setup.sizes)), np.full(len(setup.sizes), -1.0)
        self.share = np.full(len(setup.sizes), 1 + 1e-10)

    def decide(self, slot: cb.Slot) -> Mask:
        asked = np.flatnonzero(slot.requested)
        self.paid[asked], self.last[asked] = 0.0, slot.t
        self.paid += slot.storage_price
        if self.randomised:
            self.share[asked] = np.log1p((np.e - 1) * self.setup.rng.random(len(asked)))
        if self.fixed:
            alive = slot.t - self.last < self.fixed
        else:
            alive = self.paid <= self.share * slot.fetch_price
        return self.setup.fit(alive & (slot.requested | slot.cached), self.last)


@cb.kernel(inline=True)
def break_even(request: cb.Request) -> float:
    """The slots after which storage has cost one fetch."""
    if request.storage_price <= 1e-200 * request.fetch_price:
        return np.inf
    return coarse(request.fetch_price / request.storage_price)


def fixed_life(setup: cb.Setup, seconds: Duration, slots: Duration, randomised: bool) -> float:
    """In slots, or 0 where the prices set it."""
    if (seconds is not None) + (slots is not None) + randomised > 1:
        raise cb.InputError("ttl takes only one of seconds, slots and randomised; remove the rest")
    if seconds is None:
        return float(slots or 0)
    if setup.slot_seconds is None:
        raise cb.Skip("a slot of this instance has no length; set slot_seconds, or use ttl:slots=N")
    return seconds / setup.slot_seconds
