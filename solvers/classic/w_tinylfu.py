"""W-TinyLFU with an adaptive window, with every length counted in bytes."""

import numpy as np

import cachebench as cb

from ..compiled import CompiledPolicy
from ..storing import storable
from ..structures.queue import Queue

FIRST_WINDOW_SHARE, PROTECTED_SHARE = 0.01, 0.8
# A period has this many requests for each file held. Counts stop at the most that 4 bits hold.
PERIOD, MOST_REQUESTS = 10, 15
# The climber's first step, as a share of the cache; its decay; the change that starts it anew.
STEP, STEP_DECAY, RESTART = 0.0625, 0.98, 0.05


class Frequencies:
    """Recent requests by file. The paper estimates them with a sketch; here they are exact."""

    compiled = True

    def __init__(self, files: int) -> None:
        self.counts, self.counted_in = np.zeros((2, files), dtype=np.int32)
        self.period = self.added = 0

    def of(self, file: int) -> int:
        """A count is halved for each period that has ended since it was written."""
        return int(self.counts[file] >> min(self.period - self.counted_in[file], 4))

    def add(self, file: int, period_length: int) -> None:
        count = self.of(file)
        if count < MOST_REQUESTS:
            self.counts[file], self.counted_in[file] = count + 1, self.period
            self.added += 1
            if self.added >= period_length:
                self.period, self.added = self.period + 1, self.added // 2


class Climber:
    """Moves the window's share of the cache, and turns round whenever the hit ratio falls."""

    compiled = True

    def __init__(self) -> None:
        self.share, self.step, self.last_ratio = FIRST_WINDOW_SHARE, -STEP, 0.0
        self.requests = self.hits = 0

    def note(self, hit: bool, period_length: int) -> None:
        self.requests += 1
        self.hits += hit
        if self.requests >= period_length:
            ratio = self.hits / self.requests
            step = self.step if ratio >= self.last_ratio else -self.step
            self.share = min(max(self.share + step, 0.0), 1.0)
            restarts = abs(ratio - self.last_ratio) >= RESTART
            self.step = np.copysign(STEP, step) if restarts else STEP_DECAY * step
            self.last_ratio, self.requests, self.hits = ratio, 0, 0


@cb.register("w-tinylfu")
class WindowTinyLfu(CompiledPolicy):
    """New files pass through an LRU window, and then displace only less frequent files.

    Einziger, Friedman and Manes, "TinyLFU: a highly efficient cache admission policy", ACM
    Transactions on Storage, 2017. The window is sized by the hill climber of Einziger, Eytan,
    Friedman and Manes, "Adaptive software cache management", Middleware 2018.
    """

    def __init__(self, setup: cb.Setup) -> None:
        self.window, self.protected = Queue(setup), Queue(setup)
        self.probation = Queue(setup, warm=True)
        self.frequencies, self.climber = Frequencies(len(setup.sizes)), Climber()
        self.held = int((setup.initial & (setup.sizes <= setup.steady_room)).sum())
        self.has_evicted = False
        # With this slack, a queue that is exactly full counts the same in any unit of size.
        self.room = min(setup.steady_room, 1e300) * (1 + 1e-8)

    def on_request(self, request: cb.Request, cache: cb.Cache) -> None:
        if not storable(request, cache):
            return
        file, period_length = request.file, PERIOD * (self.held + 1)
        self.frequencies.add(file, period_length)
        if self.has_evicted and not request.written:
            self.climber.note(request.hit, period_length)
        if not request.hit:
            cache.admit()
            self.window.push(file)
            self.held += 1
        elif file in self.window:
            self.window.renew(file)
        else:
            self.queue_of(file).remove(file)
            self.protected.push(file)
        self.make_room(cache)

    def make_room(self, cache: cb.Cache) -> None:
        """Each file that leaves the window is compared with the main cache's next victims."""
        window, probation, protected = self.window, self.probation, self.protected
        window_room = self.climber.share * self.room
        while protected.bytes > PROTECTED_SHARE * (self.room - window_room):
            probation.push(protected.pop())
        while window.bytes > window_room or cache.free < 0:
            overflows, candidate = window.bytes > window_room, window.oldest()
            if cache.free >= 0:
                probation.push(window.pop())
                continue
            victim = (protected if probation.empty() else probation).oldest()
            if victim == probation.end or (
                overflows and self.frequencies.of(candidate) <= self.frequencies.of(victim)
            ):
                victim = candidate
            self.has_evicted = True
            cache.evict(victim)
            self.on_expire(victim)

    def queue_of(self, file: int) -> Queue:
        if file in self.window:
            return self.window
        return self.probation if file in self.probation else self.protected

    def on_expire(self, file: int) -> None:
        self.queue_of(file).remove(file)
        self.held -= 1

    def on_warm_start(self, cache: cb.Cache) -> None:
        # If the cache is still too full, no request has moved a file out of probation.
        while cache.free < 0:
            cache.evict(self.probation.pop())
            self.held -= 1
