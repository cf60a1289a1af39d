"""What is cached at the end of each slot, held as the changes from slot to slot."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints, Mask, mask
from ..errors import InputError, InvalidPlan
from ..reading.ceilings import require_memory
from .requests import Requests


@dataclass(frozen=True, eq=False)
class Plan:
    """A (slots, files) boolean matrix. `changes` marks the cells that differ from the row above."""

    changes: Requests

    @classmethod
    def of(cls, value: object) -> "Plan":
        """From a (slots, files) array of booleans, or of 0 and 1."""
        if isinstance(value, Plan):
            return value
        cached = as_decision(value, "plan")
        if cached.ndim != 2 or not cached.size:
            raise InvalidPlan(f"the plan has shape {cached.shape}; give a (slots, files) array")
        changed = cached.copy()
        changed[1:] ^= cached[:-1]
        return cls(Requests.of(changed))

    @classmethod
    def from_spans(cls, file: Ints, start: Ints, stop: Ints, slots: int, files: int) -> "Plan":
        """Cache each `file` in the slots `start` to `stop` - 1. A file's spans must not overlap."""
        ends = np.concatenate([start * files + file, stop * files + file])
        cells, count = np.unique(ends[ends < slots * files], return_counts=True)
        # Where one span ends and the next begins, nothing changes.
        slot, changed = np.divmod(cells[count % 2 == 1], files)
        return cls(Requests.from_pairs(slot, changed, slots, files))

    @property
    def shape(self) -> tuple[int, int]:
        return self.changes.slots, self.changes.files

    def rows(self) -> Iterator[Mask]:
        """Each slot's contents in turn, in one array that is reused."""
        cached = np.zeros(self.changes.files, dtype=np.bool_)
        for t in range(self.changes.slots):
            cached[self.changes.at(t)] ^= True
            yield cached

    def dense(self) -> Mask:
        require_memory(self.shape[0] * self.shape[1], "the whole plan", "a certificate instead")
        cached = np.empty(self.shape, dtype=np.bool_)
        for t, row in enumerate(self.rows()):
            cached[t] = row
        return cached


def as_decision(value: object, name: str) -> Mask:
    if value is None:
        raise InvalidPlan(f"the {name} is None; return an array of booleans")
    try:
        return mask(value, name)
    except InputError as error:
        raise InvalidPlan(str(error)) from None
