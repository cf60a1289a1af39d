"""The rival in the paper's experiments."""

import cachebench as cb

from ..arrays import Mask
from ..choosing import gain_per_size


@cb.register("myopic")
class Myopic(cb.Policy):
    """Keeps a requested or held file whenever fetching it now costs more than storing it now.

    The rival in the experiments of Sadeghi, Sheikholeslami, Marques and Giannakis, "Reinforcement
    learning for adaptive caching with dynamic storage pricing", 2019.
    """

    def decide(self, slot: cb.Slot) -> Mask:
        density = gain_per_size(self.setup, slot, slot.fetch_price.copy(), 0, 0)
        return self.setup.fit((density > 0) & (slot.requested | slot.cached), density)
