"""The policy that the online bound suggests."""

import numpy as np

import cachebench as cb

from ..arrays import Mask
from ..bounds.tolls import tolls_of
from ..choosing import gain_per_size
from .cover import cover_misses
from .purse import Purse
from .relaxation import Relaxation


@cb.register("lookahead")
class Lookahead(cb.Policy):
    """Acts on the value functions of the online bound, and fills the cache by gain per size."""

    needs_distribution = True

    def __init__(self, setup: cb.Setup) -> None:
        self.setup, self.purse, relaxation = setup, Purse(setup), Relaxation(setup)
        ascent = relaxation.climb(cb.Deadline())
        relaxation.respond(ascent.tolls)
        weights = np.maximum(relaxation.weights, 1e-250)
        self.worth = relaxation.worth
        self.worth /= weights[:, None]
        # Room that this slot leaves unused is lost, so only the long-run limits charge for it.
        long_run = [budget for budget in setup.budgets if budget.weights is not None]
        self.tolls = np.array(tolls_of(long_run, ascent.multipliers, setup.slots)) / weights

    def decide(self, slot: cb.Slot) -> Mask:
        density = gain_per_size(self.setup, slot, self.worth[slot.t], *self.tolls[:, slot.t])
        if self.setup.limits.backhaul is not None:
            popularity = self.setup.distribution.popularity_at(slot.t + 1)
            density = cover_misses(self.setup, slot.t, density, popularity, 0.0)
        keep = self.setup.fit(
            (density >= 0) & self.purse.affordable(density, slot.t), density, slot
        )
        self.purse.spend(slot, keep)
        return keep
