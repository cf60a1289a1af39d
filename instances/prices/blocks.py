"""Prices that change between blocks."""

import numpy as np

import cachebench as cb

from ..arrays import Floats


@cb.register("blocks")
class Blocks(cb.PriceModel):
    """One price for each of several equally long blocks."""

    def __init__(self, blocks: list[float]) -> None:
        if not blocks:
            raise cb.InputError("blocks is empty; give one price a block")
        self.prices = np.array(blocks)

    def values(self, context: cb.PriceContext) -> Floats:
        return self.prices[np.arange(context.slots) * len(self.prices) // context.slots]
