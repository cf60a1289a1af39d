"""What a request policy is shown of a request, beyond its file, size and time."""

from collections import namedtuple
from typing import Any

import numpy as np

from ...arrays import Floats, frozen, given_or_empty
from ...problem.instance import Instance
from ...problem.prices import PriceTable
from ..request_policy import Request
from ..views import View, for_python

# Numba reads tuples fastest, and Python reads slots.
_tuple_class: Any = namedtuple
CompiledRequest: Any = _tuple_class("CompiledRequest", Request.__slots__, module=__name__)


class Prices:
    """A price table, a cell at a time."""

    compiled = True
    switches = ("varies_by_file",)

    def __init__(self, table: PriceTable, view: View) -> None:
        by_slot, by_file, by_cell = (frozen(part.reshape(-1)) for part in table.parts)
        self.by_slot, self.by_cell = view(by_slot, shared=True), view(by_cell, shared=True)
        self.varies_by_file = bool(by_cell.size or by_file.any())
        self.by_file = view(by_file, shared=not self.varies_by_file)

    def common(self, t: int) -> tuple[float, float]:
        """The price per size, and the flat one."""
        return self.by_slot[2 * t], self.by_slot[2 * t + 1]

    def at(self, t: int, file: int, size: float) -> float:
        price: float = self.by_slot[2 * t] * size + self.by_slot[2 * t + 1]
        if self.varies_by_file:
            price += self.by_file[file]
            if len(self.by_cell):
                price += self.by_cell[t * len(self.by_file) + file]
        return price


class Showing:
    """Builds the `Request`s. They are `plain` where six fields and each slot's prices suffice."""

    compiled = True
    switches = ("plain",)

    def __init__(self, instance: Instance, view: View) -> None:
        line = instance.timeline
        self.storage = Prices(instance.storage_price, view)
        self.fetch = Prices(instance.fetch_price, view)
        self.write = Prices(instance.write_price, view)
        self.hit = Prices(instance.hit_price, view)
        self.label = view(
            given_or_empty(line.label if line is not None else None, np.int32), shared=True
        )
        self.depth = view(
            given_or_empty(line.depth if line is not None else None, np.int32), shared=True
        )
        self.rest = view(frozen(_rest_of_prompts(instance)), shared=True)
        self.max_idle = instance.max_idle
        by_file = self.storage.varies_by_file or self.fetch.varies_by_file
        self.plain = not (by_file or instance.tracks_copies or len(self.label))
        if view is for_python:
            vars(self).update(plain_request=Request, _request=Request)

    def plain_request(
        self, file: int, size: float, hit: bool, time: float, storage: float, fetch: float
    ) -> Any:
        none, zero, number = np.inf, np.int64(0), np.int64(file)
        return CompiledRequest(
            number, size, hit, time, storage, fetch, False, 0.0, 0.0, none, none, zero, 0.0, zero
        )

    def full_request(
        self, i: int, t: int, basics: tuple[int, float, bool, float], written: bool, age: float
    ) -> Any:
        file, size, hit, time = basics
        depth, rest = (self.depth[i], self.rest[i]) if len(self.depth) else (0, 0.0)
        return self._request(
            file, size, hit, time, self.storage.at(t, file, size), self.fetch.at(t, file, size),
            written, self.write.at(t, file, size), self.hit.at(t, file, size), age, self.max_idle,
            depth, rest, self.label[i] if len(self.label) else 0,
        )  # fmt: skip

    def _request(
        self, file: int, size: float, hit: bool, time: float, storage: float, fetch: float,
        written: bool, write: float, hit_fee: float, age: float, idle: float,
        depth: int, rest: float, label: int,
    ) -> Any:  # fmt: skip
        return CompiledRequest(
            np.int64(file), size, hit, time, storage, fetch, written, write, hit_fee, age, idle,
            depth, rest, label,
        )  # fmt: skip


def _rest_of_prompts(instance: Instance) -> Floats:
    """The size that follows each block in its prompt."""
    line = instance.timeline
    if line is None or line.depth is None or not len(line):
        return np.zeros(0)
    so_far = np.cumsum(instance.sizes[line.file])
    starts = np.flatnonzero(line.depth == 0)
    lengths = np.diff(starts, append=len(line))
    return np.subtract(np.repeat(so_far[starts + lengths - 1], lengths), so_far, out=so_far)
