"""From prices that hold for spans of time to a price a slot."""

import numpy as np

from ...arrays import Floats


def means(prices: Floats, bounds: Floats, edges: Floats) -> Floats:
    """Price i holds from `bounds[i]` to the next. A slot weighs each by its time in it."""
    first = np.minimum(np.searchsorted(bounds, edges[:-1], "right") - 1, len(prices) - 1)
    area = np.interp(edges, bounds, np.append(0, np.cumsum(prices * np.diff(bounds))))
    within = edges[1:] <= bounds[first + 1]
    return np.where(within, prices[first], np.diff(area) / np.where(within, 1, np.diff(edges)))
