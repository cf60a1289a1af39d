"""One trajectory of the caching problem."""

import hashlib
import os
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Mask, finite, frozen, mask, refuse_any, scalar
from ..errors import InputError
from ..reading.ceilings import EXACT_INTEGERS, require_shape
from .distribution import Distribution
from .limits import Budget, Limits, as_budgets
from .prices import Price, PriceTable
from .requests import Requests

LARGEST_VALUE = 1e100


class Instance:
    """Requests, sizes, prices and limits. It copies what it is given, and never changes.

    `requests` is a (slots, files) array of 0 and 1, dense or scipy-sparse, or a `Requests`.
    A price is a `Price`, or an array that broadcasts to (slots, files) and already includes size.
    An amount is a number, a size such as "2 GiB", or a share of the total size such as "5%".
    """

    def __init__(
        self,
        sizes: ArrayLike,
        requests: Any,
        storage_price: Price | PriceTable | ArrayLike = 0.0,
        fetch_price: Price | PriceTable | ArrayLike = 0.0,
        *,
        discount: float = 1.0,
        initial: ArrayLike | None = None,
        capacity: float | str | None = None,
        mean_capacity: float | str | None = None,
        stability: bool = False,
        backhaul: ArrayLike | None = None,
        mean_backhaul: ArrayLike | None = None,
        distribution: Distribution | None = None,
        name: str = "instance",
    ) -> None:
        self.name = name
        self.requests = Requests.of(requests)
        self.slots, self.files = self.requests.slots, self.requests.files
        require_shape(self.slots, self.files)
        self.sizes = frozen(_sizes(sizes, self.files))
        self.storage_price = PriceTable.of(storage_price, self.slots, self.sizes, "storage_price")
        self.fetch_price = PriceTable.of(fetch_price, self.slots, self.sizes, "fetch_price")
        _check_prices(self.storage_price, self.fetch_price)
        self.discount = scalar(discount, "discount")
        if not 0 < self.discount <= 1:
            raise InputError(f"discount is {self.discount}; give a number above 0 and at most 1")
        self.initial = frozen(_initial(initial, self.files))
        given: dict[str, object] = {
            "capacity": capacity,
            "mean_capacity": mean_capacity,
            "stability": stability,
            "backhaul": backhaul,
            "mean_backhaul": mean_backhaul,
        }
        self.limits = Limits.of(given, self.slots, float(self.sizes.sum()))
        self.distribution = distribution

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.slots} slots, {self.files} files>"

    @cached_property
    def weights(self) -> Floats:
        """discount ** t, by repeated products, which round the same on every machine."""
        steps = np.full(self.slots, self.discount)
        steps[0] = 1.0
        return frozen(np.cumprod(steps))

    @cached_property
    def budgets(self) -> tuple[Budget, ...]:
        return as_budgets(self.limits, self.sizes, self.weights, self.initial)

    @cached_property
    def cacheable(self) -> Mask:
        """False for each file that is larger than the capacity."""
        room = [budget.allowance[0] for budget in self.budgets if budget.name == "capacity"]
        return frozen(self.sizes <= min(room, default=np.inf))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that a solver can see, but not of the name."""
        parts: list[Any] = [self.sizes, self.requests.offsets, self.requests.file]
        parts += [*self.storage_price.parts, *self.fetch_price.parts]
        parts += [self.discount, self.initial, *vars(self.limits).values()]
        if law := self.distribution:
            parts += [law.starts, law.popularity, bool(law.caveat)]
            for price in (law.storage_price, law.fetch_price):
                parts += [price.by_slot, price.by_file]
        digest = hashlib.sha256()
        for part in parts:
            array = np.ascontiguousarray(np.zeros(0) if part is None else part)
            digest.update(repr(array.shape).encode())
            digest.update(array.reshape(-1).astype(array.dtype.newbyteorder("<"), copy=False).data)
        return digest.hexdigest()[:20]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file that `load` reads back as the same instance."""
        from .npz import save_npz

        save_npz(self, path)


def cautions(instance: Instance) -> list[str]:
    """What is legal in this instance, but unlikely to be meant."""
    found = _stability_cautions(instance) if instance.limits.stability else []
    if (capacity := instance.limits.capacity) and not instance.cacheable.any():
        found.append(f'no file fits the capacity of {capacity:g}; a share is written as "10%"')
    return found


def _stability_cautions(instance: Instance) -> list[str]:
    if instance.discount == 1:
        return ["with discount 1, stability only limits the last slot; set a discount below 1"]
    if not instance.initial.any():
        return ["from an empty cache, stability forbids all caching; set `initial`"]
    return []


def _sizes(value: ArrayLike, files: int) -> Floats:
    sizes = finite(value, "sizes")
    if sizes.shape != (files,):
        raise InputError(
            f"sizes has shape {sizes.shape}, but requests has {files} files (columns); "
            "give one size a file, and requests as (slots, files)"
        )
    refuse_any(sizes <= 0, sizes, "sizes", "give a size above 0")
    extreme = (sizes > LARGEST_VALUE) | (sizes < 1 / LARGEST_VALUE)
    refuse_any(extreme, sizes, "sizes", "use a unit that keeps sizes from 1e-100 to 1e100")
    if sizes.sum() >= EXACT_INTEGERS and np.asarray(value).dtype.kind in "iu":
        raise InputError(
            f"the sizes add up to {sizes.sum():.4g}, past 2^53, where sums stop being exact; "
            "use a larger unit, or give floats to have limits checked to a relative 1e-9"
        )
    return sizes


def _initial(value: ArrayLike | None, files: int) -> Mask:
    initial = np.zeros(files, dtype=np.bool_) if value is None else mask(value, "initial").copy()
    if initial.shape != (files,):
        raise InputError(f"initial has shape {initial.shape}; give {files} booleans, one a file")
    return initial


def _check_prices(storage: PriceTable, fetch: PriceTable) -> None:
    ends = {"storage_price": storage.extremes(), "fetch_price": fetch.extremes()}
    for name, extremes in ends.items():
        if not (largest := np.abs(extremes).max()) <= LARGEST_VALUE:
            raise InputError(f"{name} reaches {largest:g}; use a unit that keeps it below 1e100")
    if (negative := np.flatnonzero(ends["fetch_price"][:, 0] < 0)).size:
        row = fetch.at(negative[0])
        raise InputError(
            f"fetch_price is {row.min():g} in slot {negative[0]} for file {row.argmin()}; it must "
            "be 0 or more, or fetching for nothing would earn money. A series can be raised with "
            "`offset`"
        )
