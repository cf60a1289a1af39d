"""Learns when files come back, and holds each while that is worth its rent and its room."""

from typing import Any

import numpy as np

import cachebench as cb

from ...choosing import coarse
from ...storing import expire_warm_start
from ...structures.sampler import Sampler
from .ages import OCTAVES
from .classes import Classes
from .index import Index
from .prices import Prices

# Files that are looked at for each eviction, and after each request for their rent.
CANDIDATES, REVIEWED = 32, 4
# A fit comes when the trace has grown by this share, within these numbers of requests.
GROWTH, SOONEST, LATEST = 1 / 32, 32, 2048
# A fit visits every file that was seen, so the wait grows with their number.
VISITS_A_REQUEST = 16


@cb.register("reuse")
class Reuse(cb.RequestPolicy):
    """Learns when files come back, and holds those that save the most for their rent and room.

    Rent is paid by the clock, but room is lost to other requests. So there is an index for each.
    """

    compiled = True

    def __init__(self, setup: cb.Setup) -> None:
        files = len(setup.sizes)
        ticks = 2.0 ** (OCTAVES - setup.slots.bit_length()) if setup.per_request else 1.0
        self.classes, self.prices = Classes(files), Prices(files)
        self.by_time = Index(self.classes, files, ticks)
        self.by_requests = Index(self.classes, files, 1.0)
        self.held, self.runner_up = Sampler(setup, CANDIDATES), -1
        self.requests = self.fit_due = 0
        self.warm: Any = np.flatnonzero(setup.initial)
        self.rented, self.limited = False, bool(setup.steady_room < np.inf)

    def on_request(self, request: cb.Request, cache: cb.Cache) -> None:
        file, life = request.file, np.inf
        self.learn(request)
        if request.storage_price > 0:
            life = 0.0
            if request.fetch_price > 0:
                life = self.by_time.time_above(file, request.storage_price / request.fetch_price)
        if self.requests == 1:
            expire_warm_start(self.warm, life, cache)
        if life > 0 and request.size <= cache.capacity:
            cache.admit(life)
            if not request.hit:
                self.held.add(file)
        elif request.hit:
            self.evict(file, cache)
        if self.rented:
            self.review(cache)
        self.make_room(file, cache)

    def learn(self, request: cb.Request) -> None:
        self.requests += 1
        self.rented |= request.storage_price != 0
        self.prices.note(request)
        file, refit = request.file, self.requests >= self.fit_due
        new_class = self.classes.classify(file, self.requests, self.held.count)
        if self.rented:
            self.by_time.note(file, new_class, request.time, refit)
        if self.limited:
            self.by_requests.note(file, new_class, float(self.requests), refit)
        if refit:
            seen = max(self.by_time.gaps.files_seen, self.by_requests.gaps.files_seen)
            wait = min(int(GROWTH * self.requests), max(LATEST, seen // VISITS_A_REQUEST))
            self.fit_due = self.requests + max(SOONEST, wait)

    def review(self, cache: cb.Cache) -> None:
        """A time to live can be too long once the rent has risen, or more has been learned."""
        for i in range(self.held.draw(REVIEWED)):
            file = self.held.drawn[i]
            if self.worth(self.by_time, file) < coarse(self.prices.rent(file)):
                self.evict(file, cache)

    def make_room(self, requested: int, cache: cb.Cache) -> None:
        """Evict the least worth among a sample, the requested file and the last runner-up."""
        while cache.free < 0:
            victim = second = -1
            least = second_least = np.inf
            for i in range(-2, self.held.draw(CANDIDATES)):
                file = self.held.drawn[i] if i >= 0 else requested if i == -1 else self.runner_up
                if file == victim or (i < 0 and file not in cache):
                    continue
                worth = self.worth(self.by_requests, file)
                if worth < least:
                    victim, least, second, second_least = file, worth, victim, least
                elif worth < second_least:
                    second, second_least = file, worth
            self.runner_up = second
            self.evict(victim, cache)

    def worth(self, index: Index, file: int) -> float:
        """The fetch cost that a unit of size can save in a unit of this index's time."""
        return coarse(index.of(file) * self.prices.fetch[file])

    def evict(self, file: int, cache: cb.Cache) -> None:
        cache.evict(file)
        self.held.remove(file)

    def on_expire(self, file: int) -> None:
        self.held.remove(file)

    def on_warm_start(self, cache: cb.Cache) -> None:
        while cache.free < 0 and not self.requests:
            self.held.draw(CANDIDATES)
            self.evict(self.held.drawn[0], cache)
