"""The paper's Remark 2: a policy that looks a fixed number of slots ahead."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ...arrays import Floats
from ...bellman import Law, slot_costs
from ...choosing import Gamma
from .stationary import Stationary


@cb.register("finite-horizon")
class FiniteHorizon(Stationary):
    """Looks h slots ahead in the known distribution. With a large h it is value iteration.

    Remark 2 of Sadeghi, Sheikholeslami, Marques and Giannakis, "Reinforcement learning for adaptive
    caching with dynamic storage pricing", 2019.

    Args:
        h: The number of later slots whose cost counts.
        gamma: The discount of later slots. By default it is the instance's, or 0.9 where that is 1.
    """

    def __init__(
        self, setup: cb.Setup, h: Annotated[int, cb.Between(0)] = 1, gamma: Gamma = None
    ) -> None:
        super().__init__(setup, gamma)
        self.h = h

    def worth_under(self, law: Law) -> Floats:
        worth = np.zeros(len(law.popularity))
        for _ in range(self.h):
            if_absent, if_present = slot_costs(law, worth)
            worth, before = self.gamma * (if_absent - if_present), worth
            if np.allclose(worth, before, rtol=1e-15, atol=0):
                break
        return worth
