"""The ski-rental rule."""

import numpy as np

import cachebench as cb

from ..arrays import Floats, Mask


@cb.register("ttl")
class TimeToLive(cb.Policy):
    """Keeps a file until its storage since the last request would pass the price of one fetch."""

    def __init__(self, setup: cb.Setup) -> None:
        self.setup = setup
        self.paid, self.last = np.zeros(len(setup.sizes)), np.full(len(setup.sizes), -1.0)

    def decide(self, slot: cb.Slot) -> Mask:
        wanted = _alive(
            self.paid, self.last, slot.t,
            slot.requested, slot.cached, slot.storage_price, slot.fetch_price,
        )  # fmt: skip
        return self.setup.fit(wanted, self.last)


@cb.kernel()
def _alive(
    paid: Floats,
    last: Floats,
    t: int,
    requested: Mask,
    cached: Mask,
    storage: Floats,
    fetch: Floats,
) -> Mask:
    wanted = np.empty(len(paid), dtype=np.bool_)
    for f in range(len(paid)):
        if requested[f]:
            paid[f], last[f] = 0.0, t
        paid[f] += storage[f]
        wanted[f] = (requested[f] | cached[f]) & (paid[f] <= fetch[f] * (1 + 1e-10))
    return wanted
