"""Landlord, with rent."""

from typing import Any

import numpy as np

import cachebench as cb

from ..compiled import CompiledPolicy
from ..storing import break_even, expire_warm_start, saving, storable
from ..structures.queue import NOWHERE
from ..structures.tournament import TIE, Tournament


@cb.register("landlord")
class Landlord(CompiledPolicy):
    """A request credits a file with what a hit saves. Rent and the need for room drain that.

    Young, "On-line file caching", Algorithmica, 2002. The rent is an addition to that paper: a file
    pays it at the price that its last request showed.
    """

    def __init__(self, setup: cb.Setup) -> None:
        # Credit is per unit of size. Charging every file only raises `charged`, the level of zero.
        self.credit, self.charged, self.now = Tournament(len(setup.sizes)), 0.0, 0.0
        self.warm: Any = np.flatnonzero(setup.initial)
        self.started = False

    def on_request(self, request: cb.Request, cache: cb.Cache) -> None:
        now = self.now = request.time
        credit = max(0.0, saving(request)) / request.size
        rent = max(0.0, request.storage_price) / request.size
        if not self.started:
            self.start(credit, rent, cache)
            expire_warm_start(self.warm, break_even(request), cache)
        if request.hit:
            self.credit.remove(request.file, now)
        while self.first_has_run_out():
            self.evict_first(cache)
        if saving(request) < 0:
            if request.hit:
                cache.evict(request.file)
        elif storable(request, cache):
            while not request.hit and cache.free < request.size:
                self.evict_first(cache)
            cache.admit(break_even(request))
            self.credit.set(request.file, self.charged + credit, rent, now)

    def first_has_run_out(self) -> bool:
        """A file that pays no rent may stay without credit, until its room is needed."""
        file = self.credit.first(self.now)
        if file == NOWHERE or self.credit.rate[file] == 0:
            return False
        left = self.credit.score(file, self.now) - self.charged
        return bool(left <= TIE * self.credit.level[file])

    def evict_first(self, cache: cb.Cache) -> None:
        """Charge every file, by size, until the poorest has no credit."""
        file = self.credit.first(self.now)
        self.charged = max(self.charged, self.credit.score(file, self.now))
        self.credit.remove(file, self.now)
        cache.evict(file)

    def on_expire(self, file: int) -> None:
        self.credit.remove(file, self.now)

    def start(self, credit: float, rent: float, cache: cb.Cache) -> None:
        """No request has shown the warm start's prices, so it takes the first request's."""
        self.started = True
        for file in self.warm:
            if file in cache:
                self.credit.set(file, credit, rent, self.now)

    def on_warm_start(self, cache: cb.Cache) -> None:
        while self.started and cache.free < 0:
            self.evict_first(cache)
