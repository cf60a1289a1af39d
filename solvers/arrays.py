"""Array types, and a sum by group that keeps its type."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]  # Steps and files, where there is one for each request.
Whole = Ints | Indices
Shares = NDArray[np.float32]
Mask = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Parts = tuple[Floats, Floats, Floats]
Multipliers = dict[str, Floats]


def totals(group: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(group, values), dtype=np.float64)
