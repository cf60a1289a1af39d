"""Which files are requested in which slot, held sparsely."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, Mask, frozen, mask, real_array, refuse_any
from ..errors import InputError
from ..machine.ceilings import require_shape

PIECE = 2**14


@dataclass(frozen=True, eq=False)
class Requests:
    """The distinct requests: those of slot t are `file[offsets[t]:offsets[t + 1]]`, ascending.

    Attributes:
        slots: The number of slots.
        files: The number of files.
        offsets: Where each slot's requests begin in `file`, and then where the last ends.
        file: The requested files' numbers.
    """

    slots: int
    files: int
    offsets: Ints
    file: Ints

    @classmethod
    def from_pairs(cls, slot: object, file: object, slots: int, files: int) -> "Requests":
        """From one (slot, file) index pair a request, in any order. Repeats count once."""
        require_shape(slots, files)
        rows = indices(slot, "slot", slots).astype(np.int64, copy=False)
        columns = indices(file, "file", files).astype(np.int64, copy=False)
        if rows.shape != columns.shape:
            raise InputError(f"{len(rows)} slots but {len(columns)} files; give one each a request")
        # A trace comes in order of time, so it sorts in pieces that stay in the processor's cache.
        in_order = len(rows) > PIECE and (rows[1:] >= rows[:-1]).all()
        starts = np.unique(np.searchsorted(rows, rows[::PIECE])) if in_order else [0]
        pieces = [slice(*ends) for ends in itertools.pairwise([*starts, len(rows)])]
        cells = np.concatenate([_distinct_cells(rows[p], columns[p], files) for p in pieces])
        return cls._from_cells(cells, slots, files)

    @classmethod
    def _from_cells(cls, cells: Ints, slots: int, files: int) -> "Requests":
        if not slots or not files:
            raise InputError(f"requests has shape {(slots, files)}; give a slot and a file")
        rows = cells // files
        offsets = np.zeros(slots + 1, dtype=np.int64)
        np.cumsum(np.bincount(rows, minlength=slots), out=offsets[1:])
        rows *= files
        cells -= rows
        return cls(slots, files, frozen(offsets), frozen(cells))

    @classmethod
    def of(cls, value: Any) -> "Requests":
        """From a (slots, files) array of 0 and 1, dense or scipy-sparse."""
        if isinstance(value, Requests):
            return value
        if hasattr(value, "tocoo"):
            sparse = value.tocoo()
            present = mask(sparse.data, "requests.data")
            return cls.from_pairs(sparse.row[present], sparse.col[present], *sparse.shape)
        dense = mask(value, "requests")
        if dense.ndim != 2:
            raise InputError(f"requests has shape {dense.shape}; give a (slots, files) array")
        return cls._from_cells(np.flatnonzero(dense).astype(np.int64), *dense.shape)

    def __len__(self) -> int:
        return len(self.file)

    @property
    def slot(self) -> Ints:
        """The slot of each entry of `file`."""
        return np.repeat(np.arange(self.slots, dtype=np.int64), np.diff(self.offsets))

    def at(self, t: int) -> Ints:
        """The files that slot t requests."""
        return self.file[self.offsets[t] : self.offsets[t + 1]]

    def dense(self) -> Mask:
        """The (slots, files) boolean matrix."""
        requested = np.zeros((self.slots, self.files), dtype=np.bool_)
        requested[self.slot, self.file] = True
        return requested


def _distinct_cells(rows: Ints, columns: Ints, files: int) -> Ints:
    cells = rows * files
    cells += columns
    base = cells.min() if len(cells) else 0
    cells -= base
    short = cells.astype(np.int32) if cells.max(initial=0) < 2**31 else cells
    short.sort()
    distinct = np.ones(len(short), dtype=np.bool_)
    distinct[1:] = short[1:] != short[:-1]
    return np.compress(distinct, short).astype(np.int64, copy=False) + np.int64(base)


def indices(value: object, name: str, count: int) -> NDArray[Any]:
    array = real_array(value, name)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} is {array.dtype} of shape {array.shape}; give a list of indices")
    if array.size and not 0 <= array.min() <= array.max() < count:
        refuse_any(
            (array < 0) | (array >= count), array, name, f"use an index from 0 to {count - 1}"
        )
    return array
