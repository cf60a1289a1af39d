import numpy as np

import cachebench as cb


@cb.register("keep-recent")
class KeepRecent(cb.Policy):
    """Keeps the files that were requested in the last `window` slots."""

    def __init__(self, setup: cb.Setup, window: int = 3) -> None:
        self.setup, self.window = setup, window
        self.last = np.full(len(setup.sizes), -np.inf)

    def decide(self, slot: cb.Slot) -> np.ndarray:
        self.last[slot.requested] = slot.t
        return self.setup.fit(slot.t - self.last < self.window, priority=self.last)
