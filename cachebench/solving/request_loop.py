"""Shows a request policy each request in turn, and gives the plan that it made."""

from collections import namedtuple
from typing import Any

import numpy as np

from ..arrays import frozen
from ..compiling import kernel, load_numba
from ..compiling.objects import ALLOWED, Mirror
from ..errors import InvalidPlan, SolverError
from ..problem.instance import Instance
from ..problem.plan import Plan
from ..problem.requests import Requests
from .cache import BadAdmission, BadRenewal, Cache, NotHeld
from .policy import rooms
from .request_policy import Request, RequestPolicy
from .views import View, for_numba, for_python

# Numba reads tuples fastest, and Python reads slots.
CompiledRequest = namedtuple("CompiledRequest", Request.__slots__)  # type: ignore[misc]


class Overfull(Exception):
    pass


class Prices:
    """A price table, a cell at a time."""

    compiled = True

    def __init__(self, parts: tuple[Any, Any, Any], view: View) -> None:
        self.by_slot, self.by_file = (
            view(frozen(parts[0].reshape(-1)), shared=True),
            view(frozen(parts[1])),
        )
        self.by_cell = view(frozen(parts[2].reshape(-1)), shared=True)
        self.files = len(parts[1]) if parts[2].size else 0

    def at(self, t: int, file: int, size: float) -> float:
        price: float = self.by_slot[2 * t] * size + self.by_slot[2 * t + 1] + self.by_file[file]
        return price + self.by_cell[t * self.files + file] if self.files else price


class Loop:
    """A step of a slotted instance is a slot: its hits first and then its misses, each by index."""

    compiled = True

    def __init__(self, instance: Instance, room: float, view: View) -> None:
        timeline, counted = instance.timeline, instance.counted
        self.per_request, self.room = instance.per_request, room
        self.offsets = view(frozen(counted.offsets), shared=True)
        # A copy, since a slot's requests are put in order in place.
        self.file = view(counted.file.astype(np.int32), shared=True)
        self.spare = view(np.empty(instance.files, dtype=np.int32))
        self.time = view(frozen(np.zeros(0) if timeline is None else timeline.time), shared=True)
        self.storage = Prices(instance.storage_price.parts, view)
        self.fetch = Prices(instance.fetch_price.parts, view)
        self.asked_at = view(np.full(instance.files, -1, dtype=np.int64))
        self.ends = view(np.zeros(instance.steps + 1, dtype=np.int64), shared=True)
        self.warm, self.step = bool(instance.initial.any()), 0

    def run(self, policy: RequestPolicy, cache: Cache) -> None:
        for t in range(len(self.offsets) - 1):
            start, stop = self.offsets[t], self.offsets[t + 1]
            if not self.per_request:
                self.open_step(policy, cache, float(t), start, stop)
                self.hits_first(cache, start, stop)
            self.serve(policy, cache, t, start, stop)
            if self.per_request:
                self.open_step(policy, cache, t + 1.0, stop, stop)
            self.close_step(policy, cache)

    def serve(self, policy: RequestPolicy, cache: Cache, t: int, start: int, stop: int) -> None:
        file, time, sizes, held = self.file, self.time, cache._sizes, cache._held
        per_request, room = self.per_request, self.room
        for i in range(start, stop):
            if per_request:
                self.open_step(policy, cache, time[i], i, i + 1)
            f = cache._requested = file[i]
            size = sizes[f]
            storage, fetch = self.storage.at(t, f, size), self.fetch.at(t, f, size)
            request = self.request((f, size, held[f], cache._now, storage, fetch))
            policy.on_request(request, cache)
            if cache._used > room and not self.warm:
                raise Overfull
            if per_request:
                self.close_step(policy, cache)

    def request(self, fields: Any) -> Any:
        return CompiledRequest(*fields)

    def open_step(
        self, policy: RequestPolicy, cache: Cache, now: float, start: int, stop: int
    ) -> None:
        cache._now = now
        if cache._timers.earliest <= now:
            self.expire(policy, cache, start, stop)

    def close_step(self, policy: RequestPolicy, cache: Cache) -> None:
        if self.warm:
            self.end_warm_start(policy, cache)
        step = self.step = self.step + 1
        self.ends[step] = cache._step_start = cache._logged

    def hits_first(self, cache: Cache, start: int, stop: int) -> None:
        hits, misses = start, 0
        for i in range(start, stop):
            f = self.file[i]
            if cache._held[f]:
                self.file[hits] = f
                hits += 1
            else:
                self.spare[misses] = f
                misses += 1
        for j in range(misses):
            self.file[hits + j] = self.spare[j]

    def expire(self, policy: RequestPolicy, cache: Cache, start: int, stop: int) -> None:
        timers, step, spared = cache._timers, self.step, 0
        cache._requested = -1
        for i in range(start, stop):
            self.asked_at[self.file[i]] = step
        while timers.earliest <= cache._now:
            f = timers.pop()
            if not cache._held[f]:
                continue
            if timers.deadline[f] > cache._now or self.asked_at[f] == step:
                self.spare[spared] = f
                spared += 1
            else:
                cache.evict(f)
                policy.on_expire(f)
        for j in range(spared):
            timers.set(self.spare[j], timers.deadline[self.spare[j]])

    def end_warm_start(self, policy: RequestPolicy, cache: Cache) -> None:
        self.warm, cache._requested, f = False, -1, cache._files
        policy.on_warm_start(cache)
        while cache._used > self.room:
            f -= 1
            if cache._held[f]:
                cache.evict(f)
                cache._dropped[f] = True
                policy.on_expire(f)


