"""Array types, and rounding that keeps an instance the same on every machine."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def portable(values: Floats) -> Floats:
    """Drops the last digits, in which powers, sines and logarithms differ between machines."""
    return values.astype(np.float32).astype(np.float64)
