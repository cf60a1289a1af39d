"""Popularity that jumps, as in the paper's last experiment."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints
from .stationary import Popularity, Stationary


@cb.register("blocks")
class Blocks(Stationary):
    """Popularity is drawn anew for each of several equally long blocks."""

    def __init__(
        self, popularity: Popularity | None = None, blocks: Annotated[int, cb.Between(1)] = 3
    ) -> None:
        super().__init__(popularity)
        self.blocks = blocks

    def popularity(self, slots: int, files: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        if self.blocks > slots:
            raise cb.InputError(f"blocks is {self.blocks}; give at most the {slots} slots")
        rows = self.rows(self.blocks, files)
        for row in rows:
            row[:] = self.draw(files, rng)
        return -(-np.arange(self.blocks) * slots // self.blocks), rows
