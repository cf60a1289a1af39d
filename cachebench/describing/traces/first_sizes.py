"""Each file's size in a trace: the first one above 0."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints, Mask
from ...compiling import kernel


class FirstSizes:
    """By file number, with room to spare. `varied` marks the files that came in another size."""

    def __init__(self) -> None:
        self.sizes, self.varied = np.zeros(0), np.zeros(0, dtype=np.bool_)

    def note(self, files: Ints, given: NDArray[Any], count: int) -> None:
        if count > len(self.sizes):
            self.sizes, self.varied = (
                np.pad(self.sizes, (0, count)),
                np.pad(self.varied, (0, count)),
            )
        _note(files, given.astype(np.float64), self.sizes, self.varied)


@kernel()
def _note(files: Ints, given: Floats, sizes: Floats, varied: Mask) -> None:
    for i in range(len(files)):
        f = files[i]
        if sizes[f] == 0:
            sizes[f] = given[i]
        elif given[i] != sizes[f] and given[i] != 0:
            varied[f] = True
