"""The referee's accounts of a per-request plan, in one pass over its steps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Mask
from ..compiling import kernel
from .instance import Instance
from .plan import Plan
from .score import (
    ACCOUNT_COLUMNS,
    FETCH,
    HELD,
    HIT_BYTES,
    HITS,
    OCCUPANCY,
    PEAK,
    REQUESTED_BYTES,
    STORAGE,
    TRAFFIC,
)  # fmt: skip


class Arrays(NamedTuple):
    """A per-request instance as kernels take it.

    A price is by_slot[t, 0] x size + by_slot[t, 1] + by_file[f]. The last is the file's "own".
    """

    offsets: Ints
    file: NDArray[np.int32]
    time: Floats
    sizes: Floats
    initial: Mask
    storage_by_slot: Floats
    storage_by_file: Floats
    fetch_by_slot: Floats
    fetch_by_file: Floats

    @classmethod
    def of(cls, instance: Instance) -> "Arrays":
        timeline = instance.timeline
        assert timeline is not None
        return cls(
            timeline.offsets,
            timeline.file,
            timeline.time,
            instance.sizes,
            instance.initial,
            *instance.storage_price.parts[:2],
            *instance.fetch_price.parts[:2],
        )


def charge_steps(instance: Instance, plan: Plan) -> Floats:
    accounts = np.zeros((instance.slots, ACCOUNT_COLUMNS))
    held = np.zeros(instance.files, dtype=np.bool_)
    _charge(accounts, held, Arrays.of(instance), plan.changes.offsets, plan.changes.file)
    return accounts


@kernel(inline=True)
def add_exactly(total: float, lost: float, term: float) -> tuple[float, float]:
    """A running sum, and what rounding has taken from it (Knuth's two-sum)."""
    new = total + term
    part = new - total
    return new, lost + ((total - (new - part)) + (term - part))


@kernel()
def _charge(accounts: Floats, held: Mask, given: Arrays, ends: Ints, changed: Ints) -> None:
    offsets, file, time, sizes, initial, storage_slot, storage_file, fetch_slot, fetch_file = given
    # Of the files held: their number, their size, and their own storage prices. Rounding's
    # errors are kept in `*_lost`, or millions of comings and goings would make the sums drift.
    count = size = size_lost = own = own_lost = 0.0
    for t in range(len(accounts)):
        # The same three, each summed over the time for which it held.
        count_time = size_time = own_time = peak = 0.0
        fetches = traffic = own_fetch = hits = hit_bytes = requested_bytes = 0.0
        before, end = float(t), offsets[t + 1]
        for i in range(offsets[t], end + 1):
            # After the slot's requests comes its closing step, which asks for no file.
            step, f, now = i + t, -1, t + 1.0
            if i < end:
                f, now = file[i], time[i]
                requested_bytes += sizes[f]
                if held[f] or (step == 0 and initial[f]):
                    hits, hit_bytes = hits + 1, hit_bytes + sizes[f]
                else:
                    fetches, traffic = fetches + 1, traffic + sizes[f]
                    own_fetch += fetch_file[f]
            count_time += count * (now - before)
            size_time += (size + size_lost) * (now - before)
            own_time += (own + own_lost) * (now - before)
            before = now
            for j in range(ends[step], ends[step + 1]):
                g = changed[j]
                held[g] = not held[g]
                sign = 1.0 if held[g] else -1.0
                count += sign
                size, size_lost = add_exactly(size, size_lost, sign * sizes[g])
                own, own_lost = add_exactly(own, own_lost, sign * storage_file[g])
                if count == 0:
                    size = size_lost = own = own_lost = 0.0
                if held[g] & (g != f) and not (step == 0 and initial[g]):  # A prefetch.
                    fetches, traffic = fetches + 1, traffic + sizes[g]
                    own_fetch += fetch_file[g]
            peak = max(peak, size + size_lost)
        row = accounts[t]
        row[STORAGE] = storage_slot[t, 0] * size_time + storage_slot[t, 1] * count_time + own_time
        row[FETCH] = fetch_slot[t, 0] * traffic + fetch_slot[t, 1] * fetches + own_fetch
        row[OCCUPANCY], row[PEAK], row[TRAFFIC], row[HELD] = size_time, peak, traffic, count_time
        row[HITS], row[HIT_BYTES], row[REQUESTED_BYTES] = hits, hit_bytes, requested_bytes
