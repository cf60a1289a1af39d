"""Sudden bursts of interest."""

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints
from .stationary import Popularity, Probability, Stationary


@cb.register("flash-crowds")
class FlashCrowds(Stationary):
    """With odds `rate` a slot, a file jumps to `peak`. The jump shrinks by `decay` each slot."""

    def __init__(
        self,
        popularity: Popularity | None = None,
        rate: Probability = 0.002,
        peak: Probability = 0.95,
        decay: Probability = 0.95,
    ) -> None:
        super().__init__(popularity)
        self.rate, self.peak, self.decay = rate, peak, decay

    def popularity(self, slots: int, files: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        rows, base, burst = self.rows(slots, files), self.draw(files, rng), np.zeros(files)
        for row in rows:
            burst = np.where(rng.random(files) < self.rate, self.peak, burst * self.decay)
            row[:] = np.maximum(base, burst)
        return np.arange(slots), rows
