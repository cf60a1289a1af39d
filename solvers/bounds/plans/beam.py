"""A plan within `capacity`, from the multipliers.

Going forwards, each slot is a knapsack in which a file's profit counts its penalised worth.
What a choice gives up against the Lagrangian bound is its *loss*, and a plan's cost is the bound
plus its losses. The beam keeps the cache contents with the least loss so far.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import cachebench as cb

from ...arrays import Floats, Ints, Mask
from ..cells import REQUESTED, Cells, step_back
from ..penalties import Penalties, per_slot_room

MOST_SWAPS = 48


class Children(NamedTuple):
    """The best contents found for the next slot: a parent's greedy filling, with some swaps."""

    loss: Floats
    key: Ints
    parent: Ints
    swaps: Ints


class Knapsack(NamedTuple):
    """A slot's `items` by falling profit per size. `keys` hash the contents."""

    items: Ints
    ratio: Floats
    sizes: Floats
    keys: Ints
    penalty: float
    room: float


def beam_plan(
    cells: Cells, penalties: Penalties, capacity_penalty: Floats, width: int, deadline: cb.Deadline
) -> cb.Plan:
    instance, grid = cells.instance, cells.grid
    slots, files = instance.slots, instance.files
    room = per_slot_room(instance.budgets, "capacity", slots)
    keys = np.random.default_rng(0).integers(0, 2**62, files)
    contents, loss = instance.initial[None].copy(), np.zeros(1)
    history: list[tuple[NDArray[np.uint8], Ints]] = []
    for t, (worth, storage, fetch) in enumerate(_worth_by_slot(cells, penalties)):
        # Item f is the file when at hand, and item files + f is its prefetch.
        requested = (grid.cells[t] & REQUESTED) != 0
        gain = worth - storage - grid.barred
        profit = np.concatenate([gain, gain - fetch]).reshape(2, files)
        profit += capacity_penalty[t] * grid.sizes
        profit[0, ~(requested | contents.any(axis=0))] = 0
        profit[1, requested | contents.all(axis=0)] = 0
        items = np.flatnonzero(profit > 0)
        ratio = profit.ravel()[items] / grid.sizes[items % files]
        order = np.argsort(-ratio, kind="stable")
        kept = width if deadline.remaining else 1
        children = Children(
            np.full(kept, np.inf),
            np.full(kept, -1),
            np.zeros(kept, dtype=np.int64),
            np.zeros((kept, MOST_SWAPS + 1), dtype=np.int64),
        )
        filled = np.zeros_like(contents)
        knapsack = Knapsack(
            items[order], ratio[order], grid.sizes, keys, capacity_penalty[t], room[t]
        )
        _branch(contents | requested, loss, knapsack, filled, children)
        best = np.argsort(children.loss, kind="stable")[: np.isfinite(children.loss).sum()]
        contents, loss = filled[children.parent[best]], children.loss[best]
        _apply_swaps(contents, children.swaps[best])
        history.append((np.packbits(contents, axis=1), children.parent[best]))
    plan, entry = np.empty((slots, files), dtype=np.bool_), 0
    for t in range(slots - 1, -1, -1):
        plan[t] = np.unpackbits(history[t][0][entry], count=files)
        entry = history[t][1][entry]
    return cb.Plan.of(plan)


