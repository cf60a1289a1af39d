"""Sorts ages, in ticks of some clock, into bands. Two bands span a doubling of the age."""

import numpy as np

import cachebench as cb

BANDS = 60
# 0, 1, 2, 4, 6, 10, 14, 22, ...: whole numbers, so that no band splits a slot or a request.
EDGES = (2 + np.arange(BANDS + 1) % 2) * 2.0 ** (np.arange(BANDS + 1) // 2) - 2
WIDTHS = np.diff(EDGES)
OLDEST = float(EDGES[-2] - 1)


@cb.kernel(inline=True)
def band_of(age: float) -> tuple[int, float]:
    """The band, which is never the last, and the share of it that has passed."""
    # A float's exponent and the first bit of its mantissa count the bands.
    bits = np.float64(min(max(age, 0.0), OLDEST) + 2).view(np.int64)
    return int(bits >> 51) - 2048, int(bits & (2**51 - 1)) * 2.0**-51
