"""Files that come and go."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints
from .stationary import Popularity, Stationary


@cb.register("churn")
class Churn(Stationary):
    """Each file is wanted only for one spell, of 0.5 to 1.5 times `lifetime` slots."""

    def __init__(
        self, popularity: Popularity | None = None, lifetime: Annotated[float, cb.Between(1)] = 50
    ) -> None:
        super().__init__(popularity)
        self.lifetime = lifetime

    def popularity(self, slots: int, files: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        rows, alive = self.rows(slots, files), self.draw(files, rng)
        length = self.lifetime * (0.5 + rng.random(files))
        # Some are born before slot 0, so that the first slots look like the rest.
        born = rng.random(files) * (slots + length) - length
        for t, row in enumerate(rows):
            row[:] = alive * ((born <= t) & (t < born + length))
        return np.arange(slots), rows
