"""The project's own learner. Requests and prices do not depend on actions, so it never explores."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ...arrays import Floats, Mask
from ...choosing import gain_per_size
from .forecast import Forecast
from .frequencies import Frequencies, log_score
from .hazards import Hazards
from .spending import Spending

MEMORY = 0.98
# Three equally likely prices this many deviations apart have the variance that was seen.
APART = 1.5**0.5


@cb.register("adaptive")
class Adaptive(cb.Policy):
    """Learns popularity, prices and the rent of room, and solves each file's worth every slot."""

    def __init__(
        self, setup: cb.Setup, gamma: Annotated[float, cb.Between(0, 1, open="high")] = 0.97
    ) -> None:
        self.setup, self.gamma, sizes = setup, float(min(gamma, setup.discount)), setup.sizes
        self.frequencies, self.hazards = Frequencies(len(sizes)), Hazards(sizes, setup.slots)
        self.storage, self.fetch = Forecast(sizes), Forecast(sizes)
        self.spending = Spending(setup)
        self.lead = 0.0

    def decide(self, slot: cb.Slot) -> Mask:
        setup, spending = self.setup, self.spending
        self.storage.update(slot.storage_price)
        self.fetch.update(slot.fetch_price)
        popularity = self._popularity(slot)
        worth = _worth(
            popularity, setup.sizes, self.gamma, setup.slots - 1 - slot.t,
            self.storage.expected, self.storage.spread, spending.crowding + spending.per_stored,
            self.fetch.expected, self.fetch.spread, spending.per_fetched,
        )  # fmt: skip
        density = gain_per_size(setup, slot, worth, 0, spending.per_fetched)
        return spending.choose(slot, density, popularity)

    def _popularity(self, slot: cb.Slot) -> Floats:
        """Two models of the requests, weighed by how well each has predicted them of late."""
        frequencies, hazards = self.frequencies, self.hazards
        if slot.t:
            seen, floor = slot.requested.astype(np.float64), 0.1 / len(slot.requested)
            score = log_score(hazards.odds, seen, floor) - log_score(frequencies.odds, seen, floor)
            self.lead = max(MEMORY, 1 - 1 / (1 + slot.t / 5)) * self.lead + score
        frequencies.update(slot.requested)
        hazards.update(slot.requested, slot.t)
        share = (1 + np.tanh(self.lead / 10)) / 2
        popularity: Floats = share * hazards.density + (1 - share) * frequencies.odds
        return popularity


@cb.kernel()
def _worth(
    popularity: Floats, sizes: Floats, gamma: float, slots_left: int,
    storage: Floats, storage_spread: float, per_stored: float,
    fetch: Floats, fetch_spread: float, per_fetched: float,
) -> Floats:  # fmt: skip
    """Solves Δ = γ (p E[λ] + (1 − p) E[min(λ, (Δ − ρ)⁺)]) by bisection, then a secant."""
    worth = np.empty(len(sizes))
    for f in range(len(sizes)):
        p, to_fetch = popularity[f], max(0.0, fetch[f])
        fetch_step, storage_step = (
            min(1.0, APART * fetch_spread) * to_fetch,
            APART * storage_spread * abs(storage[f]),
        )
        to_store, to_fetch = storage[f] + per_stored * sizes[f], to_fetch + per_fetched * sizes[f]
        low, high = gamma * p * to_fetch, gamma * to_fetch
        if low > to_store - storage_step:
            below = above = 0.0
            for i in range(7):
                trial = low if i == 0 else high if i == 1 else (low + high) / 2
                kept = 0.0
                for k in range(-1, 2):
                    gain = max(0.0, trial - to_store - k * storage_step)
                    kept += min(gain, to_fetch - fetch_step) + min(gain, to_fetch)
                    kept += min(gain, to_fetch + fetch_step)
                surplus = gamma * (p * to_fetch + (1 - p) * kept / 9) - trial
                if i == 0 or (i > 1 and surplus > 0):
                    low, below = trial, surplus
                else:
                    high, above = trial, surplus
            if below > above:
                low += (high - low) * below / (below - above)
        worth[f] = min(low, slots_left * (p * to_fetch + max(0.0, -to_store)))
    return worth
