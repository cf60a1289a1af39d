"""One trajectory of the caching problem."""

import hashlib
import os
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Mask, finite, frozen, mask, refuse_any, scalar
from ..errors import InputError
from ..reading.ceilings import EXACT_INTEGERS, require_shape
from .distribution import Distribution
from .limits import Budget, Limits, as_budgets
from .prices import Price, PriceTable
from .requests import Requests
from .timeline import Timeline

LARGEST_VALUE = 1e100


class Instance:
    """Requests, sizes, prices and limits. It copies what it is given, and never changes.

    `requests` is a (slots, files) array of 0 and 1, dense or scipy-sparse, or a `Requests`.
    A `Timeline` there makes the instance count every request, at its own time.
    A price is a `Price`, or an array that broadcasts to (slots, files) and already includes size.
    An amount is a number, a size such as "2 GiB", or a share of the total size such as "5%".
    `capacity_price` is the rent for a unit of `capacity`, filled or not: a number, or one a slot.
    `ids` are the files' own names, and `slot_seconds` is the length of a slot, where known.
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
        capacity_price: ArrayLike | None = None,
        ids: Any = None,
        slot_seconds: float | None = None,
    ) -> None:
        self.name = name
        self.timeline = requests if isinstance(requests, Timeline) else None
        if self.timeline is None:
            self.requests = Requests.of(requests)
            require_shape(self.requests.slots, self.requests.files)
        self.slots, self.files = self.counted.slots, self.counted.files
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
        self.capacity_price = _capacity_price(capacity_price, self.slots, self.limits)
        self.ids = None if ids is None else _ids(ids, self.files)
        self.slot_seconds = None if slot_seconds is None else scalar(slot_seconds, "slot_seconds")
        if self.slot_seconds is not None and self.slot_seconds <= 0:
            raise InputError(f"slot_seconds is {slot_seconds}; give a number above 0")
        if self.per_request:
            _refuse_what_needs_slots(self)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.slots} slots, {self.files} files>"

    @property
    def per_request(self) -> bool:
        return self.timeline is not None

    @property
    def counted(self) -> Timeline | Requests:
        """The requests that are billed: all of them, or one for each slot and file."""
        return self.requests if self.timeline is None else self.timeline

    @property
    def steps(self) -> int:
        """The rows of a plan: one a slot, and one more for each request of a timeline."""
        return self.slots if self.timeline is None else self.timeline.steps

    @cached_property
    def requests(self) -> Requests:
        """The distinct requests of each slot."""
        assert self.timeline is not None
        return self.timeline.merged()

    @cached_property
    def capacity_cost(self) -> float:
        """The rent for the capacity itself, which every plan pays."""
        if self.capacity_price is None:
            return 0.0
        return float(np.sum(self.weights * self.capacity_price)) * (self.limits.capacity or 0.0)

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
        parts: list[Any] = [self.sizes, self.counted.offsets, self.counted.file]
        parts += [*self.storage_price.parts, *self.fetch_price.parts]
        parts += [self.discount, self.initial, *vars(self.limits).values()]
        if law := self.distribution:
            parts += [law.starts, law.popularity, bool(law.caveat)]
            for price in (law.storage_price, law.fetch_price):
                parts += [price.by_slot, price.by_file]
        parts += [] if self.timeline is None else [self.timeline.time, self.slot_seconds]
        parts += [] if self.capacity_price is None else [self.capacity_price]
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


def _capacity_price(value: ArrayLike | None, slots: int, limits: Limits) -> Floats | None:
    if value is None:
        return None
    if limits.capacity is None:
        raise InputError("capacity_price is the rent for a capacity; give `capacity` too")
    price = finite(value, "capacity_price")
    if price.size != 1 and price.shape not in ((slots,), (slots, 1)):
        raise InputError(f"capacity_price has shape {price.shape}; give 1 or {slots} values")
    outside = (price < 0) | (price * limits.capacity > LARGEST_VALUE)
    refuse_any(outside, price, "capacity_price", "give 0 or more, for a rent below 1e100")
    return frozen(np.broadcast_to(price.reshape(-1), slots).copy())


def _ids(value: Any, files: int) -> NDArray[Any]:
    """Whole numbers or text, in NumPy, so that a worker needs no Arrow to read them."""
    ids = np.array(value, dtype=object if isinstance(value, list | tuple) else None)
    if ids.shape != (files,):
        raise InputError(f"ids has shape {ids.shape}; give {files} ids, one a file")
    return frozen(ids if ids.dtype.kind in "iu" else ids.astype(np.dtypes.StringDType()))


def _refuse_what_needs_slots(instance: Instance) -> None:
    if instance.limits.backhaul is not None:
        raise InputError(
            "backhaul limits a slot's traffic with its repeats merged, so it does not go with "
            "per_request; use mean_backhaul"
        )
    if instance.limits.stability:
        raise InputError(
            "stability compares one slot's contents with the next's, so it does not go with "
            "per_request; use mean_capacity"
        )
    for name in ("storage_price", "fetch_price"):
        if getattr(instance, name).by_cell.size:
            raise InputError(
                f"{name} differs in every slot and file, which would make the work of per_request "
                "requests x files; give a part by slot plus a part by file, with no `factors`"
            )
