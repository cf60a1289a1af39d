"""The project's own learner. Requests and prices do not depend on actions, so it never explores."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ...arrays import Floats, Mask
from ...candidates import Candidates
from ...choosing import gain_per_size
from .forecast import Forecast
from .frequencies import Frequencies, log_score
from .hazards import Hazards
from .spending import Spending
from .worth import Horizon, solve_worth

MEMORY = 0.98


@cb.register("adaptive")
class Adaptive(cb.Policy):
    """Forecasts requests and prices, and each slot holds the files that are worth the most.

    This is the project's own policy for slotted instances. It also learns what room and traffic
    are worth under the limits.

    Args:
        gamma: The discount of later slots. The instance's own applies if that is lower.
    """

    def __init__(
        self, setup: cb.Setup, gamma: Annotated[float, cb.Between(0, 1, open="high")] = 0.97
    ) -> None:
        self.setup, self.gamma, sizes = setup, float(min(gamma, setup.discount)), setup.sizes
        self.frequencies, self.hazards = Frequencies(len(sizes)), Hazards(sizes, setup.slots)
        self.storage, self.fetch = Forecast(sizes), Forecast(sizes)
        self.spending, self.candidates = Spending(setup), Candidates(setup)
        self.lead = 0.0

    def decide(self, slot: cb.Slot) -> Mask:
        setup, spending = self.setup, self.spending
        self.storage.update(slot.storage_price)
        self.fetch.update(slot.fetch_price)
        popularity = self._popularity(slot)
        storage = self.storage.outlook(spending.crowding + spending.per_stored)
        fetch = self.fetch.outlook(spending.per_fetched)
        horizon = Horizon(self.gamma, setup.slots - 1 - slot.t)
        worth = solve_worth(popularity, setup.sizes, storage, fetch, horizon)
        density = gain_per_size(setup, slot, worth, 0, spending.per_fetched)
        density[~self.candidates.at(slot)] = -np.inf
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
