"""The cost of having no cache."""

import numpy as np

import cachebench as cb


@cb.register("never")
class Never(cb.RequestPolicy):
    """Caches nothing."""

    compiled = True

    def __init__(self, setup: cb.Setup) -> None:
        self.initial = np.flatnonzero(setup.initial)

    def on_request(self, request: cb.Request, cache: cb.Cache) -> None:
        return

    def on_warm_start(self, cache: cb.Cache) -> None:
        for file in self.initial:
            cache.evict(int(file))
