"""A plan within a capacity in one pass: take every stay, and when full give up the least one."""

from typing import NamedTuple

import numpy as np

import cachebench as cb

from ...arrays import Floats, Indices, Mask, Shares
from ..stays import Stays


class _Kept(NamedTuple):
    """The size `held` of each stay. With `in_part`, no more of a stay is given up than is needed.

    Unless it is empty, `soonest` gets the first stop of the stays that lose bytes at each step.
    """

    held: Floats
    in_part: bool
    soonest: Indices


def swept(stays: Stays, key: Floats, room: Floats) -> Mask:
    """The stays that are kept, if the one of least `key` is given up whenever `room` runs out."""
    held = stays.size.copy()
    _sweep(
        stays,
        key,
        _in_order(stays.start, len(room)),
        room,
        _Kept(held, False, np.zeros(0, np.int32)),
    )
    kept: Mask = held > 0
    return kept


def paging_optimum(stays: Stays, room: float, steps: int) -> tuple[Shares, Floats]:
    """The LP's optimum where all stays save the same per unit of size: shares and multipliers.

    This is Belady's rule with bypass, applied to each byte, or to whole files if their sizes are
    equal. Going backwards, a step is priced at
    one byte's saving if a byte given up there has no priced step yet. The cache is then full at
    each priced step, and no byte that was kept meets two of them.
    """
    held, soonest = stays.size.copy(), np.zeros(steps, dtype=np.int32)
    order, key = _in_order(stays.start, steps), np.negative(stays.stop, dtype=np.float64)
    _sweep(stays, key, order, np.full(steps, room), _Kept(held, bool(np.ptp(stays.size)), soonest))
    del order, key
    held /= stays.size
    return held.astype(np.float32), _priced(soonest, stays.saving[0] / stays.size[0])


@cb.kernel()
def _priced(soonest: Indices, price: float) -> Floats:
    """`soonest` is the first stop of the stays that lost bytes at each step, or 0 if none did."""
    priced, following = np.zeros(len(soonest)), len(soonest)
    for step in range(len(soonest) - 1, -1, -1):
        if 0 < soonest[step] <= following:
            priced[step], following = price, step
    return priced


@cb.kernel()
def _in_order(start: Indices, steps: int) -> Indices:
    """A stable counting sort."""
    place, order = np.zeros(steps + 1, dtype=np.int32), np.empty(len(start), dtype=np.int32)
    for step in start:
        place[step + 1] += 1
    for step in range(steps):
        place[step + 1] += place[step]
    for g, step in enumerate(start):
        order[place[step]] = g
        place[step] += 1
    return order


@cb.kernel()
def _sweep(stays: Stays, key: Floats, order: Indices, room: Floats, outcome: _Kept) -> None:
    """Stays that have ended stay in the heap until they come up, or until it is rebuilt."""
    held, in_part, soonest = outcome
    _, start, stop, size, _, _, _ = stays
    heap, keys = np.empty(len(start), dtype=np.int32), np.empty(len(start))
    ending, count, crowded, met, used = np.zeros(len(room) + 1), 0, 1024, 0, 0.0
    for step in range(len(room)):
        used -= ending[step]
        if count >= crowded:
            old, count = count, 0
            for place in range(old):
                if stop[heap[place]] > step:
                    _sift_up(heap, keys, count, heap[place], keys[place])
                    count += 1
            crowded = 2 * count + 1024
        while met < len(order) and start[order[met]] == step:
            g, met = order[met], met + 1
            _sift_up(heap, keys, count, g, key[g])
            count, used = count + 1, used + size[g]
            ending[stop[g]] += size[g]
        while used > room[step] and count:
            least = heap[0]
            if stop[least] > step:
                lost = min(held[least], used - room[step]) if in_part else held[least]
                held[least], used = held[least] - lost, used - lost
                ending[stop[least]] -= lost
                if len(soonest):
                    soonest[step] = stop[least]
                if held[least] > 0:
                    break
            place, count = 0, count - 1
            while 2 * place + 1 < count:
                child = 2 * place + 1
                child += 1 * (child + 1 < count and keys[child + 1] < keys[child])
                heap[place], keys[place], place = heap[child], keys[child], child
            _sift_up(heap, keys, place, heap[count], keys[count])


@cb.kernel(inline=True)
def _sift_up(heap: Indices, keys: Floats, place: int, stay: int, key: float) -> None:
    """Sift up from an empty place."""
    while place and key < keys[(place - 1) >> 1]:
        parent = (place - 1) >> 1
        heap[place], keys[place], place = heap[parent], keys[parent], parent
    heap[place], keys[place] = stay, key
