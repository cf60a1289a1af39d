"""Popularity that changes gradually."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints
from .stationary import Popularity, Stationary


@cb.register("drift")
class Drift(Stationary):
    """Popularity moves in a straight line to a fresh draw every `period` slots."""

    def __init__(
        self, popularity: Popularity | None = None, period: Annotated[int, cb.Between(1)] = 200
    ) -> None:
        super().__init__(popularity)
        self.period = period

    def popularity(self, slots: int, files: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        rows = self.rows(slots, files)
        before = after = self.draw(files, rng)
        for t in range(slots):
            if t % self.period == 0:
                before, after = after, self.draw(files, rng)
            rows[t] = before + (after - before) * (t % self.period / self.period)
        return np.arange(slots), np.clip(rows, 0, 1)
