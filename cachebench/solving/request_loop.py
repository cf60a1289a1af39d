"""Shows a request policy each request in turn, and gives the plan that it made."""

from typing import Any

import numpy as np

from ..arrays import frozen
from ..compiling import kernel, load_numba
from ..compiling.objects import ALLOWED, Mirror
from ..errors import InvalidPlan, SolverError
from ..problem.instance import Instance
from ..problem.plan import Plan
from ..problem.requests import Requests
from .cache import DROPPED, HELD, BadAdmission, Cache, NotHeld
from .policy import rooms
from .request_policy import Request, RequestPolicy
from .timers import View


class Overfull(Exception):
    pass


class Prices:
    """A price table, a cell at a time."""

    compiled = True

    def __init__(self, parts: tuple[Any, Any, Any], view: View) -> None:
        self.by_slot, self.by_file, self.by_cell = (view(frozen(p.reshape(-1))) for p in parts)
        self.files = len(parts[1]) if parts[2].size else 0

    def at(self, t: int, file: int, size: float) -> float:
        price: float = self.by_slot[2 * t] * size + self.by_slot[2 * t + 1] + self.by_file[file]
        return price + self.by_cell[t * self.files + file] if self.files else price


class Loop:
    """A step of a slotted instance is a slot: its hits first and then its misses, each by index."""

    compiled = True

    def __init__(self, instance: Instance, room: float, view: View) -> None:
        timeline, counted = instance.timeline, instance.counted
        self.per_request, self.steps, self.room = instance.per_request, instance.steps, room
        self.offsets = view(frozen(counted.offsets))
        # A copy, since a slot's requests are put in order in place.
        self.file = view(counted.file.astype(np.int32))
        self.spare = view(np.empty(instance.files, dtype=np.int32))
        self.time = view(frozen(np.zeros(0) if timeline is None else timeline.time))
        self.storage = Prices(instance.storage_price.parts, view)
        self.fetch = Prices(instance.fetch_price.parts, view)
        self.asked_at = view(np.full(instance.files, -1, dtype=np.int64))
        self.ends = view(np.zeros(instance.steps + 1, dtype=np.int64))
        self.warm, self.step = bool(instance.initial.any()), 0

    def run(self, policy: RequestPolicy, cache: Cache) -> None:
        offsets, file, time, ends = self.offsets, self.file, self.time, self.ends
        sizes, state, timers = cache._sizes, cache._state, cache._timers
        per_request, warm, room, t, i = self.per_request, self.warm, self.room, 0, 0
        for step in range(self.steps):
            end = offsets[t + 1]
            closes = i == end or not per_request
            if closes:
                now, stop = t + 1.0 * per_request, end
            else:
                now, stop = time[i], i + 1
            cache._now = now
            if timers.earliest <= now:
                self.expire(policy, cache, step, i, stop)
            if not per_request:
                self.hits_first(cache, i, stop)
            while i < stop:
                f = cache._requested = file[i]
                size = sizes[f]
                storage, fetch = self.storage.at(t, f, size), self.fetch.at(t, f, size)
                policy.on_request(Request(f, size, state[f] == HELD, now, storage, fetch), cache)
                if cache._used > room and not warm:
                    self.step = step
                    raise Overfull
                i += 1
            if warm:
                warm, cache._requested = False, -1
                policy.on_warm_start(cache)
                self.trim(cache)
            ends[step + 1] = cache._step_start = cache._logged
            t += closes

    def hits_first(self, cache: Cache, start: int, stop: int) -> None:
        hits, misses = start, 0
        for i in range(start, stop):
            f = self.file[i]
            if cache._state[f] == HELD:
                self.file[hits] = f
                hits += 1
            else:
                self.spare[misses] = f
                misses += 1
        for j in range(misses):
            self.file[hits + j] = self.spare[j]

    def expire(self, policy: RequestPolicy, cache: Cache, step: int, start: int, stop: int) -> None:
        timers, spared = cache._timers, 0
        cache._requested = -1
        for i in range(start, stop):
            self.asked_at[self.file[i]] = step
        while timers.earliest <= cache._now:
            f = timers.pop()
            if cache._state[f] != HELD:
                continue
            if timers.deadline[f] > cache._now or self.asked_at[f] == step:
                self.spare[spared] = f
                spared += 1
            else:
                cache.evict(f)
                policy.on_expire(f)
        for j in range(spared):
            timers.set(self.spare[j], timers.deadline[self.spare[j]])

    def trim(self, cache: Cache) -> None:
        f = cache._files
        while cache._used > self.room:
            f -= 1
            if cache._state[f] == HELD:
                cache.evict(f)
                cache._state[f] = DROPPED


@kernel()
def _run_compiled(loop: Loop, policy: RequestPolicy, cache: Cache) -> None:
    loop.run(policy, cache)


def request_plan(instance: Instance, policy: RequestPolicy) -> Plan:
    compiled = policy.compiled or hasattr(type(policy).on_request, "py_func")
    view: View = np.asarray if compiled else memoryview
    room, steady_room = rooms(instance)
    loop = Loop(instance, room, view)
    cache = Cache(frozen(instance.sizes), steady_room, len(instance.counted), view)
    for f in np.flatnonzero(instance.initial).tolist():
        if instance.sizes[f] <= steady_room:
            cache._hold(f)
        else:
            cache._state[f] = DROPPED
    try:
        (_compile_and_run if compiled else Loop.run)(loop, policy, cache)
    except NotHeld:
        raise SolverError(
            f"at time {cache._now:g} it evicted file {cache._culprit}, which is not held; "
            "ask `file in cache` first, or follow expiries with on_expire"
        ) from None
    except BadAdmission:
        raise SolverError(
            f"at time {cache._now:g} it called admit outside on_request, or with a ttl that is "
            "negative or NaN"
        ) from None
    except Overfull:
        raise InvalidPlan(
            f"capacity exceeded in step {loop.step}, at time {cache._now:g}: {cache._used:.12g} "
            f"against {instance.limits.capacity:.12g}; evict while cache.free < 0"
        ) from None
    changed = np.asarray(cache._log)[: cache._logged]
    ends = frozen(np.asarray(loop.ends))
    return Plan(Requests(instance.steps, instance.files, ends, frozen(changed)))


def _compile_and_run(loop: Loop, policy: RequestPolicy, cache: Cache) -> None:
    mirrors: Any = [Mirror(each) for each in (loop, policy, cache)]
    try:
        _run_compiled(*mirrors)
    except load_numba().core.errors.NumbaError as error:
        raise SolverError(
            f"{type(policy).__name__} does not compile. Its methods can use {ALLOWED}, set in "
            f"__init__; `compiled = False` runs it in Python. Numba says: {_cause(error)}"
        ) from None
    finally:
        for mirror in mirrors:
            mirror.copy_back()


def _cause(error: Exception) -> str:
    """Numba's innermost complaint and its place, without the calls that led there."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    told = [line for line in lines if not line.startswith(("Failed in", "- Resolution", "During"))]
    end = next((i for i, line in enumerate(told) if line.startswith("File ")), len(told))
    return " ".join(told[: min(end, 6)] + told[end : end + 1])[:1000]
