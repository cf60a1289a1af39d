"""A plan within a capacity in one pass: take every stay, and when full give up the least one."""

import numpy as np

import cachebench as cb

from ...arrays import Floats, Ints, Multipliers
from ..stays import Stays

KEPT = -1


def swept(stays: Stays, key: Floats, room: float, steps: int) -> Ints:
    """The step at which each stay was given up, as if never taken, or KEPT."""
    return _sweep(stays, key, _in_order(stays.start, steps), room, steps)


def paging_optimum(stays: Stays, room: float, steps: int) -> tuple[Ints, Multipliers]:
    """For equal sizes and savings: Belady's rule with bypass, and multipliers that prove it.

    Going backwards, price a step at one saving if the stay given up there has no priced step yet.
    The cache is then full at each priced step, and no stay that was kept meets two of them.
    """
    given_up = swept(stays, -stays.stop.astype(np.float64), room, steps)
    lost = np.flatnonzero(given_up != KEPT)
    soonest = np.full(steps, -1)
    np.maximum.at(soonest, given_up[lost], steps - stays.stop[lost])
    return given_up, {"capacity": _priced(soonest) * (stays.saving[0] / stays.size[0])}


@cb.kernel()
def _priced(soonest: Ints) -> Floats:
    """`soonest` is the first stop of the stays given up at a step, counted from the end."""
    priced, following = np.zeros(len(soonest)), len(soonest)
    for step in range(len(soonest) - 1, -1, -1):
        if soonest[step] >= 0 and len(soonest) - soonest[step] <= following:
            priced[step], following = 1.0, step
    return priced


@cb.kernel()
def _in_order(start: Ints, steps: int) -> Ints:
    """A stable counting sort."""
    place, order = np.zeros(steps + 1, dtype=np.int64), np.empty(len(start), dtype=np.int64)
    for step in start:
        place[step + 1] += 1
    for step in range(steps):
        place[step + 1] += place[step]
    for g, step in enumerate(start):
        order[place[step]] = g
        place[step] += 1
    return order


@cb.kernel()
def _sweep(stays: Stays, key: Floats, order: Ints, room: float, steps: int) -> Ints:
    """Stays that have ended stay in the heap until they come up, or until it is rebuilt."""
    _, start, stop, size, _, _, _ = stays
    given_up, ending = np.full(len(start), KEPT), np.zeros(steps + 1)
    heap, keys = np.empty(len(start), dtype=np.int64), np.empty(len(start))
    count, crowded, step, used = 0, 1024, 0, 0.0
    for g in order:
        while step < start[g]:
            step += 1
            used -= ending[step]
        if count == crowded:
            old, count = count, 0
            for place in range(old):
                if stop[heap[place]] > step:
                    _sift_up(heap, keys, count, heap[place], keys[place])
                    count += 1
            crowded = 2 * count + 1024
        _sift_up(heap, keys, count, g, key[g])
        count, used = count + 1, used + size[g]
        ending[stop[g]] += size[g]
        while used > room and count:
            least, place, count = heap[0], 0, count - 1
            while 2 * place + 1 < count:
                child = 2 * place + 1
                child += 1 * (child + 1 < count and keys[child + 1] < keys[child])
                heap[place], keys[place], place = heap[child], keys[child], child
            _sift_up(heap, keys, place, heap[count], keys[count])
            if stop[least] > step:
                given_up[least], used = step, used - size[least]
                ending[stop[least]] -= size[least]
    return given_up


@cb.kernel(inline=True)
def _sift_up(heap: Ints, keys: Floats, place: int, stay: int, key: float) -> None:
    """Sift up from an empty place."""
    while place and key < keys[(place - 1) >> 1]:
        parent = (place - 1) >> 1
        heap[place], keys[place], place = heap[parent], keys[parent], parent
    heap[place], keys[place] = stay, key
