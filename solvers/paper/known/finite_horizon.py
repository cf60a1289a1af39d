"""Remark 2."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ...arrays import Floats
from ...bellman import Law, slot_costs
from ...choosing import Gamma
from .stationary import Stationary


@cb.register("finite-horizon")
class FiniteHorizon(Stationary):
    """Looks h slots ahead in the known distribution; large h meets value iteration."""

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
