"""Every request at its own time, for instances that count them all."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, finite, frozen, refuse_any
from ..errors import InputError
from ..reading.ceilings import MAX_REQUESTS, require_shape
from .requests import Requests, indices


class Timeline:
    """Request i asks for `file[i]` at `time[i]`, in slots. Times never fall.

    The *steps* are the requests, with a closing step at time t + 1 after those of each slot t.
    The requests of slot t are `offsets[t]` to `offsets[t + 1]` - 1.
    """

    def __init__(self, file: ArrayLike, time: ArrayLike, slots: int, files: int) -> None:
        self.slots, self.files = int(slots), int(files)
        if self.slots < 1 or self.files < 1:
            raise InputError(f"there are {slots} slots and {files} files; give a slot and a file")
        require_shape(self.slots, 1)
        require_shape(1, self.files)
        self.file = frozen(indices(file, "file", self.files).astype(np.int32))
        self.time = frozen(finite(time, "time"))
        if self.time.shape != self.file.shape:
            raise InputError(
                f"{self.time.size} times but {len(self)} files; give one each a request"
            )
        if len(self) > MAX_REQUESTS:
            raise InputError(f"{len(self):,} requests is past the limit of {MAX_REQUESTS:,}")
        outside = (self.time < 0) | (self.time >= self.slots)
        refuse_any(outside, self.time, "time", f"give a time from 0 to below {self.slots} slots")
        falls = np.append(False, self.time[1:] < self.time[:-1])[: len(self)]
        refuse_any(falls, self.time, "time", "put the requests in order of time")
        edges = np.arange(self.slots + 1, dtype=np.float64)
        self.offsets: Ints = frozen(np.searchsorted(self.time, edges).astype(np.int64))

    def __len__(self) -> int:
        return len(self.file)

    @property
    def steps(self) -> int:
        return len(self) + self.slots

    @property
    def slot(self) -> Ints:
        """The slot of each request."""
        return np.repeat(np.arange(self.slots, dtype=np.int64), np.diff(self.offsets))

    @property
    def step(self) -> Ints:
        """The step of each request."""
        return self.slot + np.arange(len(self))

    @property
    def closing(self) -> Ints:
        """The closing step of each slot."""
        return self.offsets[1:] + np.arange(self.slots)

    @property
    def step_time(self) -> Floats:
        """The time of each step."""
        return np.insert(self.time, self.offsets[1:], np.arange(1.0, self.slots + 1))

    def merged(self) -> Requests:
        """The distinct (slot, file) pairs."""
        return Requests.from_pairs(self.slot, self.file, self.slots, self.files)
