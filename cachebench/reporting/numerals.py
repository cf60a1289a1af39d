"""Numbers for people. The ends of a bracket are rounded outwards, so that they stay true."""

import decimal
import math
from collections.abc import Iterable


def number(value: float, digits: int = 7, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return str(value)
    whole_digits = len(f"{abs(value):.0f}") if abs(value) < 1e12 else 0
    context = decimal.Context(max(digits, whole_digits), rounding)
    short = context.create_decimal(repr(float(value) + 0.0)).normalize()
    return f"{short:,f}" if 1e-4 <= abs(value) < 1e12 or not value else f"{short:e}"


def money(cost: float, currency: str, digits: int = 6) -> str:
    return f"{number(cost, digits)} {currency}".rstrip()


def alike(values: Iterable[float], digits: int = 6) -> list[str]:
    """A column of numbers with the same decimals, enough to give the smallest three digits."""
    listed = [float(value) for value in values]
    sizes = [abs(value) for value in listed if value and math.isfinite(value)]
    if not sizes or min(sizes) < 1e-4 or max(sizes) >= min(1e12, 1e6 * min(sizes)):
        return [number(value, digits) for value in listed]
    most, least = (math.floor(math.log10(size)) + 1 for size in (max(sizes), min(sizes)))
    places = max(0, digits - most, 3 - least)
    while places and all(round(size, places) == round(size, places - 1) for size in sizes):
        places -= 1
    return ["" if math.isnan(value) else f"{value:,.{places}f}" for value in listed]


def between(low: float, high: float, digits: int = 7) -> str:
    if low == high:
        return number(high, digits)
    ends = number(low, digits, decimal.ROUND_FLOOR), number(high, digits, decimal.ROUND_CEILING)
    return "between {} and {}".format(*ends)


def percent(share: float, interval: float = math.nan, places: int = 2, sign: str = "") -> str:
    """A share and its interval, with enough decimals that the interval does not show as 0."""
    if not math.isfinite(share):
        return ""
    if not interval > 1e-12:
        return f"{100 * share:{sign}z,.{places}f}%"
    places = min(4, max(places, -math.floor(math.log10(100 * interval))))
    return f"{100 * share:{sign}z,.{places}f}% ± {max(100 * interval, 1e-4):,.{places}f}"


def at_least(share: float) -> str:
    return percent(math.floor(1e4 * share) / 1e4) if math.isfinite(share) else ""


def width(share: float) -> str:
    return f"{number(100 * share, 2, decimal.ROUND_CEILING)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
