"""The law that requests and prices are drawn from, known or fitted."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, frozen
from .prices import PriceTable
from .requests import Requests

FITTED_OUTCOMES = 10


@dataclass(frozen=True, eq=False)
class PriceLaw:
    """Equally likely outcomes of a price.

    Outcome k is by_slot[t, k, 0] * sizes + by_slot[t, k, 1] + by_file[k]. `by_slot` has a single
    row where the law never changes.
    """

    sizes: Floats
    by_slot: Floats
    by_file: Floats

    def __post_init__(self) -> None:
        for name in ("by_slot", "by_file"):
            object.__setattr__(self, name, frozen(np.array(getattr(self, name), float, order="C")))

    @classmethod
    def scaled(cls, mean: PriceTable, factors: Floats) -> "PriceLaw":
        """The `mean` price times one of the `factors`, with equal odds."""
        by_slot = mean.by_slot if np.ptp(mean.by_slot, axis=0).any() else mean.by_slot[:1]
        return cls(mean.sizes, by_slot[:, None] * factors[:, None], np.outer(factors, mean.by_file))

    @classmethod
    def fitted(cls, table: PriceTable) -> "PriceLaw":
        """Each file's own prices over all slots, in equally likely bins with the right mean."""
        slots, sizes = len(table.by_slot), table.sizes
        bins = min(FITTED_OUTCOMES, slots)
        if table.by_cell.size:
            by_file = _bin_means(np.sort(table.dense(), axis=0), bins)
            return cls(sizes, np.zeros((1, bins, 2)), by_file)
        if not np.ptp(table.by_slot, axis=0).any():
            return cls.scaled(table, np.ones(1))
        order = np.argsort(table.by_slot[:, 0] * sizes.mean() + table.by_slot[:, 1], kind="stable")
        by_slot = _bin_means(table.by_slot[order], bins)
        return cls(sizes, by_slot[None], np.tile(table.by_file, (bins, 1)))

    def at(self, t: int) -> Floats:
        """The outcomes in slot t, as an (outcomes, files) array."""
        row = self.by_slot[min(t, len(self.by_slot) - 1)]
        outcomes: Floats = row[:, :1] * self.sizes + row[:, 1:] + self.by_file
        return outcomes


@dataclass(frozen=True, eq=False)
class Distribution:
    """From slot `starts[b]` on, file f is requested with probability `popularity[b, f]`.

    Attributes:
        starts: The first slot of each block.
        popularity: A (blocks, files) array of probabilities.
        storage_price: The law of the rent.
        fetch_price: The law of the fetch price.
        caveat: Empty where the instance is drawn from exactly this law, independently from slot
            to slot. Otherwise it says what was fitted from the trajectory itself.
    """

    starts: Ints
    popularity: Floats
    storage_price: PriceLaw
    fetch_price: PriceLaw
    caveat: str = ""

    @classmethod
    def fitted(cls, requests: Requests, storage: PriceTable, fetch: PriceTable) -> "Distribution":
        popularity = np.bincount(requests.file, minlength=requests.files) / requests.slots
        return cls(
            frozen(np.zeros(1, dtype=np.int64)),
            frozen(popularity[None]),
            PriceLaw.fitted(storage),
            PriceLaw.fitted(fetch),
            "the distribution is not known, only fitted from the whole trace",
        )

    def popularity_at(self, t: int) -> Floats:
        """Each file's probability of a request in slot t."""
        row: Floats = self.popularity[np.searchsorted(self.starts, t, side="right") - 1]
        return row

    def changes(self) -> Ints:
        """Slot 0, and each slot whose law differs from the one before."""
        slots = [self.starts]
        for law in (self.storage_price, self.fetch_price):
            slots.append(1 + np.flatnonzero(np.diff(law.by_slot, axis=0).any(axis=(1, 2))))
        return np.unique(np.concatenate(slots))


def _bin_means(rows: Floats, bins: int) -> Floats:
    """Means of `bins` equal shares of the rows; a row on an edge is split."""
    edges = np.linspace(0, len(rows), bins + 1)[:, None]
    index = np.arange(len(rows))
    share = np.clip(np.minimum(edges[1:], index + 1) - np.maximum(edges[:-1], index), 0, None)
    means: Floats = np.einsum("br,rf->bf", share, rows) * (bins / len(rows))
    return means
