"""The two-state shortest path of every file at once. A *cell* is one file in one slot.

A file's *worth* at the end of a slot is its least future cost if absent, less that if present.
"""

from typing import NamedTuple

import numpy as np

import cachebench as cb

from ..arrays import Bytes, Floats, Mask, Parts
from .penalties import Penalties, Response

REQUESTED, KEEP_IF_PRESENT, KEEP_IF_ABSENT = 1, 2, 4


class Grid(NamedTuple):
    """An instance as kernels take it. `barred` is infinite for a file that can never be cached."""

    sizes: Floats
    barred: Floats
    initial: Mask
    weights: Floats
    storage: Parts
    fetch: Parts
    cells: Bytes


class Cells:
    """Valid for every instance. It takes one byte a cell, and keeps prices in their factors."""

    def __init__(self, instance: cb.Instance) -> None:
        cb.require_memory(4 * instance.slots * instance.files, "bounding the optimum cell by cell")
        self.instance = instance
        self.work = instance.slots * instance.files
        self.grid = Grid(
            instance.sizes,
            np.where(instance.cacheable, 0.0, np.inf),
            instance.initial,
            instance.weights,
            instance.storage_price.parts,
            instance.fetch_price.parts,
            instance.requests.dense().view(np.uint8),
        )

    def respond(self, penalties: Penalties) -> Response:
        return Response(*_respond(self.grid, penalties, np.empty((0, 0), dtype=np.bool_)))

    def plan(self, penalties: Penalties) -> cb.Plan:
        cached = np.empty(self.grid.cells.shape, dtype=np.bool_)
        _respond(self.grid, penalties, cached)
        return cb.Plan.of(cached)


@cb.kernel()
def penalised_row(
    out: Floats, t: int, sizes: Floats, parts: Parts, weight: float, penalty: float
) -> None:
    by_slot, by_file, by_cell = parts
    per_size, flat = by_slot[t, 0], by_slot[t, 1]
    if by_cell.size:
        row = by_cell[t]
        for f in range(len(out)):
            out[f] = (
                weight * (per_size * sizes[f] + flat + by_file[f] + row[f]) + penalty * sizes[f]
            )
    else:
        for f in range(len(out)):
            out[f] = weight * (per_size * sizes[f] + flat + by_file[f]) + penalty * sizes[f]


@cb.kernel()
def step_back(grid: Grid, penalties: Penalties, t: int, state: Floats) -> None:
    """Move `state` from the end of slot t to its start, and note the best choices in its cells.

    The rows of `state` are the worth, the least cost if absent, and the slot's penalised prices.
    """
    worth, absent, storage, fetch = state[0], state[1], state[2], state[3]
    penalised_row(storage, t, grid.sizes, grid.storage, grid.weights[t], penalties.storage[t])
    penalised_row(fetch, t, grid.sizes, grid.fetch, grid.weights[t], penalties.fetch[t])
    row, barred = grid.cells[t], grid.barred
    for f in range(len(row)):
        requested = row[f] & REQUESTED
        to_fetch = fetch[f]
        paid = to_fetch if requested else 0.0
        gain = worth[f] - storage[f] - barred[f]
        if_present = gain if gain > 0.0 else 0.0
        net = gain - (to_fetch - paid)
        absent[f] += paid - (net if net > 0.0 else 0.0)
        worth[f] = to_fetch if requested or if_present > to_fetch else if_present
        row[f] = requested | KEEP_IF_PRESENT * (gain > 0.0) | KEEP_IF_ABSENT * (net > 0.0)


@cb.kernel(reorder_sums=True)
def _step_forward(row: Bytes, sizes: Floats, cached: Bytes) -> tuple[float, float]:
    occupancy = traffic = 0.0
    for f in range(len(row)):
        present, size = cached[f] != 0, sizes[f]
        keep = (row[f] & (KEEP_IF_PRESENT if present else KEEP_IF_ABSENT)) != 0
        fetched = (not present) & ((row[f] & (REQUESTED | KEEP_IF_ABSENT)) != 0)
        occupancy += size if keep else 0.0
        traffic += size if fetched else 0.0
        cached[f] = keep
    return occupancy, traffic


@cb.kernel()
def _respond(grid: Grid, penalties: Penalties, plan: Mask) -> tuple[float, Floats, Floats]:
    slots, files = grid.cells.shape
    state = np.zeros((4, files))
    for t in range(slots - 1, -1, -1):
        step_back(grid, penalties, t, state)
    cost, cached = 0.0, np.empty(files, dtype=np.uint8)
    for f in range(files):
        cached[f] = grid.initial[f]
        cost += state[1, f] - (state[0, f] if grid.initial[f] else 0.0)
    occupancy, traffic = np.empty(slots), np.empty(slots)
    for t in range(slots):
        occupancy[t], traffic[t] = _step_forward(grid.cells[t], grid.sizes, cached)
        if plan.size:
            for f in range(files):
                plan[t, f] = cached[f]
    return cost, occupancy, traffic
