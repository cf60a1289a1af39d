"""Prices for the limits, learned from how the budgets are being spent."""

import numpy as np

import cachebench as cb

from ...arrays import Floats, Mask
from ...choosing import clearing_price
from ...online.backhaul import keep_backhaul
from ...online.budgets import RemainingBudgets

STEP = 0.1
TRAFFIC_STEP = 0.3
# Misses cannot be refused, so traffic aims at this share of the even pace.
HEADROOM = 0.9


class Spending:
    """`crowding` is the rent expected for room in later slots. The penalties apply now too."""

    def __init__(self, setup: cb.Setup) -> None:
        self.setup, self.remaining = setup, RemainingBudgets(setup)
        self.crowding = self.per_stored = self.per_fetched = 0.0

    def choose(self, slot: cb.Slot, density: Floats, popularity: Floats) -> Mask:
        """`density` is the gain per size before `per_stored`."""
        setup, sizes, t = self.setup, self.setup.sizes, slot.t
        step, penalty = max(STEP, 1 / (t + 4)), 0.0
        if (pace := self.remaining.pace("occupancy", t)) < np.inf:
            even = max(0.0, clearing_price(density, sizes, pace))
            self.per_stored += (1.0 if t == 0 else step) * (even - self.per_stored)
            penalty = (self.per_stored + even) / 2
        density = keep_backhaul(setup, t, density, popularity, penalty)
        keep = setup.fit(
            (density >= penalty) & self.remaining.affordable(density, t), density, slot
        )
        if setup.room < np.inf:
            rent = max(0.0, clearing_price(density, sizes, setup.room) - penalty)
            self.crowding += step * (rent - self.crowding)
        self._price_traffic(slot, keep)
        self.remaining.spend(slot, keep)
        return keep

    def _price_traffic(self, slot: cb.Slot, keep: Mask) -> None:
        sizes, aim = self.setup.sizes, HEADROOM * self.remaining.pace("traffic", slot.t)
        if aim < np.inf:
            traffic = float(sizes @ ((slot.requested | keep) & ~slot.cached))
            excess = (traffic - aim) / max(aim, traffic, sizes.mean())
            unit = (slot.fetch_price.sum() + np.abs(slot.storage_price).sum()) / sizes.sum()
            self.per_fetched = max(0.0, self.per_fetched + TRAFFIC_STEP * unit * excess)
