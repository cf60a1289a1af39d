"""The cost of having no cache."""

import numpy as np

import cachebench as cb

from ..arrays import Mask


@cb.register("never")
class Never(cb.Policy):
    """Caches nothing."""

    def decide(self, slot: cb.Slot) -> Mask:
        return np.zeros(len(slot.cached), dtype=np.bool_)
