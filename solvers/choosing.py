"""Chooses the files to cache from their worth. The units of size and price decide no tie."""

from typing import Annotated, NamedTuple

import numpy as np

import cachebench as cb

from .arrays import Floats, Mask

Gamma = Annotated[float, cb.Between(0, 1, open="high")] | None


class Revealed(NamedTuple):
    """A slot's arrays, as a kernel can take them."""

    requested: Mask
    cached: Mask
    storage_price: Floats
    fetch_price: Floats


class Surcharges(NamedTuple):
    """What the limits add to the price of a unit of size."""

    stored: float = 0.0
    admitted: float = 0.0
    fetched: float = 0.0


def revealed(slot: cb.Slot) -> Revealed:
    return Revealed(slot.requested, slot.cached, slot.storage_price, slot.fetch_price)


def default_gamma(setup: cb.Setup, gamma: float | None) -> float:
    if gamma is not None:
        return gamma
    return setup.discount if setup.discount < 1 else 0.9


def act_on(setup: cb.Setup, slot: cb.Slot, worth: Floats, per_stored: float = 0.0) -> Mask:
    """Cache where the worth covers the price, penalty included, and fill by gain per size."""
    density = gain_per_size(setup, slot, worth, per_stored, 0)
    return setup.fit(density >= 0, density, slot)


def gain_per_size(
    setup: cb.Setup, slot: cb.Slot, worth: Floats, per_stored: float, per_fetched: float
) -> Floats:
    surcharges = Surcharges(stored=float(per_stored), fetched=float(per_fetched))
    return _gain_per_size(worth, revealed(slot), setup.sizes, setup.room, surcharges)


@cb.kernel()
def _gain_per_size(
    worth: Floats, now: Revealed, sizes: Floats, room: float, surcharges: Surcharges
) -> Floats:
    density = np.empty(len(sizes))
    for f in range(len(sizes)):
        at_hand = now.requested[f] | now.cached[f]
        prefetch = 0.0 if at_hand else now.fetch_price[f] + surcharges.fetched * sizes[f]
        price = now.storage_price[f] + surcharges.stored * sizes[f] + prefetch
        density[f] = margin(worth[f], price, sizes[f]) if sizes[f] <= room else -np.inf
    return density


@cb.kernel()
def margin(benefit: float, price: float, size: float) -> float:
    """(benefit - price) / size, without the last digits, which rounding alone decides."""
    gain = benefit - price
    return 0.0 if abs(gain) <= 1e-10 * abs(price) else coarse(gain / size)


@cb.kernel()
def coarse(value: float) -> float:
    """Rounded to 32 bits, by Veltkamp's splitting."""
    spread = value * (2.0**21 + 1)
    return spread - (spread - value)


@cb.kernel()
def clearing_price(density: Floats, sizes: Floats, room: float) -> float:
    """The least price a unit of size such that the files worth strictly more fit.

    It is -1 if every file that gains anything, or breaks even, fits.
    """
    return clearing_price_near(density, sizes, room, -1.0)


@cb.kernel()
def clearing_price_near(density: Floats, sizes: Floats, room: float, guess: float) -> float:
    """The same, and quicker where `guess` is close."""
    value, size = np.empty(len(sizes) + 1), np.empty(len(sizes) + 1)
    count, price, above = 0, -1.0, 0.0
    for attempt in range(0 if guess > 0 else 1, 2):
        low, high = (0.0, np.inf) if attempt else (0.75 * guess, 1.25 * guess)
        count, above, within = 0, 0.0, 0.0
        for f in range(len(sizes)):
            inside = (density[f] >= low) & (density[f] <= high)
            value[count], size[count] = density[f], sizes[f]
            count += inside
            within += inside * sizes[f]
            above += (density[f] > high) * sizes[f]
        if above <= room < above + within:
            break
        count = 0
    room -= above
    while count:
        pivot, above, level = value[(count * 5) // 13], 0.0, 0.0
        for i in range(count):
            above += size[i] if value[i] > pivot else 0.0
            level += size[i] if value[i] == pivot else 0.0
        if above <= room < above + level:
            return float(pivot)
        higher, kept = above > room, 0
        if higher:
            price = pivot
        else:
            room -= above + level
        for i in range(count):
            stays = value[i] > pivot if higher else value[i] < pivot
            value[kept], size[kept] = value[i], size[i]
            kept += stays
        count = kept
    return price
