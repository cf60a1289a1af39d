"""Each file's size in a trace: the first whole one above 0, or else its largest part."""

from typing import Any

import numpy as np

from ...arrays import Floats, Mask
from ...compiling import kernel
from ...plugins.protocols import Batch
from .rows import Rows


class FirstSizes:
    """Arrays by file number, with room to spare.

    Attributes:
        whole: The first size of a whole file, or 0.
        part: The size of the largest part, such as an HTTP range, or 0.
        varied: True where a later whole size differs from the first.
    """

    def __init__(self) -> None:
        self.whole, self.part, self.varied = np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.bool_)

    def note(self, rows: Rows, count: int) -> None:
        """Take the sizes of these rows, whose file numbers are below `count`."""
        if count > len(self.whole):
            self.whole, self.part = np.pad(self.whole, (0, count)), np.pad(self.part, (0, count))
            self.varied = np.pad(self.varied, (0, count))
        if rows.operation is not None:
            rows.size[rows.operation == Batch.DELETE] = 0
        if rows.partial is not None:
            np.maximum.at(self.part, rows.file[rows.partial], rows.size[rows.partial])
            rows.size[rows.partial] = 0
            rows.partial = None
        _note(rows.file, rows.size, self.whole, self.varied)


@kernel()
def _note(files: Any, given: Floats, sizes: Floats, varied: Mask) -> None:
    for i in range(len(files)):
        f = files[i]
        if sizes[f] == 0:
            sizes[f] = given[i]
        elif given[i] != sizes[f] and given[i] != 0:
            varied[f] = True
