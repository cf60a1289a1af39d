"""Policies that treat the present distribution as if it held for ever (the paper's Remark 1)."""

from abc import abstractmethod

import numpy as np

import cachebench as cb

from ...arrays import Floats, Mask
from ...bellman import Law
from ...choosing import act_on, default_gamma

REMEMBERED = 20_000_000


class Stationary(cb.Policy):
    needs_distribution = True

    def __init__(self, setup: cb.Setup, gamma: float | None) -> None:
        self.setup, self.gamma = setup, default_gamma(setup, gamma)
        self.changes = set(setup.distribution.changes().tolist())
        self.penalty = 0.0
        self._solved: dict[bytes, Floats] = {}

    @abstractmethod
    def worth_under(self, law: Law) -> Floats:
        """Δ = γ(V0 − V1)."""

    def law(self, t: int, penalty: float) -> Law:
        law = Law.at(self.setup.distribution, t)
        return law._replace(storage=law.storage + penalty * self.setup.sizes)

    def decide(self, slot: cb.Slot) -> Mask:
        if slot.t in self.changes:
            self.worth = self._worth_at(slot.t)
        return act_on(self.setup, slot, self.worth, self.penalty)

    def _worth_at(self, t: int) -> Floats:
        """Cyclic prices bring the same law back, so solutions are kept while there is room."""
        law = self.setup.distribution
        rows = [p.by_slot[min(t, len(p.by_slot) - 1)] for p in (law.storage_price, law.fetch_price)]
        block = np.searchsorted(law.starts, [t], side="right")
        key = b"".join(part.tobytes() for part in (block, *rows))
        if key not in self._solved:
            if len(self._solved) * len(self.setup.sizes) > REMEMBERED:
                self._solved.clear()
            self._solved[key] = self.worth_under(self.law(t, self.penalty))
        return self._solved[key]
