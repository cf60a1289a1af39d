"""Times to live: the ski-rental rule, its randomised form, or a fixed one."""

from typing import Annotated, Any

import numpy as np

import cachebench as cb

from ..arrays import Mask
from ..compiled import CompiledPolicy
from ..storing import break_even, expire_warm_start, saving, storable
from ..structures.queue import Queue

Duration = Annotated[float, cb.Between(0, open="low")] | None


@cb.register("ttl")
class TimeToLive(CompiledPolicy):
    """Keeps a file until its rent since the last request has cost what one hit saves.

    This is the break-even rule of ski rental, from Karlin, Manasse, McGeoch and Owicki,
    "Competitive randomized algorithms for nonuniform problems", Algorithmica, 1994. When it needs
    room, it evicts the least recent file.

    Args:
        seconds: A fixed time to live instead, from the last request.
        slots: The same, in slots.
        randomised: Stop at a random share of the break-even time, as in that paper.
    """

    @classmethod
    def create(cls, setup: cb.Setup, **parameters: Any) -> cb.Policy | cb.RequestPolicy:
        return (cls if setup.per_request else SlottedTimeToLive)(setup, **parameters)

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
        if not self.fixed and saving(request) < 0:
            if request.hit:
                cache.evict(request.file)
        elif storable(request, cache):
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
    """The form of `ttl` for slotted instances. It adds up the rent of each slot as it comes."""

    def __init__(
        self, setup: cb.Setup, seconds: Duration = None, slots: Duration = None,
        randomised: bool = False,
    ) -> None:  # fmt: skip
        self.fixed, self.randomised = fixed_life(setup, seconds, slots, randomised), randomised
        self.setup = setup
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


def fixed_life(setup: cb.Setup, seconds: Duration, slots: Duration, randomised: bool) -> float:
    """The fixed time to live in slots, or 0 if the prices are to set it."""
    if (seconds is not None) + (slots is not None) + randomised > 1:
        raise cb.InputError("ttl takes only one of seconds, slots and randomised; remove the rest")
    if seconds is None:
        return float(slots or 0)
    if setup.slot_seconds is None:
        raise cb.Skip("a slot of this instance has no length; set slot_seconds, or use ttl:slots=N")
    return seconds / setup.slot_seconds
