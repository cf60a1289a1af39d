"""The paper's stochastic estimates of V0 and V1."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ...arrays import Floats, Mask
from ...candidates import Candidates
from ...choosing import Gamma, Revealed, act_on, default_gamma, revealed


@cb.register("value-learning")
class ValueLearning(cb.Policy):
    """Learns what it costs to start a slot with each file and without it, and acts on the gap.

    The stochastic estimates of the value function in Sadeghi, Sheikholeslami, Marques and
    Giannakis, "Reinforcement learning for adaptive caching with dynamic storage pricing", 2019.

    Args:
        beta: The learning rate.
        gamma: The discount of later slots. By default it is the instance's, or 0.9 where that is 1.
    """

    def __init__(
        self,
        setup: cb.Setup,
        beta: Annotated[float, cb.Between(0, 1)] = 0.1,
        gamma: Gamma = None,
    ) -> None:
        self.setup, self.beta, self.gamma = setup, beta, default_gamma(setup, gamma)
        self.values = np.zeros((2, len(setup.sizes)))
        self.candidates = Candidates(setup)

    def decide(self, slot: cb.Slot) -> Mask:
        worth = self.gamma * (self.values[0] - self.values[1])
        worth[~self.candidates.at(slot)] = -np.inf
        keep = act_on(self.setup, slot, worth)
        _learn(self.values, revealed(slot), keep, float(self.beta), float(self.gamma))
        return keep


@cb.kernel()
def _learn(values: Floats, now: Revealed, keep: Mask, beta: float, gamma: float) -> None:
    for f in range(len(keep)):
        state, action = 1 * now.cached[f], 1 * keep[f]
        fetched = (1 - state) * (now.requested[f] | keep[f])
        cost = action * now.storage_price[f] + fetched * now.fetch_price[f]
        values[state, f] += beta * (cost + gamma * values[action, f] - values[state, f])
