"""Policies that treat the law in force as if it held for ever (the paper's Remark 1)."""

from abc import abstractmethod

import cachebench as cb

from ..arrays import Floats, Mask
from ..bellman import Law
from ..choosing import act_on, default_gamma


class Stationary(cb.Policy):
    needs_distribution = True

    def __init__(self, setup: cb.Setup, gamma: float | None) -> None:
        self.setup, self.gamma = setup, default_gamma(setup, gamma)
        self.changes = set(setup.distribution.changes().tolist())
        self.toll = 0.0

    @abstractmethod
    def worth_under(self, law: Law) -> Floats:
        """Δ = γ(V0 − V1)."""

    def law(self, t: int, toll: float) -> Law:
        law = Law.at(self.setup.distribution, t)
        return law._replace(storage=law.storage + toll * self.setup.sizes)

    def decide(self, slot: cb.Slot) -> Mask:
        if slot.t in self.changes:
            self.worth = self.worth_under(self.law(slot.t, self.toll))
        return act_on(self.setup, slot, self.worth, self.toll)
