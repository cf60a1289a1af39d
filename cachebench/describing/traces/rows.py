"""The rows of a trace as columns, while they are on their way to becoming requests."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Ints, Mask
from ...compiling import kernel
from ...plugins.protocols import Batch

# What a row holds in a column that only other batches have. Each also gives the column's type.
BLANK: dict[str, np.generic] = {
    "operation": np.uint8(0),
    "ttl": np.float64("nan"),
    "hit": np.int8(-1),
    "partial": np.False_,
    "label": np.int32(0),
    "depth": np.int32(0),
    "uncacheable": np.False_,
    "sampled": np.True_,
}


@dataclass(eq=False)
class Rows:
    """NumPy arrays with one entry a row, named as in `Batch`. A column that is not needed is None.

    Attributes:
        file: The number of the row's id.
        sampled: False for a row that `sample` drops, where that cut has to wait for the join.
        origin: How many rows were read before this one. None until rows move or are dropped.
    """

    file: Any
    time: Any = None
    size: Any = None
    operation: Any = None
    ttl: Any = None
    hit: Any = None
    partial: Any = None
    label: Any = None
    depth: Any = None
    uncacheable: Any = None
    sampled: Any = None
    origin: Any = None

    def __len__(self) -> int:
        return len(self.file)

    @property
    def reads(self) -> Any:
        """A mask of the rows that are reads, or True if all are."""
        return True if self.operation is None else self.operation == Batch.READ

    def take(self, index: Ints) -> None:
        """Keep these rows, in this order. Only one column is held twice at any time."""
        for name in vars(self):
            if (column := getattr(self, name)) is not None:
                setattr(self, name, column[index])
        if self.origin is None:
            self.origin = index

    def keep(self, wanted: Mask) -> None:
        if not wanted.all():
            self.take(np.flatnonzero(wanted))

    def origin_of(self, row: int) -> int:
        return row if self.origin is None else int(self.origin[row])

    def sort_by_time(self) -> None:
        """Rows at the same time keep their order."""
        if self.time is not None and (self.time[1:] < self.time[:-1]).any():
            self.take(np.argsort(self.time, kind="stable"))


class Pieces:
    """Gathers the rows of one batch after another."""

    def __init__(self) -> None:
        self.count = 0
        self._columns: dict[str, list[tuple[int, Any]]] = defaultdict(list)

    def add(self, rows: Rows) -> None:
        for name, column in vars(rows).items():
            if column is not None and name != "origin":
                self._columns[name].append((self.count, column))
        self.count += len(rows)

    def joined(self) -> Rows:
        """Lets go of each piece once it is copied, so that memory never holds the whole twice."""
        columns = {}
        for name, pieces in self._columns.items():
            if sum(len(piece) for _, piece in pieces) < self.count:
                columns[name] = np.full(self.count, BLANK[name])
            else:
                kind = np.result_type(*{piece.dtype for _, piece in pieces})
                columns[name] = np.empty(self.count, kind)
            while pieces:
                start, piece = pieces.pop()
                columns[name][start : start + len(piece)] = piece
        return Rows(**columns)


def renumber(numbers: Any, count: int) -> Ints:
    """Number the values from 0 by first appearance, in place. Returns each new one's old number."""
    old = np.empty(count, dtype=np.int64)
    return old[: _renumber(numbers, np.full(count, -1, dtype=np.int32), old)]


@kernel()
def _renumber(numbers: Any, new: Any, old: Ints) -> int:
    seen = 0
    for i in range(len(numbers)):
        if new[numbers[i]] < 0:
            new[numbers[i]], old[seen] = seen, numbers[i]
            seen += 1
        numbers[i] = new[numbers[i]]
    return seen
