"""The MILP's variables and costs: a pair a cell, or one a gap where that is valid."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import cachebench as cb

from ...arrays import Floats, Ints, Mask
from ..gaps import Gaps

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Rows(NamedTuple):
    """matrix @ x <= upper, or == where `equal`."""

    name: str
    matrix: "csr_array"
    upper: Floats
    equal: bool = False


def sparse(shape: tuple[int, int], *entries: tuple[Ints, Ints, Floats | float]) -> "csr_array":
    """From groups of (rows, columns, values)."""
    from scipy.sparse import csr_array

    groups = [np.broadcast_arrays(*group) for group in entries]
    rows, columns, values = (np.concatenate([g[i].ravel() for g in groups]) for i in range(3))
    return csr_array((values.astype(np.float64), (rows, columns)), shape=shape)


class Form(ABC):
    """Minimise constant + cost @ x over 0 <= x <= upper. The first `binaries` are the plan."""

    name: str
    cost: Floats
    constant: float
    upper: Floats
    binaries: int

    @abstractmethod
    def links(self, sizes: Floats) -> list[Rows]:
        """The rows that tie the other variables to the binaries."""

    @abstractmethod
    def by_slot(self, resource: str, sizes: Floats) -> "csr_array":
        """Each slot's occupancy or traffic, counted in these sizes."""

    @abstractmethod
    def weighted(self, resource: str, weights: Floats) -> tuple[Floats, float]:
        """The coefficients and the constant of a weighted sum of the slots' loads."""

    @abstractmethod
    def values(self, plan: cb.Plan, sizes: Floats) -> Floats: ...

    @abstractmethod
    def plan(self, values: Floats) -> cb.Plan: ...

    @abstractmethod
    def label(self, column: int) -> str:
        """A variable's name in an exported model."""


class CellForm(Form):
    """Binary a[t, f], then continuous w[t, f], with w + s >= (1 if requested else a)."""

    name = "milp"

    def __init__(self, instance: cb.Instance) -> None:
        self.instance, self.requested = instance, instance.requests.dense()
        self.binaries, self.constant = self.requested.size, 0.0
        self.cell = np.arange(self.binaries).reshape(self.requested.shape)
        prices = np.stack([instance.storage_price.dense(), instance.fetch_price.dense()])
        self.cost = (prices * instance.weights[:, None]).ravel()
        self.upper = np.ones(2 * self.binaries)
        self.upper[self.cell[:, ~instance.cacheable]] = 0

    def links(self, sizes: Floats) -> list[Rows]:
        cell, idle = self.cell, self.cell[~self.requested]
        matrix = sparse(
            (self.binaries, len(self.cost)),
            (idle, idle, 1.0),
            (cell, cell + self.binaries, -1.0),
            (cell[1:], cell[:-1], -1.0),
        )
        upper = -self.requested.astype(np.float64)
        upper[0] += self.instance.initial
        return [Rows("fetched_when_needed", matrix, upper.ravel())]

    def _columns(self, resource: str) -> Ints:
        return self.cell + (self.binaries if resource == "traffic" else 0)

    def by_slot(self, resource: str, sizes: Floats) -> "csr_array":
        slots = np.arange(self.instance.slots)
        return sparse(
            (len(slots), len(self.cost)), (slots[:, None], self._columns(resource), sizes)
        )

    def weighted(self, resource: str, weights: Floats) -> tuple[Floats, float]:
        row = np.zeros(len(self.cost))
        row[self._columns(resource)] = np.outer(weights, self.instance.sizes)
        return row, 0.0

    def values(self, plan: cb.Plan, sizes: Floats) -> Floats:
        cached = plan.dense()
        before = np.vstack([self.instance.initial, cached[:-1]])
        return np.stack([cached, (cached | self.requested) & ~before]).ravel().astype(np.float64)

    def plan(self, values: Floats) -> cb.Plan:
        return cb.Plan.of(values[self.cell] > 0.5)

    def label(self, column: int) -> str:
        fetch, cell = divmod(column, self.binaries)
        t, f = divmod(cell, self.instance.files)
        return f"{'fetch' if fetch else 'cache'}_t{t}_f{f}"


class GapForm(Form):
    """A binary a gap. Where gaps are long, a running occupancy a slot keeps the rows sparse."""

    name = "gap milp"

    def __init__(self, gaps: Gaps) -> None:
        self.gaps, self.slots = gaps, gaps.instance.slots
        # Without a limit on traffic, a gap that saves nothing is never needed.
        useful: Mask = (gaps.saving > 0) | (gaps.instance.limits.mean_backhaul is not None)
        self.kept = np.flatnonzero(useful)
        self.file, self.start, self.stop = gaps.file[useful], gaps.start[useful], gaps.stop[useful]
        self.binaries, self.constant = len(self.kept), gaps.base_cost
        entries = int((self.stop - self.start).sum())
        capped = gaps.instance.limits.capacity is not None
        self.running = capped and entries > 10 * (self.binaries + self.slots)
        extra = self.slots if self.running else 0
        self.cost = np.concatenate([-gaps.saving[useful], np.zeros(extra)])
        self.upper = np.concatenate([np.ones(self.binaries), np.full(extra, np.inf)])

    def links(self, sizes: Floats) -> list[Rows]:
        if not self.running:
            return []
        gap, slot = np.arange(self.binaries), np.arange(self.slots)
        matrix = sparse(
            (self.slots, len(self.cost)),
            (self.start, gap, sizes[self.file]),
            (self.stop, gap, -sizes[self.file]),
            (slot, self.binaries + slot, -1.0),
            (slot[1:], self.binaries + slot[:-1], 1.0),
        )
        return [Rows("occupancy", matrix, np.zeros(self.slots), equal=True)]

    def by_slot(self, resource: str, sizes: Floats) -> "csr_array":
        shape, slot = (self.slots, len(self.cost)), np.arange(self.slots)
        if self.running:
            return sparse(shape, (slot, self.binaries + slot, 1.0))
        length = self.stop - self.start
        gap = np.repeat(np.arange(self.binaries), length)
        held = np.arange(len(gap)) - (np.cumsum(length) - self.stop)[gap]
        return sparse(shape, (held, gap, sizes[self.file[gap]]))

    def weighted(self, resource: str, weights: Floats) -> tuple[Floats, float]:
        gaps, row = self.gaps, np.zeros(len(self.cost))
        per_size = -weights[gaps.stop] if resource == "traffic" else gaps.over_gaps(weights)
        row[: self.binaries] = (per_size * gaps.size)[self.kept]
        return row, float(weights @ gaps.base_traffic) if resource == "traffic" else 0.0

    def values(self, plan: cb.Plan, sizes: Floats) -> Floats:
        chosen = self.gaps.held_by(plan)[self.kept].astype(np.float64)
        if not self.running:
            return chosen
        size = chosen * sizes[self.file]
        changes = np.bincount(self.start, size, self.slots) - np.bincount(
            self.stop, size, self.slots
        )
        return np.concatenate([chosen, np.cumsum(changes)])

    def plan(self, values: Floats) -> cb.Plan:
        chosen = np.zeros(len(self.gaps.file), dtype=np.bool_)
        chosen[self.kept] = values[: self.binaries] > 0.5
        return self.gaps.plan_of(chosen)

    def label(self, column: int) -> str:
        if column >= self.binaries:
            return f"occupancy_t{column - self.binaries}"
        return f"bridge_f{self.file[column]}_from{self.start[column]}_to{self.stop[column]}"
