"""The cost of having no cache."""

from typing import Any

import numpy as np

import cachebench as cb

from ..compiled import CompiledPolicy


@cb.register("never")
class Never(CompiledPolicy):
    """Caches nothing."""

    def __init__(self, setup: cb.Setup) -> None:
        self.initial: Any = np.flatnonzero(setup.initial)

    def on_request(self, request: cb.Request, cache: cb.Cache) -> None:
        return

    def on_warm_start(self, cache: cb.Cache) -> None:
        for file in self.initial:
            if file in cache:
                cache.evict(file)