class _Blank(Request):
    __slots__ = ()
    __init__ = object.__init__


class PythonLoop(Loop):
    """`serve` with its calls unrolled, which halves the time of a policy in Python."""

    def serve(self, policy: RequestPolicy, cache: Cache, t: int, start: int, stop: int) -> None:
        if self.warm or not self.per_request:
            super().serve(policy, cache, t, start, stop)
            return
        on_request, timers, held, sizes = (
            policy.on_request,
            cache._timers,
            cache._held,
            cache._sizes,
        )
        storage_per_size, storage_flat = self.storage.by_slot[2 * t : 2 * t + 2]
        fetch_per_size, fetch_flat = self.fetch.by_slot[2 * t : 2 * t + 2]
        own_storage, own_fetch, step = self.storage.by_file, self.fetch.by_file, self.step
        for file, now in zip(self.file[start:stop], self.time[start:stop], strict=True):
            cache._now = now
            if timers.earliest <= now:
                self.step = step
                self.expire(policy, cache, step - t, step - t + 1)
            request = _Blank()
            request.file = cache._requested = file
            request.size = size = sizes[file]
            request.hit, request.time = held[file], now
            request.storage_price = storage_per_size * size + storage_flat + own_storage[file]
            request.fetch_price = fetch_per_size * size + fetch_flat + own_fetch[file]
            on_request(request, cache)
            step += 1
            if cache._logged > cache._step_start:  # `request_plan` fills in the other steps.
                self.ends[step] = cache._step_start = cache._logged
                if cache._used > self.room:
                    self.step = step - 1
                    raise Overfull
        self.step = step

    def request(self, fields: Any) -> Request:
        return Request(*fields)


@kernel()
def _run_compiled(loop: Loop, policy: RequestPolicy, cache: Cache) -> None:
    loop.run(policy, cache)


def request_plan(instance: Instance, policy: RequestPolicy) -> Plan:
    compiled = policy.compiled or hasattr(type(policy).on_request, "py_func")
    view: View = for_numba if compiled else for_python
    room, steady_room = rooms(instance)
    loop = (Loop if compiled else PythonLoop)(instance, room, view)
    cache = Cache(frozen(instance.sizes), steady_room, len(instance.counted), view)
    for f in np.flatnonzero(instance.initial).tolist():
        if instance.sizes[f] <= steady_room:
            cache._requested = f
            cache.admit()
        else:
            cache._dropped[f] = True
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
    except BadRenewal:
        raise SolverError(
            f"at time {cache._now:g} it renewed file {cache._culprit}, which is not held, or gave "
            "it a ttl that is negative or NaN"
        ) from None
    except Overfull:
        raise InvalidPlan(
            f"capacity exceeded in step {loop.step}, at time {cache._now:g}: {cache._used:.12g} "
            f"against {instance.limits.capacity:.12g}; evict while cache.free < 0"
        ) from None
    changed = np.asarray(cache._log)[: cache._logged]
    ends = np.asarray(loop.ends)
    ends = frozen(ends if compiled else np.maximum.accumulate(ends))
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