def _worth_by_slot(cells: Cells, penalties: Penalties) -> Iterator[Floats]:
    """Each slot's worth and two penalised prices, recomputed from checkpoints to save memory."""
    slots, files = cells.grid.cells.shape
    stride = math.isqrt(slots)
    state, checkpoints = np.zeros((4, files)), {}
    for t in range(slots - 1, -1, -1):
        if t == slots - 1 or t % stride == stride - 1:
            checkpoints[t] = state[0].copy()
        step_back(cells.grid, penalties, t, state)
    for last in sorted(checkpoints):
        state[0], rows = checkpoints.pop(last), []
        for t in range(last, last // stride * stride - 1, -1):
            worth = state[0].copy()
            step_back(cells.grid, penalties, t, state)
            rows.append(np.stack([worth, state[2], state[3]]))
        yield from reversed(rows)


@cb.kernel()
def _apply_swaps(contents: Mask, swaps: Ints) -> None:
    for entry in range(len(contents)):
        for i in range(1, swaps[entry, 0] + 1):
            contents[entry, swaps[entry, i]] = not contents[entry, swaps[entry, i]]


@cb.kernel()
def _branch(
    at_hand: Mask, loss: Floats, knapsack: Knapsack, filled: Mask, children: Children
) -> None:
    """Fill each entry greedily, then search the swaps around the cut, as expanding-core does."""
    items, item_ratio, sizes, keys, penalty, room = knapsack
    files = len(sizes)
    file, ratio = np.empty(len(items) + 1, dtype=np.int64), np.empty(len(items) + 1)
    # One frame a swap: the next item to take out and to put in, the loss, the size and the key.
    take_out, put_in = np.empty(MOST_SWAPS + 1, np.int64), np.empty(MOST_SWAPS + 1, np.int64)
    lost, used = np.empty(MOST_SWAPS + 1), np.empty(MOST_SWAPS + 1)
    key, swaps = np.empty(MOST_SWAPS + 1, np.int64), np.empty(MOST_SWAPS + 1, np.int64)
    worst = 0
    for entry in range(len(loss)):
        if loss[entry] >= children.loss[worst]:
            break
        count = 0
        for i in range(len(items)):
            prefetch = items[i] >= files
            f = items[i] - files * prefetch
            file[count], ratio[count] = f, item_ratio[i]
            count += at_hand[entry, f] != prefetch
        cut, size, total, mixed = 0, 0.0, loss[entry], 0
        while cut < count and size + sizes[file[cut]] <= room:
            f = file[cut]
            filled[entry, f] = True
            size, mixed = size + sizes[f], mixed ^ keys[f]
            total += max(0.0, penalty - ratio[cut]) * sizes[f]
            cut += 1
        for i in range(cut, count):
            total += max(0.0, ratio[i] - penalty) * sizes[file[i]]
        take_out[0], put_in[0], used[0], key[0] = cut - 1, cut, size, mixed
        lost[0] = total + penalty * (room - size)
        depth, fresh, nodes = 0, True, 0
        while depth >= 0 and nodes < 2000:
            slack = room - used[depth]
            if fresh and slack >= 0 and lost[depth] < children.loss[worst]:
                swaps[0] = depth
                worst = _offer(children, worst, lost[depth], key[depth], entry, swaps)
            i = put_in[depth] if slack >= 0 else take_out[depth]
            fresh = 0 <= i < count and depth < MOST_SWAPS
            if not (fresh and lost[depth] - slack * ratio[i] < children.loss[worst]):
                depth, fresh = depth - 1, False
                continue
            if slack >= 0:
                put_in[depth] += 1
            else:
                take_out[depth] -= 1
            change = sizes[file[i]] if slack >= 0 else -sizes[file[i]]
            depth, nodes = depth + 1, nodes + 1
            take_out[depth], put_in[depth] = take_out[depth - 1], put_in[depth - 1]
            used[depth], lost[depth] = used[depth - 1] + change, lost[depth - 1] - change * ratio[i]
            key[depth], swaps[depth] = key[depth - 1] ^ keys[file[i]], file[i]


@cb.kernel()
def _offer(children: Children, worst: int, loss: float, key: int, parent: int, swaps: Ints) -> int:
    """Replace the same contents if they are there, else the worst. Returns the new worst."""
    place = worst
    for i in range(len(children.key)):
        if children.key[i] == key:
            place = i
    if loss >= children.loss[place]:
        return worst
    children.loss[place], children.key[place], children.parent[place] = loss, key, parent
    for i in range(swaps[0] + 1):
        children.swaps[place, i] = swaps[i]
    for i in range(len(children.loss)):
        if children.loss[i] > children.loss[worst]:
            worst = i
    return worst
