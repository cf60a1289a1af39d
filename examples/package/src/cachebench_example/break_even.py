from typing import Annotated

import numpy as np

import cachebench as cb


@cb.register("break-even")
class BreakEven(cb.Policy):
    """Keeps a file at hand while its expected saving in the next slot covers its storage."""

    def __init__(self, setup: cb.Setup, rate: Annotated[float, cb.Between(0, 1)] = 0.1) -> None:
        self.setup, self.rate = setup, rate
        self.popularity = np.zeros(len(setup.sizes))

    def decide(self, slot: cb.Slot) -> np.ndarray:
        self.popularity += self.rate * (slot.requested - self.popularity)
        gain = self.popularity * slot.fetch_price - slot.storage_price
        wanted = (slot.requested | slot.cached) & (gain > 0)
        return self.setup.fit(wanted, priority=gain / self.setup.sizes)
