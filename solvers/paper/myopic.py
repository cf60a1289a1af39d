"""The rival in the paper's experiments."""

import cachebench as cb

from ..arrays import Mask
from ..choosing import gain_per_size


@cb.register("myopic")
class Myopic(cb.Policy):
    """Caches a file that is at hand whenever fetching now costs more than storing now."""

    def decide(self, slot: cb.Slot) -> Mask:
        density = gain_per_size(self.setup, slot, slot.fetch_price.copy(), 0, 0)
        return self.setup.fit((density > 0) & (slot.requested | slot.cached), density)
