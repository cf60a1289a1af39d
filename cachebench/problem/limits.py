"""The five limits, and their common form as linear budgets."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Mask, finite, frozen, mask, refuse_any
from ..errors import InputError
from ..machine.ceilings import EXACT_INTEGERS
from .amounts import parse_amount

LIMIT_NAMES = ("capacity", "mean_capacity", "stability", "backhaul", "mean_backhaul")
LONG_RUN = ("mean_capacity", "stability", "mean_backhaul")
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Limits:
    """An instance's limits, in units of size. An absent one is None, or False for `stability`.

    Attributes:
        capacity: What may be held at any time.
        mean_capacity: What may be held on average.
        stability: Whether the discounted growth of the cache must be at most 0.
        backhaul: What may be fetched in each slot, one value a slot.
        mean_backhaul: The same, but only on average.
    """

    capacity: float | None = None
    mean_capacity: float | None = None
    stability: bool = False
    backhaul: Floats | None = None
    mean_backhaul: Floats | None = None

    @classmethod
    def of(cls, given: dict[str, object], slots: int, total_size: float) -> "Limits":
        """From the five as `Instance` takes them. A share is a share of `total_size`."""

        def amount(name: str) -> float | None:
            return None if given[name] is None else parse_amount(given[name], total_size, name)

        def series(name: str) -> Floats | None:
            if given[name] is None:
                return None
            if isinstance(given[name], str) or np.size(finite(given[name], name)) == 1:
                return frozen(np.full(slots, amount(name), dtype=np.float64))
            values = finite(given[name], name)
            if values.shape not in ((slots,), (slots, 1)):
                raise InputError(f"{name} has shape {values.shape}; give 1 or {slots} values")
            refuse_any(values < 0, values, name, "give 0 or more")
            return frozen(values.reshape(slots))

        stability = mask(given["stability"], "stability")
        if stability.size != 1:
            raise InputError(f"stability has shape {stability.shape}; give true or false")
        return cls(
            amount("capacity"),
            amount("mean_capacity"),
            bool(stability.item()),
            series("backhaul"),
            series("mean_backhaul"),
        )


@dataclass(frozen=True, eq=False)
class Budget:
    """One limit, as linear rows on the size stored (`occupancy`) or fetched (`traffic`) by slot.

    A per-slot limit has one row a slot and no `weights`. A long-run limit has one row, which
    weighs the slots.

    Attributes:
        name: The limit's name, such as "capacity".
        resource: What it limits: "occupancy" or "traffic".
        weights: Each slot's weight in a long-run limit, or None.
        amount: The limit of each row, as it was given.
        allowance: The most that the referee lets pass in each row. Bounds use this one.
    """

    name: str
    resource: Literal["occupancy", "traffic"]
    weights: Floats | None
    amount: Floats
    allowance: Floats

    def use(self, occupancy: Floats, traffic: Floats) -> Floats:
        """How much of each row a plan uses, from its occupancy and traffic in each slot."""
        load = occupancy if self.resource == "occupancy" else traffic
        return load if self.weights is None else np.array([np.sum(self.weights * load)])

    def by_slot(self, multipliers: Floats) -> Floats:
        """What these multipliers charge for a unit of the resource in each slot."""
        return multipliers if self.weights is None else multipliers[0] * self.weights


def size_unit(sizes: Floats) -> float:
    """The sizes' greatest common divisor, or 0 where sums of sizes are not exact integers."""
    if sizes.sum() >= EXACT_INTEGERS or (sizes != np.floor(sizes)).any():
        return 0.0
    return float(np.gcd.reduce(sizes.astype(np.int64)))


def as_budgets(
    limits: Limits, sizes: Floats, weights: Floats, lengths: Floats, initial: Mask
) -> tuple[Budget, ...]:
    """`lengths` are the billed part of each slot. No allowance runs past the end of the bill."""
    unit = size_unit(sizes)

    def per_slot(name: str, resource: Literal["occupancy", "traffic"], amount: Floats) -> Budget:
        allowance = amount // unit * unit if unit else amount * (1 + TOLERANCE)
        return Budget(name, resource, None, frozen(amount), frozen(allowance))

    def long_run(
        name: str, resource: Literal["occupancy", "traffic"], row: Floats, total: float
    ) -> Budget:
        amount = frozen(np.array([total]))
        return Budget(name, resource, frozen(row), amount, frozen(amount * (1 + TOLERANCE)))

    found = []
    if limits.capacity is not None:
        found.append(per_slot("capacity", "occupancy", np.full(len(weights), limits.capacity)))
    if limits.mean_capacity is not None:
        total = limits.mean_capacity * np.sum(weights * lengths)
        found.append(long_run("mean_capacity", "occupancy", weights * lengths, total))
    if limits.stability:
        # The sum telescopes to weights that are never negative, against the initial contents.
        telescoped = weights - np.append(weights[1:], 0.0)
        found.append(long_run("stability", "occupancy", telescoped, sizes[initial].sum()))
    if limits.backhaul is not None:
        found.append(per_slot("backhaul", "traffic", limits.backhaul))
    if limits.mean_backhaul is not None:
        total = np.sum(weights * lengths * limits.mean_backhaul)
        found.append(long_run("mean_backhaul", "traffic", weights, total))
    return tuple(found)
